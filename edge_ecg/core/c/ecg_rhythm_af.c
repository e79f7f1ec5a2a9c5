/* Episodes of atrial fibrillation, from the logit that ecg_af.c gives each interval. */
#include "ecg_rhythm.h"

#define AF_ENOUGH 384          /* logit in Q4 */
#define AF_LARGEST_STEP 64
#define AF_UNSEEN (-4)  /* a V beat hides the atrial rhythm: AF lapses if that goes on */
#define AF_LAG 9216     /* by which the features trail the rhythm */
#define AF_MEMORY 30720 /* the features outlast unusable signal of this length */

#if ECG_WITH_AF
void ecg_rhythm_af(ecg_state *state, uint32_t time, uint16_t rr, const ecg_context *context)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (rr == 0) {
        if (time - rhythm->last_beat > AF_MEMORY) {
            rhythm->af.seen = 0;
        }
        if (rhythm->link == ECG_LINK_LOST) {
            /* No rhythm is known yet, so AF is half way to being called. */
            rhythm->count[ECG_EVENT_AF] = AF_ENOUGH / 2;
        }
        return;
    }
    int32_t logit = AF_UNSEEN;
    unsigned bits = rhythm->v_bits;
    /* Intervals next to a V beat are left out, unless all beats are wide, as in a block. */
    if ((bits & 3) == 0 || (bits & 15) == 15) {
        uint32_t percent = state->limits.af_percent;
        logit = ecg_af_interval(&rhythm->af, &state->config->af, rr, context);
        logit -= (ecg_level(percent) - ecg_level(100 - percent)) * 11 >> 8; /* its logit */
    }
    rhythm->af_mounting = logit > 0;
    ecg_rhythm_weigh(state, ECG_EVENT_AF, time - AF_LAG,
                     ecg_clamp(logit, -AF_LARGEST_STEP, AF_LARGEST_STEP), AF_ENOUGH);
}
#endif
