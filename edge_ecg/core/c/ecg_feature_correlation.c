/* Correlation of each wave with the dominant beat's. The float twin is features/correlation.py. */
#include "ecg_context.h"
#include "ecg_math.h"

/* Pearson's, in Q8; 0 if either side is constant. */
static int16_t correlate(const int16_t *a, const int16_t *b, int count)
{
    int32_t mean_a = 0;
    int32_t mean_b = 0;
    for (int i = 0; i < count; i++) {
        mean_a += a[i];
        mean_b += b[i];
    }
    mean_a /= count;
    mean_b /= count;

    int64_t aa = 0;
    int64_t ab = 0;
    int64_t bb = 0;
    for (int i = 0; i < count; i++) {
        int32_t x = a[i] - mean_a;
        int32_t y = b[i] - mean_b;
        aa += (int64_t)x * x;
        ab += (int64_t)x * y;
        bb += (int64_t)y * y;
    }
    /* Each side is brought to 22 bits, so that what follows fits 32. */
    for (; aa >= INT32_C(1) << 22; aa >>= 2) {
        ab >>= 1;
    }
    for (; bb >= INT32_C(1) << 22; bb >>= 2) {
        ab >>= 1;
    }
    int32_t norm = (int32_t)((ecg_sqrt((uint32_t)aa << 8) * ecg_sqrt((uint32_t)bb << 8)) >> 8);
    return (int16_t)(norm == 0 ? 0 : ecg_clamp((int32_t)ab * 256 / norm, -256, 256));
}

void ecg_feature_correlation(const ecg_context *beat, int16_t *values)
{
    values[0] = correlate(&beat->window[6], &beat->dominant[6], 26);
    values[1] = correlate(&beat->window[31], &beat->dominant[31], ECG_QRS);
    values[2] = correlate(&beat->window[50], &beat->dominant[50], 32);
}
