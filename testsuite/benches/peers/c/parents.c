/* A document tree whose elements know their parents, with malloc and free. */
#include "common.h"

typedef struct Element { long id; struct Element *parent, **children; long length, capacity; } Element;

static Element *make(long id, Element *parent) {
    Element *element = malloc(sizeof *element);
    *element = (Element){.id = id, .parent = parent};
    return element;
}

static void destroy(Element *element) {
    for (long index = 0; index < element->length; index++) destroy(element->children[index]);
    free(element->children);
    free(element);
}

static Element *pick(Element *at, uint64_t *seed) {
    while (at->length > 0 && next_random(seed) % 8 != 0) at = at->children[next_random(seed) % at->length];
    return at;
}

static long depth(const Element *at) {
    long steps = 0;
    for (; at->parent; at = at->parent) steps++;
    return steps;
}

static long size(const Element *element) {
    long total = 1;
    for (long index = 0; index < element->length; index++) total += size(element->children[index]);
    return total;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    long total = 0, depths = 0, steps = atol(arguments[2]);
    for (long rounds = atol(arguments[1]); rounds > 0; rounds--) {
        Element *root = make(0, NULL);
        uint64_t seed = 4;
        depths = 0;
        for (long id = 1; id < steps; id++) {
            Element *element = pick(root, &seed);
            depths += depth(element);
            if (id % 10 == 0 && depth(element) > 3) {
                if (element->length > 0) destroy(element->children[--element->length]);
            } else {
                element->children = with_room(element->children, element->length, &element->capacity);
                element->children[element->length++] = make(id, element);
            }
        }
        total = size(root);
        destroy(root);
    }
    printf("(%ld, %ld)\n", total, depths);
}
