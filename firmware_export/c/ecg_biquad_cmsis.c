/* The filters through CMSIS-DSP, whose coefficient and state layout the core shares. */
#include "arm_math.h"
#include "ecg_private.h"

#if defined(ARM_MATH_MVEI) && !defined(ARM_MATH_AUTOVECTORIZE)
#error "CMSIS-DSP's Helium biquad rounds differently and overruns blocks of one sample. Export without --dsp cmsis."
#endif

int32_t ecg_biquad(const int32_t *coefficients, int32_t *history, int sections, int32_t x)
{
    /* Not arm_biquad_cascade_df1_init_q31, which would clear the history. */
    arm_biquad_casd_df1_inst_q31 filter;
    filter.numStages = (uint8_t)sections;
    filter.pState = history;
    filter.pCoeffs = coefficients;
    filter.postShift = 1;

    q31_t y;
    arm_biquad_cascade_df1_q31(&filter, &x, &y, 1);
    return y;
}
