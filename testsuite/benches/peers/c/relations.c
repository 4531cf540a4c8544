/* A database of objects and their relationships, each with an inverse, with malloc and free. */
#include "common.h"

typedef struct Object { long id; struct Object *next, *prev; struct Relationship *relationships; } Object;
typedef struct Relationship { Object *target; struct Relationship *inverse, *next, *prev; } Relationship;
typedef struct Pair { long first, second; } Pair;

static Relationship *attach(Object *from, Object *target) {
    Relationship *made = malloc(sizeof *made);
    *made = (Relationship){.target = target, .next = from->relationships};
    if (made->next) made->next->prev = made;
    return from->relationships = made;
}

static void relate(Object *first, Object *second) {
    Relationship *there = attach(first, second), *back = attach(second, first);
    there->inverse = back;
    back->inverse = there;
}

static void detach(Object *from, Relationship *gone) {
    *(gone->prev ? &gone->prev->next : &from->relationships) = gone->next;
    if (gone->next) gone->next->prev = gone->prev;
    free(gone);
}

static void unrelate(Object *first, Object *second) {
    Relationship *there = first->relationships;
    while (there->target != second) there = there->next;
    Relationship *back = there->inverse;
    detach(first, there);
    detach(second, back);
}

static Pair one_round(long size) {
    Object **objects = malloc(size * sizeof *objects), *last = NULL;
    Pair *pairs = malloc(20 * size * sizeof *pairs), result = {0, 0};
    long length = 0;
    uint64_t seed = 6;
    for (long id = 0; id < size; id++) {
        objects[id] = malloc(sizeof(Object));
        *objects[id] = (Object){.id = id, .prev = last};
        if (last) last->next = objects[id];
        last = objects[id];
    }
    for (long id = 0; id < size; id++) {
        for (long step = 1; step <= 20; step++) {
            relate(objects[id], objects[(id + step) % size]);
            pairs[length++] = (Pair){id, (id + step) % size};
        }
    }
    for (long left = size * 15; left > 0; left--) {
        Pair *chosen = &pairs[next_random(&seed) % length];
        unrelate(objects[chosen->first], objects[chosen->second]);
        *chosen = pairs[--length];
    }
    for (Object *object = last; object; object = object->prev) {
        for (Relationship *at = object->relationships; at; at = at->next) {
            if (at->inverse->target != object) abort();
            result.first++;
            result.second += at->target->id * object->id;
        }
    }
    for (long id = 0; id < size; id++) {
        while (objects[id]->relationships) detach(objects[id], objects[id]->relationships);
        free(objects[id]);
    }
    free(objects);
    free(pairs);
    return result;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    Pair result = {0, 0};
    for (long rounds = atol(arguments[1]); rounds > 0; rounds--) result = one_round(atol(arguments[2]));
    printf("(%ld, %ld)\n", result.first, result.second);
}
