/* Correlation of each wave with the dominant beat's. The float reference is features/correlation.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define MOST_TICKS 32

/* Waves of over 4 mV are scaled down, so that their sums fit 32 bits. */
static ECG_OUT_OF_LINE void sum_scaled(const int16_t *a, const int16_t *b, int count, ecg_products *sums)
{
    int16_t small[2][MOST_TICKS];
    for (int i = 0; i < count; i++) {
        small[0][i] = (int16_t)(a[i] >> 3);
        small[1][i] = (int16_t)(b[i] >> 3);
    }
    ecg_sum_products(small[0], small[1], count, sums);
}

/* Pearson's, in Q8; 0 if either side is constant. */
static int16_t correlate(const int16_t *a, const int16_t *b, int count)
{
    ecg_products sums;
    if (!ecg_sum_products(a, b, count, &sums)) {
        sum_scaled(a, b, count, &sums);
    }
    /* The sums about whole means. */
    int32_t sum_a = (int32_t)sums.a, mean_a = sum_a / count, rest_a = sum_a - count * mean_a;
    int32_t sum_b = (int32_t)sums.b, mean_b = sum_b / count, rest_b = sum_b - count * mean_b;
    int32_t aa = (int32_t)sums.aa - mean_a * (sum_a + rest_a);
    int32_t ab = (int32_t)sums.ab - mean_a * sum_b - mean_b * rest_a;
    int32_t bb = (int32_t)sums.bb - mean_b * (sum_b + rest_b);
    /* Each side is brought to 22 bits, so that what follows fits 32. */
    for (; aa >= INT32_C(1) << 22; aa >>= 2) {
        ab >>= 1;
    }
    for (; bb >= INT32_C(1) << 22; bb >>= 2) {
        ab >>= 1;
    }
    int32_t norm = (int32_t)((ecg_sqrt((uint32_t)aa << 8) * ecg_sqrt((uint32_t)bb << 8)) >> 8);
    return (int16_t)(norm == 0 ? 0 : ecg_clamp(ab * 256 / norm, -256, 256));
}

void ecg_feature_correlation(const ecg_context *beat, int16_t *values)
{
    values[0] = correlate(&beat->window[6], &beat->dominant[6], 26);
    values[1] = correlate(&beat->window[31], &beat->dominant[31], ECG_QRS);
    values[2] = correlate(&beat->window[50], &beat->dominant[50], 32);
}
