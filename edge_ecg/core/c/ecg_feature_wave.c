/* The beat and the dominant beat as 64 steps of two channels. The float reference is features/wave.py. */
#include "ecg_context.h"
#include "ecg_math.h"

/* Scales by the dominant amplitude and compresses to +-128, which keeps P waves visible. */
static int16_t compress(int32_t twice, const ecg_context *beat)
{
    return (int16_t)(128 * beat->polarity * twice / (ecg_abs(twice) + beat->amplitude));
}

void ecg_feature_wave(const ecg_context *beat, int16_t *values)
{
    /* Every tick around the QRS complex; pairs of ticks in the slower waves to either side. */
    for (int i = 0; i < ECG_WINDOW; i++) {
        int first = i;
        i += i < 28 || i >= 60;
        *values++ = compress((int32_t)beat->window[first] + beat->window[i], beat);
        *values++ = compress((int32_t)beat->dominant[first] + beat->dominant[i], beat);
    }
}
