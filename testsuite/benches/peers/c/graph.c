/* Breadth-first search of a random graph, with malloc and free. */
#include "common.h"

typedef struct Vertex { long id, distance; struct Vertex **edges; long length, capacity; } Vertex;

static void add_edge(Vertex *from, Vertex *to) {
    from->edges = with_room(from->edges, from->length, &from->capacity);
    from->edges[from->length++] = to;
}

static Vertex **random_graph(long size) {
    Vertex **all = malloc(size * sizeof *all);
    uint64_t seed = 8;
    for (long id = 0; id < size; id++) {
        all[id] = malloc(sizeof(Vertex));
        *all[id] = (Vertex){.id = id, .distance = -1};
    }
    for (long left = 3 * size; left > 0; left--) {
        Vertex *first = all[next_random(&seed) % size];
        Vertex *second = all[next_random(&seed) % size];
        add_edge(first, second);
        add_edge(second, first);
    }
    return all;
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    long length = 0, sum = 0, size = atol(arguments[2]);
    for (long rounds = atol(arguments[1]); rounds > 0; rounds--) {
        Vertex **all = random_graph(size), **found = malloc(size * sizeof *found);
        found[0] = all[size / 2];
        found[0]->distance = sum = 0;
        length = 1;
        for (long next = 0; next < length; next++) {
            Vertex *vertex = found[next];
            sum += vertex->distance;
            for (long index = 0; index < vertex->length; index++) {
                Vertex *neighbour = vertex->edges[index];
                if (neighbour->distance >= 0) continue;
                neighbour->distance = vertex->distance + 1;
                found[length++] = neighbour;
            }
        }
        for (long id = 0; id < size; id++) {
            free(all[id]->edges);
            free(all[id]);
        }
        free(all);
        free(found);
    }
    printf("(%ld, %ld)\n", length, sum);
}
