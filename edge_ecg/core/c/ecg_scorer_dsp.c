/* ecg_scorer.c, four inputs at a time. A scorer has at least four. */
#include "ecg_dsp.h"
#include "ecg_private.h"

#if ECG_HAS_DSP

#define MOST_FEATURES 64 /* that a bundle may give a scorer */

static ECG_INLINE int32_t add_four(int32_t sum, const int8_t *weights, uint32_t even, uint32_t odd)
{
    uint32_t word = ecg_word_at(weights);
    return ecg_add_products(ecg_add_products(sum, ecg_even_bytes(word), even), ecg_odd_bytes(word), odd);
}

ECG_OUT_OF_LINE void ecg_score(const ecg_scorer *scorer, const int8_t *features, int32_t *scores)
{
    const int inputs = scorer->inputs, outputs = scorer->outputs;
    /* The first word holds the features that do not fill one, and zeros. */
    const int spare = inputs % 4;
    const uint32_t first = ecg_word_at(features) & ((UINT32_C(1) << 8 * spare) - 1);
    uint32_t wide[MOST_FEATURES / 2];
    uint32_t *end = wide;
    ECG_ROLLED
    for (int i = spare; i < inputs; i += 4) {
        *end++ = ecg_even_bytes(ecg_word_at(&features[i]));
        *end++ = ecg_odd_bytes(ecg_word_at(&features[i]));
    }
    const uint32_t first_even = ecg_even_bytes(first), first_odd = ecg_odd_bytes(first);
    const int8_t *weight = scorer->weights;
    const int16_t *bias = scorer->biases, *output_bias = bias + scorer->hidden;
    ECG_ROLLED
    for (int k = 0; k < outputs; k++) {
        scores[k] = output_bias[k] + 16;
    }
    for (; bias != output_bias; weight += outputs) {
        int32_t sum = add_four(*bias++, weight, first_even, first_odd);
        const uint32_t *feature = wide;
        weight += spare;
        ECG_ROLLED
        do {
            sum = add_four(sum, weight, feature[0], feature[1]);
            weight += 4;
            feature += 2;
        } while (feature != end);
        ECG_ROLLED
        for (int k = 0; sum > 0 && k < outputs; k++) {
            scores[k] += ((sum + 16) >> 5) * weight[k];
        }
    }
    ECG_ROLLED
    for (int k = 0; k < outputs; k++) {
        scores[k] >>= 5;
    }
}

#endif
