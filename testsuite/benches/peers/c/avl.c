/* AVL insertion in place. */
#include "common.h"

typedef struct Tree { struct Tree *left, *right; long key, height; } Tree;
static Pool pool;

static long height(const Tree *tree) { return tree ? tree->height : 0; }

static Tree *join(Tree *left, Tree *root, Tree *right) {
    root->left = left;
    root->right = right;
    root->height = (height(left) > height(right) ? height(left) : height(right)) + 1;
    return root;
}

static Tree *balance(Tree *left, Tree *root, Tree *right) {
    long lean = height(left) - height(right);
    if (lean > 1) {
        Tree *outer = left->left, *inner = left->right;
        if (height(inner) <= height(outer)) return join(outer, left, join(inner, root, right));
        return join(join(outer, left, inner->left), inner, join(inner->right, root, right));
    }
    if (lean < -1) {
        Tree *outer = right->right, *inner = right->left;
        if (height(inner) <= height(outer)) return join(join(left, root, inner), right, outer);
        return join(join(left, root, inner->left), inner, join(inner->right, right, outer));
    }
    return join(left, root, right);
}

static Tree *insert(Tree *tree, long key) {
    if (!tree) {
        tree = pool_take(&pool, sizeof *tree);
        *tree = (Tree){NULL, NULL, key, 1};
        return tree;
    }
    if (key < tree->key) return balance(insert(tree->left, key), tree, tree->right);
    if (key > tree->key) return balance(tree->left, tree, insert(tree->right, key));
    return tree;
}

static long digest(const Tree *tree, long sum) {
    return tree ? digest(tree->right, (digest(tree->left, sum) * 31 + tree->key) % 1000000007) : sum;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    uint64_t seed = 1;
    Tree *tree = NULL;
    for (long left = atol(arguments[1]); left > 0; left--) tree = insert(tree, next_random(&seed));
    printf("height %ld, digest %ld\n", height(tree), digest(tree, 0));
}
