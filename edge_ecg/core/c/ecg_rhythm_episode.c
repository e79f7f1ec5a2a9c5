/* Opens and closes the episodes of rhythm, by their evidence and their precedence. */
#include "ecg_rhythm.h"

#if ECG_WITH_AF || ECG_WITH_CRITICAL_RATES
/* The table of precedence: the kinds that give way to each kind. Standstill and fibrillation are
 * states of the signal, and come before all of these. */
static const uint16_t outranked[ECG_EVENT_KINDS] = {
    [ECG_EVENT_AF] = ECG_BIT(S_RUN), /* in AF every beat is supraventricular, and none is premature */
    [ECG_EVENT_VT] = ECG_BIT(S_RUN) | ECG_BIT(BRADYCARDIA) | ECG_BIT(EXTREME_BRADYCARDIA),
};

void ecg_rhythm_episode(ecg_state *state, int kind, bool active, uint32_t time)
{
    for (int other = 0; active && other < ECG_EVENT_KINDS; other++) {
        if ((outranked[other] >> kind & 1) && ecg_is_open(state, other)) {
            return;
        }
    }
    if (active) {
        ecg_episodes(state, outranked[kind], false, time);
    }
    ecg_episode(state, kind, active, time);
}
#endif

ECG_OUT_OF_LINE void ecg_rhythm_set(ecg_state *state, int kind, bool active, uint32_t time)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (ecg_after(time, rhythm->from[kind]) > 0) {
        rhythm->from[kind] = time;
    }
    rhythm->count[kind] = 0;
    ecg_rhythm_episode(state, kind, active, rhythm->from[kind]);
}

void ecg_rhythm_weigh(ecg_state *state, int kind, uint32_t time, int32_t evidence, int32_t enough)
{
    ecg_rhythm *rhythm = &state->rhythm;
    bool open = ecg_is_open(state, kind);
    int32_t count = rhythm->count[kind];
    if (count == 0) {
        ecg_rhythm_set(state, kind, open, time);
    }
    count = ecg_max(count + (open ? -evidence : evidence), 0);
    rhythm->count[kind] = (int16_t)count;
    if (count >= enough) {
        ecg_rhythm_set(state, kind, !open, rhythm->from[kind]);
    }
}
