/* Statistics of four levels of the db6 transform. The float reference is features/dwt.py. */
#include "ecg_upright.h"

#define LEVELS 4
#define STATISTICS 4
#define TAPS 12
#define WRAP (TAPS / 2 - 1) /* values that a filter reaches beyond either end */

/* Q15, in reverse order, and over the root of 2. Each level then gains at most 1.41 at a peak
 * and halves the sum of squares, so that values fit 16 bits and their squares sum within 32. */
static const int16_t lowpass[TAPS] = {
    2584, 11461, 17404, 7305, -5243, -3007, 2259, 638, -732, 13, 111, -25,
};
static const int16_t highpass[TAPS] = {
    -25, -111, 13, 732, 638, -2259, -3007, 5243, 7305, -17404, 11461, -2584,
};

/* Writes the minimum, maximum, mean and deviation, each times 4. */
static void summarize(const int16_t *band, int count, int16_t *values)
{
    int32_t low = band[0];
    int32_t high = band[0];
    int32_t sum = 0;
    for (int i = 0; i < count; i++) {
        low = ecg_min(low, band[i]);
        high = ecg_max(high, band[i]);
        sum += band[i];
    }
    int32_t mean = sum / count;
    int32_t squares = 0;
    for (int i = 0; i < count; i++) {
        squares += (band[i] - mean) * (band[i] - mean);
    }
    values[0] = ecg_saturate16(4 * low);
    values[1] = ecg_saturate16(4 * high);
    values[2] = (int16_t)(4 * sum / count);
    values[3] = (int16_t)ecg_sqrt((uint32_t)(squares / count * 16 + squares % count * 16 / count));
}

void ecg_feature_dwt(const ecg_context *beat, int16_t *values)
{
    int16_t wrapped[WRAP + ECG_WINDOW + WRAP];
    int16_t detail[ECG_WINDOW / 2];
    int16_t *x = &wrapped[WRAP];
    int count = ECG_WINDOW;
    ecg_upright(beat, beat->window, ECG_WINDOW, x);
    for (int level = 0; level < LEVELS; level++, values += STATISTICS) {
        for (int i = 0; i < WRAP; i++) {
            wrapped[i] = x[count - WRAP + i];
            x[count + i] = x[i];
        }
        count /= 2;
        /* The approximation takes the place of values that have been used. */
        for (int i = 0; i < count; i++) {
            const int16_t *from = &wrapped[2 * i];
            int32_t low = 0x4000;
            int32_t high = 0x4000;
            for (int k = 0; k < TAPS; k += 2) {
                low += (int32_t)lowpass[k] * from[k] + (int32_t)lowpass[k + 1] * from[k + 1];
                high += (int32_t)highpass[k] * from[k] + (int32_t)highpass[k + 1] * from[k + 1];
            }
            wrapped[i] = (int16_t)(low >> 15);
            detail[i] = (int16_t)(high >> 15);
        }
        for (int i = count - 1; i >= 0; i--) {
            x[i] = wrapped[i];
        }
        summarize(detail, count, values);
    }
    summarize(x, count, values);
}
