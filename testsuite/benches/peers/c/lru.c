/* A least-recently-used cache: a two-way list under a chained hash table, with malloc and free. */
#include "common.h"

typedef struct Entry { long key, value; struct Entry *next, *prev, *chain; } Entry;
typedef struct Cache { Entry *first, *last, **buckets; long length, capacity; int shift; } Cache;

/* The pointer that leads to the key's entry, or the null one that ends its chain. */
static Entry **find(const Cache *cache, long key) {
    Entry **at = &cache->buckets[(uint64_t)key * 0x9e3779b97f4a7c15u >> cache->shift];
    while (*at && (*at)->key != key) at = &(*at)->chain;
    return at;
}

static void take_out(Cache *cache, Entry *entry) {
    *(entry->prev ? &entry->prev->next : &cache->first) = entry->next;
    *(entry->next ? &entry->next->prev : &cache->last) = entry->prev;
}

static void push_front(Cache *cache, Entry *entry) {
    entry->prev = NULL;
    entry->next = cache->first;
    *(cache->first ? &cache->first->prev : &cache->last) = entry;
    cache->first = entry;
}

static bool look_up(Cache *cache, long key) {
    Entry *entry = *find(cache, key);
    if (entry) {
        take_out(cache, entry);
        push_front(cache, entry);
        return true;
    }
    if (cache->length == cache->capacity) {
        Entry *oldest = cache->last;
        take_out(cache, oldest);
        *find(cache, oldest->key) = oldest->chain;
        free(oldest);
        cache->length--;
    }
    entry = malloc(sizeof *entry);
    *entry = (Entry){.key = key, .value = key * 2};
    *find(cache, key) = entry;
    cache->length++;
    push_front(cache, entry);
    return false;
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    long hits = 0, capacity = atol(arguments[2]);
    int bits = 64 - __builtin_clzl(capacity) + 1;
    for (long rounds = atol(arguments[1]); rounds > 0; rounds--) {
        Cache cache = {.buckets = calloc(1L << bits, sizeof(Entry *)), .capacity = capacity, .shift = 64 - bits};
        uint64_t seed = 3;
        hits = 0;
        for (long left = atol(arguments[3]); left > 0; left--) hits += look_up(&cache, next_random(&seed) % (capacity * 2));
        for (Entry *entry = cache.first, *next; entry; entry = next) {
            next = entry->next;
            free(entry);
        }
        free(cache.buckets);
    }
    printf("%ld\n", hits);
}
