/* Builds complete binary trees beside a long-lived one, and frees each as it is measured. */
#include "common.h"

typedef struct Tree { struct Tree *left, *right; } Tree;
static Pool pool;

static Tree *build(long depth) {
    Tree *left = depth ? build(depth - 1) : NULL, *right = depth ? build(depth - 1) : NULL;
    Tree *tree = pool_take(&pool, sizeof *tree);
    *tree = (Tree){left, right};
    return tree;
}

static long size_and_free(Tree *tree) {
    if (!tree) return 0;
    Tree parts = *tree;
    pool_give(&pool, tree);
    long of_left = size_and_free(parts.left);
    return 1 + of_left + size_and_free(parts.right);
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    long deepest = atol(arguments[1]);
    Tree *old = build(deepest);
    for (long depth = 4; depth <= deepest; depth += 4) {
        long total = 0;
        for (long left = 1L << (deepest - depth + 4); left > 0; left--) total += size_and_free(build(depth));
        printf("depth %ld: %ld\n", depth, total);
    }
    printf("%ld\n", size_and_free(old));
}
