/* The beat against the rhythm before a fast run. Names and the float reference are in features/run.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define OCTAVE 256

void ecg_feature_run(const ecg_context *beat, int16_t *values)
{
    *values++ = ecg_level((uint32_t)beat->run + 1);
    *values++ = beat->strain;
    *values++ = (int16_t)ecg_min(beat->run_onset, OCTAVE);
    *values++ = (int16_t)(ecg_level(beat->rr[0]) - beat->rr_settled);
    *values++ = (int16_t)(ecg_level(beat->rr_next) - beat->rr_settled);
    *values++ = beat->like_settled;
    *values++ = beat->like_settled_mean;
    *values++ = beat->p_like_settled;
    *values++ = beat->p_like_settled_mean;
    *values = beat->over_settled_breadth;
}
