/* The signal's state for the caller. */
#include "ecg_private.h"

#define SHOWN_AFTER_Q10 352 /* 0.3 s, and the margin before a fault */

void ecg_get_status(const ecg_state *state, ecg_status *status)
{
    status->sample = state->machine.status.sample;
    status->state = state->machine.status.state;
    status->reason = state->machine.status.reason;
}

uint8_t ecg_input_fault(const ecg_state *state)
{
    const ecg_evidence *evidence = &state->evidence;
    bool shown = evidence->fault_ticks != 0 && state->now - evidence->fault_from >= SHOWN_AFTER_Q10;
    return shown ? evidence->fault : (uint8_t)ECG_REASON_NONE;
}

void ecg_set_status_handler(ecg_state *state, void (*on_status)(void *user, const ecg_status *status))
{
    state->on_status = on_status;
}
