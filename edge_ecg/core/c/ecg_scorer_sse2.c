/* ecg_scorer.c for x86-64, eight inputs at a time. A scorer has at least eight. */
#include "ecg_math.h"
#include "ecg_private.h"

#if ECG_HAS_SSE2
#include <emmintrin.h>

#define MOST_FEATURES 64 /* that a bundle may give a scorer */

static inline __m128i widened(const int8_t *eight)
{
    __m128i bytes = _mm_loadl_epi64((const __m128i *)(const void *)eight);
    return _mm_srai_epi16(_mm_unpacklo_epi8(bytes, bytes), 8);
}

ECG_OUT_OF_LINE void ecg_score(const ecg_scorer *scorer, const int8_t *features, int32_t *scores)
{
    const int inputs = scorer->inputs, outputs = scorer->outputs;
    /* The first vector holds the features that do not fill one, and zeros. */
    const int spare = inputs % 8;
    const __m128i kept = _mm_cmplt_epi16(_mm_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7), _mm_set1_epi16((int16_t)spare));
    const __m128i first = _mm_and_si128(widened(features), kept);
    __m128i wide[MOST_FEATURES / 8];
    for (int i = 0; i < inputs / 8; i++) {
        wide[i] = widened(features + spare + 8 * i);
    }
    int32_t totals[4] = {0, 0, 0, 0};
    const int8_t *weight = scorer->weights;
    for (int unit = 0; unit < scorer->hidden; unit++, weight += inputs + outputs) {
        __m128i sums = _mm_madd_epi16(widened(weight), first);
        for (int i = 0; i < inputs / 8; i++) {
            sums = _mm_add_epi32(sums, _mm_madd_epi16(widened(weight + spare + 8 * i), wide[i]));
        }
        sums = _mm_add_epi32(sums, _mm_srli_si128(sums, 8));
        sums = _mm_add_epi32(sums, _mm_srli_si128(sums, 4));
        int32_t hidden = (ecg_max(_mm_cvtsi128_si32(sums) + scorer->biases[unit], 0) + 16) >> 5;
        for (int k = 0; k < 4; k++) {
            totals[k] += k < outputs ? hidden * weight[inputs + k] : 0;
        }
    }
    for (int k = 0; k < outputs; k++) {
        scores[k] = (totals[k] + scorer->biases[scorer->hidden + k] + 16) >> 5;
    }
}

#endif
