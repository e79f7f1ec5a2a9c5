/* The evidence of AF. Names and the float reference are in features/atrial.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define MATURE_BEATS 32

void ecg_feature_atrial(const ecg_context *beat, int16_t *values)
{
    *values++ = beat->af_logit;
    *values++ = beat->af_lasting;
    *values++ = beat->af_novelty;
    *values++ = beat->af_scatter;
    *values++ = beat->af_shortening;
    *values++ = beat->af_p_match;
    *values = (int16_t)ecg_min(beat->beats, MATURE_BEATS);
}
