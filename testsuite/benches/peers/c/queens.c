/* All solutions of n queens. A list of boards is freed as it is read; the shared boards last until the end. */
#include "common.h"

typedef struct Board { struct Board *rest; long column; } Board;
typedef struct Boards { struct Boards *rest; Board *board; } Boards;
static Pool board_pool, list_pool;

static bool safe(long column, const Board *placed) {
    for (long distance = 1; placed; placed = placed->rest, distance++) {
        long queen = placed->column;
        if (queen == column || queen == column + distance || queen == column - distance) return false;
    }
    return true;
}

static Boards *prepend(Board *board, Boards *rest) {
    Boards *cell = pool_take(&list_pool, sizeof *cell);
    *cell = (Boards){rest, board};
    return cell;
}

static Boards *next_row(long size, Boards *boards) {
    Boards *found = NULL;
    while (boards) {
        Boards first = *boards;
        pool_give(&list_pool, boards);
        boards = first.rest;
        for (long column = size; column > 0; column--) {
            if (!safe(column, first.board)) continue;
            Board *longer = pool_take(&board_pool, sizeof *longer);
            *longer = (Board){first.board, column};
            found = prepend(longer, found);
        }
    }
    return found;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    long size = atol(arguments[1]), solutions = 0;
    Boards *boards = prepend(NULL, NULL);
    for (long row = 0; row < size; row++) boards = next_row(size, boards);
    for (; boards; boards = boards->rest) solutions++;
    printf("%ld\n", solutions);
}
