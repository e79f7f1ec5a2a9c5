/* Where the QRS complex starts and ends. Names and the float reference are in features/qrs_width.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define REACH 14 /* ticks to either side of the R peak */

/* The absolute slope from one tick to the next, beyond an eighth of the steepest. Under 2^19. */
static ECG_INLINE int32_t steepness(int32_t slope, int32_t steepest)
{
    return ecg_max(8 * slope - steepest, 0);
}

/* Going inwards from a slope, the time left to the R peak once 1/32 of the total has been passed. */
static int32_t edge(const uint16_t *slope, int step, int32_t steepest, int32_t total)
{
    int32_t time = 8 * REACH;
    for (int32_t left = total;; slope += step, time -= 8) {
        int32_t here = steepness(*slope, steepest);
        if (32 * here >= left) {
            return time - (left + 2 * here) / (4 * here);
        }
        left -= 32 * here;
    }
}

/* Writes the times from the onset to the R peak and from there to the offset; 0 if flat. */
static void measure(const int16_t *window, int16_t *times)
{
    const int16_t *x = &window[ECG_WINDOW_R - REACH];
    uint16_t slopes[2 * REACH];
    int32_t steepest = 0;
    for (int i = 0; i < 2 * REACH; i++) {
        slopes[i] = (uint16_t)ecg_abs((int32_t)x[i + 1] - x[i]);
        steepest = ecg_max(steepest, slopes[i]);
    }
    int32_t total = 0;
    for (int i = 0; i < 2 * REACH; i++) {
        total += steepness(slopes[i], steepest);
    }
    times[0] = (int16_t)(total == 0 ? 0 : edge(slopes, 1, steepest, total));
    times[1] = (int16_t)(total == 0 ? 0 : edge(&slopes[2 * REACH - 1], -1, steepest, total));
}

void ecg_feature_qrs_width(const ecg_context *beat, int16_t *values)
{
    int16_t dominant[2];
    measure(beat->window, values);
    measure(beat->dominant, dominant);
    values[2] = (int16_t)(values[0] + values[1]);
    values[3] = (int16_t)(dominant[0] + dominant[1]);
    values[4] = (int16_t)(values[2] - values[3]);
}
