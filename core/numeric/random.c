#include "core/numeric/random.h"

#include "core/numeric/folded.h"

void tw_random_block(uint64_t seed, uint32_t stream, uint64_t first, size_t inputs, double *out) {
    uint64_t samples[TW_BLOCK];
    for (size_t i = 0; i < TW_BLOCK; i++)
        samples[i] = first + i;
    tw_arrays()->uniforms(seed, stream, samples, inputs, out);
}

double tw_random_folded(tw_random *random) {
    if (random->drawn % TW_BLOCK == 0)
        tw_random_block(random->seed, random->stream, (uint64_t)random->replicate << 32 | random->drawn, 1,
                        random->block);
    return random->block[random->drawn++ % TW_BLOCK];
}

size_t tw_random_below(tw_random *random, size_t count) {
    const size_t index = (size_t)(tw_unfold(tw_random_folded(random)) * (double)count);
    return index < count ? index : count - 1;
}
