/* The random numbers that every benchmark shares, and a pool of cells of one size. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* The exit code by which a peer tells the harness that it does not do this run. */
enum { NOT_APPLICABLE = 77 };

static inline long next_random(uint64_t *seed) {
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (long)(*seed >> 33);
}

typedef struct Pool { void *avail; char *next, *end; } Pool;

static inline void *pool_take(Pool *pool, size_t size) {
    void *cell = pool->avail;
    if (cell) {
        pool->avail = *(void **)cell;
        return cell;
    }
    if (pool->next == pool->end) {
        pool->next = malloc(size << 15);
        pool->end = pool->next + (size << 15);
    }
    pool->next += size;
    return pool->next - size;
}

static inline void pool_give(Pool *pool, void *cell) {
    *(void **)cell = pool->avail;
    pool->avail = cell;
}

/* Makes room for one more pointer in an array that doubles. */
static inline void *with_room(void *items, long length, long *capacity) {
    if (length < *capacity) return items;
    *capacity = *capacity ? 2 * *capacity : 2;
    return realloc(items, *capacity * sizeof(void *));
}
