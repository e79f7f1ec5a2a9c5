/* Prematurity and rhythm, as levels. Names and the float reference are in features/rr.py. */
#include "ecg_context.h"
#include "ecg_math.h"

void ecg_feature_rr(const ecg_context *beat, int16_t *values)
{
    int32_t before = ecg_level(beat->rr[0]);
    int32_t after = ecg_level(beat->rr_next);
    int32_t normal = beat->rr_normal;
    int32_t early = normal - before;

    int32_t newer = before;
    int32_t change = 0;
    int32_t steady = 0;
    int32_t longer = 0;
    int32_t repeats = 0;
    for (int i = 1; i < ECG_RR_HISTORY; i++) {
        int32_t rr = ecg_level(beat->rr[i]);
        if (i <= 3) {
            *values++ = (int16_t)(before - rr);
        }
        change += ecg_min(ecg_abs(rr - newer), 128);
        steady += ecg_max(24 - ecg_abs(rr - newer), 0);
        longer += ecg_clamp(rr - before, 0, 64);
        repeats += ecg_max(24 - ecg_abs(rr - before), 0);
        newer = rr;
    }
    *values++ = (int16_t)(before - 2560);
    *values++ = (int16_t)(before - after);
    *values++ = (int16_t)(before - normal);
    *values++ = (int16_t)(after - normal);
    *values++ = (int16_t)(before - beat->rr_slow);
    *values++ = (int16_t)(before - beat->rr_long);
    *values++ = (int16_t)(ecg_level((uint32_t)beat->rr[0] + beat->rr_next) - 256 - normal);
    *values++ = (int16_t)(256 * early / (ecg_abs(early) + 4 * beat->rr_jitter + 16));
    *values++ = ecg_level((uint32_t)beat->rr_jitter + 4);
    *values++ = (int16_t)change;
    *values++ = (int16_t)steady;
    *values++ = (int16_t)longer;
    *values++ = (int16_t)repeats;
}
