/* What the waveform network says of this beat. The float reference is features/odds.py. */
#include "ecg_context.h"
#include "ecg_math.h"

void ecg_feature_odds(const ecg_context *beat, int16_t *values)
{
    values[0] = (int16_t)ecg_clamp(beat->noise, ECG_LOGIT_FLOOR, -ECG_LOGIT_FLOOR);
    values[1] = (int16_t)ecg_clamp(beat->paced, ECG_LOGIT_FLOOR, -ECG_LOGIT_FLOOR);
}
