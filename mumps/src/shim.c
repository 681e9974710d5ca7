/* MUMPS keeps its state in a structure whose layout changes between versions, so only C looks inside it. */

#include <stdint.h>
#include <stdlib.h>

#include <dmumps_c.h>

#define ICNTL(k) icntl[(k) - 1]
#define INFOG(k) infog[(k) - 1]

enum { START = -1, END = -2, ANALYSE = 1, FACTORISE = 2, SOLVE = 3 };
enum { WORLD = -987654, SHORT_OF_INTEGERS = -8, SHORT_OF_REALS = -9, SINGULAR = -10 };

_Static_assert(sizeof(MUMPS_INT) == sizeof(int32_t), "MUMPS must be built with 32-bit indices");

static int run(DMUMPS_STRUC_C *state, int job) {
    state->job = job;
    dmumps_c(state);
    return state->INFOG(1);
}

DMUMPS_STRUC_C *multigrade_mumps_start(void) {
    DMUMPS_STRUC_C *state = calloc(1, sizeof *state);
    if (!state) abort();
    state->comm_fortran = WORLD;
    state->par = 1; /* The first rank works too. */
    state->sym = 1; /* Positive definite. */
    run(state, START);
    state->ICNTL(1) = state->ICNTL(2) = state->ICNTL(3) = state->ICNTL(4) = 0; /* Silent. */
    state->ICNTL(8) = 0;                                                      /* No scaling. */
    state->ICNTL(15) = 1;                                                     /* Order blocks of unknowns. */
    state->ICNTL(18) = 3;                                                     /* Each rank gives its own entries. */
    return state;
}

int multigrade_mumps_factorise(DMUMPS_STRUC_C *state, int32_t blocks, int32_t *starts, int64_t entries, int32_t *rows,
                               int32_t *columns, double *values) {
    state->n = starts[blocks] - 1;
    state->nblk = blocks;
    state->blkptr = starts;
    state->nnz_loc = entries;
    state->irn_loc = rows;
    state->jcn_loc = columns;
    state->a_loc = values;
    int code = run(state, ANALYSE);
    if (code >= 0) code = run(state, FACTORISE);
    for (int retry = 0; retry < 4 && (code == SHORT_OF_INTEGERS || code == SHORT_OF_REALS); retry++) {
        state->ICNTL(14) = 2 * state->ICNTL(14) + 20;
        code = run(state, FACTORISE);
    }
    state->blkptr = state->irn_loc = state->jcn_loc = NULL;
    state->a_loc = NULL;
    state->nnz_loc = 0;
    return code >= 0 && state->INFOG(12) > 0 ? SINGULAR : code;
}

int multigrade_mumps_solve(DMUMPS_STRUC_C *state, double *values) {
    state->rhs = values;
    int code = run(state, SOLVE);
    state->rhs = NULL;
    return code;
}

void multigrade_mumps_end(DMUMPS_STRUC_C *state) {
    run(state, END);
    free(state);
}
