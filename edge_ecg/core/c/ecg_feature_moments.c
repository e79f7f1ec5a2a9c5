/* Deviation, skewness and kurtosis. Names and the float reference are in features/moments.py. */
#include "ecg_upright.h"

#define MOMENTS 3
#define LEAST_VARIANCE 16

static void moments(const int16_t *x, int count, int16_t *values)
{
    int32_t sum = 0;
    for (int i = 0; i < count; i++) {
        sum += x[i];
    }
    int32_t mean_q4 = 16 * sum / count;
    int32_t mean = (mean_q4 + 8) >> 4;
    int32_t squares = LEAST_VARIANCE * count;
    for (int i = 0; i < count; i++) {
        squares += (x[i] - mean) * (x[i] - mean);
    }
    uint32_t variance_q6 = (uint32_t)(squares / count * 64 + squares % count * 64 / count);
    int32_t scale_q20 = (INT32_C(1) << 24) / (int32_t)(2 * ecg_sqrt(variance_q6) + 1);

    /* No standard score exceeds the root of the count, so these sums stay under 2^30. */
    int32_t cubes = 0;
    int32_t fourths = INT32_C(16384) * count;
    for (int i = 0; i < count; i++) {
        int32_t score_q8 = ((16 * (int32_t)x[i] - mean_q4) * scale_q20 + INT32_C(0x8000)) >> 16;
        int32_t square_q8 = (score_q8 * score_q8 + 128) >> 8;
        cubes += square_q8 * score_q8;
        fourths += square_q8 * square_q8;
    }
    values[0] = (int16_t)(ecg_level(variance_q6) / 2 - 3 * 256 - ECG_UPRIGHT_LEVEL);
    values[1] = (int16_t)((cubes / count + 128) >> 8);
    values[2] = (int16_t)(ecg_level((uint32_t)(fourths / count)) - 16 * 256);
}

void ecg_feature_moments(const ecg_context *beat, int16_t *values)
{
    int16_t x[ECG_WINDOW];
    int16_t *qrs = &values[MOMENTS];
    int16_t *over_dominant = &qrs[MOMENTS];
    ecg_upright(beat, beat->window, ECG_WINDOW, x);
    moments(x, ECG_WINDOW, values);
    moments(&x[ECG_UPRIGHT_QRS], ECG_QRS, qrs);
    ecg_upright(beat, &beat->dominant[ECG_UPRIGHT_QRS], ECG_QRS, x);
    moments(x, ECG_QRS, over_dominant);
    for (int k = 0; k < MOMENTS; k++) {
        over_dominant[k] = (int16_t)(qrs[k] - over_dominant[k]);
    }
}
