/* The beat as it is, a value for each tick. The float reference is features/window.py. */
#include "ecg_upright.h"

void ecg_feature_window(const ecg_context *beat, int16_t *values)
{
    ecg_upright(beat, beat->window, ECG_WINDOW, values);
}
