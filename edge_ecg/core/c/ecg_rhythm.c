/* Rhythm events from the sequence of reported beats. */
#include "ecg_math.h"
#include "ecg_private.h"

void ecg_rhythm_beat(ecg_state *state, uint32_t time, uint16_t rr, char aami,
                     const ecg_context *context)
{
    (void)aami;
    (void)context;
    if (rr != 0) {
        ecg_rhythm_silence(state, time);
    }
    ecg_episode(state, ECG_EVENT_PAUSE, false, time);
    state->rhythm.last_beat = time;
}

void ecg_rhythm_silence(ecg_state *state, uint32_t time)
{
    if (ecg_after(time, state->rhythm.last_beat) >= (int32_t)state->limits.pause_ms * 128 / 125) {
        ecg_episode(state, ECG_EVENT_PAUSE, true, state->rhythm.last_beat);
    }
}

void ecg_rhythm_break(ecg_state *state, uint32_t time)
{
    ecg_episode(state, ECG_EVENT_PAUSE, false, time);
}

int ecg_set_limits(ecg_state *state, const ecg_limits *limits)
{
    if (!state || !limits) {
        return ECG_ERR_ARGUMENT;
    }
    state->limits = *limits;
    return ECG_OK;
}
