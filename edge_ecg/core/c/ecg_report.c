/* Hands on the waiting beat: to the state machine, the classifier, the handler and the rhythm logic. */
#include "ecg_machine.h"

void ecg_report_beat(ecg_state *state, bool alone)
{
    ecg_beats *beats = &state->beats;
    if (!ecg_machine_admit(state, alone)) {
        return;
    }
#if ECG_WITH_HISTORY
    ecg_history_note(beats, &state->config->af, state->machine.linked && beats->timed);
#endif
    ecg_beat beat;
    beat.sample = ecg_position(state, beats->time);
    ECG_TRACE(state, ECG_TRACE_CONTEXT, beats->context);
    ECG_TRACE(state, ECG_TRACE_DETECTION, beat.sample);
    char aami = ecg_classify(state, &beat);
    if (beat.label == '|') {
        return;
    }
    uint16_t rr = ecg_machine_beat(state, beats->time);
    beat.rr_ms = (uint16_t)(((int32_t)rr * 125 + 64) >> 7);
    if (state->handlers.on_beat) {
        state->handlers.on_beat(state->handlers.user, &beat);
    }
    ecg_rhythm_beat(state, beats->time, rr, aami, &beats->context);
}
