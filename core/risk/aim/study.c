#include "core/risk/aim/study.h"

#include "core/numeric/arrays.h"
#include "core/numeric/random.h"
#include "core/risk/proposal.h"

const double *tw_replay_pilot(const tw_study *s, size_t block, size_t worker) {
    double *scores = s->samplers[worker].years.events.inputs;
    _Alignas(64) double choices[TW_BLOCK];
    tw_random_block(tw_strand_seed(s->run.seed, 0), s->run.stream + TW_STREAM_INPUTS, block * TW_BLOCK,
                    s->inputs, scores);
    tw_random_block(s->run.seed, s->run.stream + TW_STREAM_MIXTURE, block * TW_BLOCK, 1, choices);
    tw_arrays()->to_normal(s->inputs * TW_BLOCK, scores, scores);
    tw_moves_apply(&s->drawn, TW_UNSHIFTED_SHARE, choices, scores);
    return scores;
}
