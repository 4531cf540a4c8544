/* Quicksort of a list by relinking its cells. */
#include "common.h"

typedef struct List { struct List *rest; long item; } List;
static Pool pool;

static List *sort_onto(List *pivot, List *tail) {
    while (pivot) {
        List *low = NULL, *high = NULL;
        for (List *cell = pivot->rest, *rest; cell; cell = rest) {
            rest = cell->rest;
            if (cell->item < pivot->item) {
                cell->rest = low;
                low = cell;
            } else {
                cell->rest = high;
                high = cell;
            }
        }
        pivot->rest = sort_onto(high, tail);
        tail = pivot;
        pivot = low;
    }
    return tail;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    uint64_t seed = 2;
    List *items = NULL;
    for (long left = atol(arguments[1]); left > 0; left--) {
        List *cell = pool_take(&pool, sizeof *cell);
        *cell = (List){items, next_random(&seed)};
        items = cell;
    }
    long sum = 0;
    for (List *cell = sort_onto(items, NULL); cell; cell = cell->rest) sum = (sum * 31 + cell->item) % 1000000007;
    printf("%ld\n", sum);
}
