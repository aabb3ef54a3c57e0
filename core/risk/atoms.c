#include "core/risk/atoms.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    double loss;
    uint64_t weight;
} atom;

tw_status tw_atoms_add(tw_atoms *atoms, size_t count, const double *values, const uint64_t *weights,
                       tw_error *error) {
    atoms->samples += count;
    for (size_t i = 0; i < count; i++) {
        const atom own = {values[i], weights ? weights[i] : TW_UNIT_WEIGHT};
        if (own.loss == 0) {
            atoms->zero.weight += own.weight;
            atoms->zero.square += (tw_wide)own.weight * own.weight;
        } else if (own.weight > 0) {
            tw_bytes_append(&atoms->others, &own, sizeof own);
        }
    }
    return atoms->others.failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static int by_falling_loss(const void *a, const void *b) {
    const atom *x = a;
    const atom *y = b;
    return x->loss != y->loss ? (x->loss < y->loss) - (x->loss > y->loss)
                              : (x->weight < y->weight) - (x->weight > y->weight);
}

/* The encoding is the number of samples and then the slices, as they are in memory: it never leaves the
 * cache.
 */
tw_status tw_atoms_encode(tw_atoms *atoms, tw_bytes *encoded, tw_error *error) {
    const double unit = (double)TW_UNIT_WEIGHT;
    if (atoms->zero.weight > 0)
        tw_bytes_append(&atoms->others, &(atom){0, atoms->zero.weight}, sizeof(atom));
    atom *next = (atom *)(void *)atoms->others.data;
    if (atoms->others.failed || !next)
        return TW_OUT_OF_MEMORY(error);
    const atom *end = next + atoms->others.length / sizeof *next;
    qsort(next, (size_t)(end - next), sizeof *next, by_falling_loss);
    tw_bytes_append(encoded, &atoms->samples, sizeof atoms->samples);
    double above = 0;
    for (size_t count = 0; next < end; count++) {
        tw_slice slice = {.loss = {0, next->loss, next->loss}};
        const double floor = next->loss - (count < TW_EXACT_ATOMS ? 0 : 1e-4 * fabs(next->loss));
        do {
            const double weight = (double)next->weight / unit;
            slice.loss.low = next->loss;
            slice.loss.value += weight * (next->loss - slice.loss.high);
            slice.weight += weight;
            slice.square += next->loss == 0 ? (double)atoms->zero.square / (unit * unit) : weight * weight;
        } while (++next < end && next->loss >= floor);
        slice.loss.value = slice.loss.high + slice.loss.value / slice.weight;
        if (slice.loss.high > slice.loss.low) /* as a bucket's, its upper edge is not in it */
            slice.loss.high = nextafter(slice.loss.high, INFINITY);
        slice.weight_to_here = above += slice.weight;
        tw_bytes_append(encoded, &slice, sizeof slice);
    }
    return encoded->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

void tw_atoms_free(tw_atoms *atoms) {
    tw_bytes_free(&atoms->others);
}

tw_status tw_distribution_of_atoms(const tw_bytes *encoded, size_t periods, tw_arena *arena,
                                   tw_distribution *distribution, tw_error *error) {
    uint64_t samples = 0;
    const size_t count = encoded->length / sizeof(tw_slice);
    if (count == 0 || encoded->length != sizeof samples + count * sizeof(tw_slice))
        return TW_FAIL(error, TW_FAILED, "damaged_histogram", "a stored histogram is damaged");
    tw_slice *slices = TW_NEW(arena, tw_slice, count);
    TW_CHECK_MEMORY(arena, error);
    memcpy(&samples, encoded->data, sizeof samples);
    memcpy(slices, encoded->data + sizeof samples, count * sizeof *slices);
    const double each = (double)samples / (double)periods;
    for (tw_slice *slice = slices; slice < slices + count; slice++) {
        slice->weight /= each;
        slice->square /= each;
        slice->weight_to_here /= each;
    }
    *distribution = (tw_distribution){(double)periods, 1, count, slices};
    return TW_OK;
}
