/* Red-black insertion in place, which cannot keep earlier trees. */
#include "common.h"

typedef struct Tree { struct Tree *left, *right; long key; bool red, value; } Tree;
static Pool pool;

static bool is_red(const Tree *tree) { return tree && tree->red; }

/* Makes `middle` the red parent of the other two, which take its children as their inner ones. */
static Tree *lift(Tree *low, Tree *middle, Tree *high) {
    if (middle->left != low) low->right = middle->left;
    if (middle->right != high) high->left = middle->right;
    middle->left = low;
    middle->right = high;
    low->red = high->red = false;
    middle->red = true;
    return middle;
}

static Tree *place(Tree *tree, long key, bool value) {
    if (!tree) {
        tree = pool_take(&pool, sizeof *tree);
        *tree = (Tree){NULL, NULL, key, true, value};
    } else if (key < tree->key) {
        bool may_break = !tree->red && is_red(tree->left);
        Tree *left = tree->left = place(tree->left, key, value);
        if (may_break && is_red(left->left)) return lift(left->left, left, tree);
        if (may_break && is_red(left->right)) return lift(left, left->right, tree);
    } else if (key > tree->key) {
        bool may_break = !tree->red && is_red(tree->right);
        Tree *right = tree->right = place(tree->right, key, value);
        if (may_break && is_red(right->left)) return lift(tree, right->left, right);
        if (may_break && is_red(right->right)) return lift(tree, right, right->right);
    } else {
        tree->value = value;
    }
    return tree;
}

static long marked(const Tree *tree) { return tree ? marked(tree->left) + tree->value + marked(tree->right) : 0; }

int main(int count, char **arguments) {
    if (count != 3) return 2;
    if (atol(arguments[2]) > 0) return NOT_APPLICABLE;
    Tree *tree = NULL;
    for (long key = atol(arguments[1]); key > 0; key--) {
        tree = place(tree, key, key % 10 == 0);
        tree->red = false;
    }
    printf("%ld marked, 0 kept\n", marked(tree));
}
