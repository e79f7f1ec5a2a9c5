/* Features and hidden units are in Q4 and weights in Q5; biases are in Q9. */
#include "ecg_math.h"
#include "ecg_private.h"

#if !ECG_HAS_DSP && !ECG_HAS_SSE2

static inline int32_t dot(const int8_t *a, const int8_t *b, int count)
{
    int32_t sum = 0;
#if ECG_TUNED_ARMV6M /* two products a turn; an odd count enters at the second */
#define PRODUCT                         \
    "ldrsb %[x], [%[a], %[at]]\n\t"     \
    "ldrsb %[y], [%[b], %[at]]\n\t"     \
    "muls %[x], %[y], %[x]\n\t"         \
    "adds %[sum], %[x]\n\t"             \
    "subs %[at], #1\n\t"
    int32_t at = count - 1, x, y;
    __asm__(".syntax unified\n\t"
            "lsrs %[x], %[at], #1\n\t"
            "bcc 2f\n"
            "1:\n\t" PRODUCT "2:\n\t" PRODUCT "bpl 1b"
            : [sum] "+&l"(sum), [at] "+&l"(at), [x] "=&l"(x), [y] "=&l"(y)
            : [a] "l"(a), [b] "l"(b)
            : "cc", "memory");
#else
    ECG_ROLLED
    for (int i = 0; i < count; i++) {
        sum += (int16_t)(a[i] * b[i]);
    }
#endif
    return sum;
}

ECG_OUT_OF_LINE void ecg_score(const ecg_scorer *scorer, const int8_t *features, int32_t *scores)
{
    const int8_t *weight = scorer->weights;
    int inputs = scorer->inputs;
    int outputs = scorer->outputs;
    ECG_ROLLED
    for (int k = 0; k < outputs; k++) {
        scores[k] = scorer->biases[scorer->hidden + k] + INT32_C(16);
    }
    ECG_ROLLED
    for (int unit = 0; unit < scorer->hidden; unit++) {
        int32_t sum = scorer->biases[unit] + dot(weight, features, inputs);
        weight += inputs;
        ECG_ROLLED
        for (int k = 0; sum > 0 && k < outputs; k++) {
            scores[k] += ((sum + 16) >> 5) * weight[k];
        }
        weight += outputs;
    }
    ECG_ROLLED
    for (int k = 0; k < outputs; k++) {
        scores[k] >>= 5;
    }
}

#endif
