/* Calls between the parts of the rhythm logic. Each follower runs before `last_beat` moves on. */
#ifndef ECG_RHYTHM_H
#define ECG_RHYTHM_H

#include "ecg_math.h"
#include "ecg_private.h"

static inline bool ecg_is_open(const ecg_state *state, int kind)
{
    return (state->episodes >> kind & 1) != 0;
}

/* How many beats the ventricular run has, up to those that make VT. */
static inline int ecg_rhythm_v_beats(const ecg_state *state)
{
#if ECG_WITH_CRITICAL_RATES
    return state->rhythm.critical.v_beats;
#else
    return (void)state, 0;
#endif
}

static inline bool ecg_rhythm_in_v_run(const ecg_state *state) { return ecg_rhythm_v_beats(state) >= 2; }

/* ecg_rhythm_episode.c */
/* As ecg_episode, by the table of precedence. */
#if ECG_WITH_AF || ECG_WITH_CRITICAL_RATES
void ecg_rhythm_episode(ecg_state *state, int kind, bool active, uint32_t time);
#else
#define ecg_rhythm_episode ecg_episode
#endif
/* Opens or closes an episode, no earlier than `from[kind]`, and forgets what was counted. */
void ecg_rhythm_set(ecg_state *state, int kind, bool active, uint32_t time);
/* Takes evidence for (positive) or against an episode, on the signal from `time` on. The state
 * changes once that adds up to `enough`, dated back to where it began (Page's cumulative sum). */
void ecg_rhythm_weigh(ecg_state *state, int kind, uint32_t time, int32_t evidence, int32_t enough);

/* ecg_rhythm.c */
/* Ends, at the break, the episodes that had outlasted it. */
void ecg_rhythm_let_go(ecg_state *state);
/* The same, and the intervals so far are no evidence of any rhythm. */
void ecg_rhythm_forget(ecg_state *state);

/* ecg_rhythm_ectopy.c */
void ecg_rhythm_ectopy(ecg_state *state, uint32_t time, char aami);
void ecg_rhythm_end_sequences(ecg_state *state);

/* ecg_rhythm_rate.c */
void ecg_rhythm_rate(ecg_state *state, uint16_t rr);

/* ecg_rhythm_critical.c */
void ecg_rhythm_critical(ecg_state *state, uint32_t time, uint16_t rr, char aami,
                         const ecg_context *context);

/* ecg_rhythm_af.c */
void ecg_rhythm_af(ecg_state *state, uint32_t time, uint16_t rr, const ecg_context *context);

/* For every tick. */
static inline void ecg_rhythm_tick(ecg_state *state)
{
    if (state->rhythm.link == ECG_LINK_HELD &&
        ecg_after(state->now, state->rhythm.broke_at) > ECG_LONG_GAP_Q10) {
        ecg_rhythm_let_go(state);
    }
}

#endif
