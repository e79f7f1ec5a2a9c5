/* The calls into the state machine. They come in order of time. */
#ifndef ECG_MACHINE_H
#define ECG_MACHINE_H

#include "ecg_evidence.h"

/* Whether the beat in the context may be reported. It is `alone` if no other has followed it. */
bool ecg_machine_admit(ecg_state *state, bool alone);
/* Takes a beat that is about to be reported. Returns the interval since the last one, or 0 if
 * there may have been another between them. */
uint16_t ecg_machine_beat(ecg_state *state, uint32_t time);
/* Judges the signal of ECG_LOOKAHEAD_Q10 ago. */
void ecg_machine_tick(ecg_state *state);
/* Ends every episode at `time`. */
void ecg_machine_finish(ecg_state *state, uint32_t time);

/* Whether fibrillation has been called, or is likely enough for beats to be withheld. */
static inline bool ecg_withholding(const ecg_state *state)
{
    return ECG_WITH_FIBRILLATION && state->machine.withholding;
}

#endif
