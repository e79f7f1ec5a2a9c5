/* Sustained bradycardia and tachycardia. */
#include "ecg_rhythm.h"

#define MINUTE_Q10 INT32_C(61440)
#define SUSTAINED_Q10 10240
#define LONGEST_STEP_Q10 3072 /* so that one pause is no bradycardia */
#define MOST_SURPLUS (INT32_C(1) << 30)

/* The rate is that of two intervals, so that an early beat and its pause cancel. An episode
 * lasts until the rate is a sixteenth inside the limit. Pauses among faster beats
 * would fill most of the time, so a bradycardia also needs its mean rate under the limit. */
void ecg_rhythm_rate(ecg_state *state, uint16_t rr)
{
    ecg_rhythm *rhythm = &state->rhythm;
    int32_t both = (int32_t)rr + (rhythm->last_rr != 0 ? rhythm->last_rr : rr);
    int32_t step = ecg_min(rr, LONGEST_STEP_Q10);
    for (int kind = ECG_EVENT_BRADYCARDIA; kind <= ECG_EVENT_TACHYCARDIA; kind++) {
        bool open = ecg_is_open(state, kind);
        int32_t excess = kind == ECG_EVENT_BRADYCARDIA ? both * state->limits.bradycardia_bpm - 2 * MINUTE_Q10
                                                       : 2 * MINUTE_Q10 - both * state->limits.tachycardia_bpm;
        int32_t evidence = excess > (open ? -2 * MINUTE_Q10 / 16 : 0) ? step : -step;
        if (kind == ECG_EVENT_BRADYCARDIA) {
            int32_t surplus = open || rhythm->count[kind] != 0 ? ecg_min(rhythm->surplus, MOST_SURPLUS) : 0;
            rhythm->surplus = surplus + (int32_t)rr * state->limits.bradycardia_bpm - MINUTE_Q10;
            evidence = rhythm->surplus > 0 ? evidence : -SUSTAINED_Q10;
        }
        ecg_rhythm_weigh(state, kind, rhythm->last_beat, evidence, SUSTAINED_Q10);
    }
}
