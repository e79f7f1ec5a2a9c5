/* Rhythm events from the sequence of reported beats, and what a break in the signal ends. */
#include "ecg_rhythm.h"

#define MOST_NOISE 36 /* logit in Q4; with the next, noise is remembered for 12 beats at most */
#define NOISE_FADES 3 /* a beat */
#define SURE_NOISE 12 /* under this, it may be a ventricular run that looks like noise */
#define FAST (ECG_BIT(TACHYCARDIA) | ECG_BIT(VT) | ECG_BIT(EXTREME_TACHYCARDIA))
/* These outlast a short break. */
#define LASTING (FAST | ECG_BIT(AF) | ECG_BIT(BRADYCARDIA) | ECG_BIT(EXTREME_BRADYCARDIA))

static ECG_OUT_OF_LINE void end_all(ecg_state *state, unsigned kinds, uint32_t time)
{
    for (int kind = 0; kinds != 0; kind++, kinds >>= 1) {
        if (kinds & 1) {
            ecg_rhythm_set(state, kind, false, time);
        }
    }
}

/* Nothing is known of the rhythm before `time`. */
static void start_afresh(ecg_state *state, uint32_t time)
{
    for (int kind = 0; kind < ECG_EVENT_KINDS; kind++) {
        state->rhythm.from[kind] = time;
    }
}

void ecg_rhythm_beat(ecg_state *state, uint32_t time, uint16_t rr, char aami,
                     const ecg_context *context)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (rhythm->link == ECG_LINK_LOST) {
        start_afresh(state, time);
        rr = 0;
    }
    if (rr == 0) {
        rhythm->v_bits = 1;
    }
#if ECG_WITH_WAVE
    /* Between jolts, motion can look clean for a beat or two. No label there starts a run. */
    rhythm->noise = (int16_t)ecg_max(ecg_min(context->noise, MOST_NOISE), rhythm->noise - NOISE_FADES);
    aami = rhythm->noise > SURE_NOISE ? 'Q' : aami;
#endif
    (void)context;
#if ECG_WITH_CRITICAL_RATES
    if (state->config->critical_rates) {
        ecg_rhythm_critical(state, time, rr, aami, context);
    }
#endif
    ecg_rhythm_ectopy(state, time, aami);
    if (rr != 0) {
        ecg_rhythm_rate(state, rr);
    }
#if ECG_WITH_AF
    if (state->config->af.inputs != 0) {
        ecg_rhythm_af(state, time, rr, context);
    }
#endif
    if (rr != 0 || rhythm->link == ECG_LINK_LOST) {
        rhythm->link = ECG_LINK_FOLLOWING;
    }
    rhythm->last_beat = time;
    rhythm->last_rr = rr;
}

void ecg_rhythm_silence(ecg_state *state)
{
    ecg_rhythm_end_sequences(state);
    end_all(state, FAST, state->rhythm.last_beat);
#if ECG_WITH_CRITICAL_RATES
    state->rhythm.critical.v_beats = 0;
#endif
}

void ecg_rhythm_break(ecg_state *state, uint32_t time)
{
    ecg_rhythm *rhythm = &state->rhythm;
    ecg_rhythm_end_sequences(state);
    if (rhythm->link == ECG_LINK_FOLLOWING) {
        rhythm->link = ECG_LINK_HELD;
        rhythm->broke_at = time;
    }
}

ECG_OUT_OF_LINE void ecg_rhythm_let_go(ecg_state *state)
{
    ecg_rhythm *rhythm = &state->rhythm;
    end_all(state, LASTING, rhythm->broke_at);
    rhythm->link = ECG_LINK_LOST;
#if ECG_WITH_CRITICAL_RATES
    rhythm->critical.v_beats = 0;
    rhythm->critical.rr[rhythm->critical.newest % ECG_CRITICAL_BEATS] = 0;
#endif
}

void ecg_rhythm_forget(ecg_state *state)
{
    ecg_rhythm_stop(state, state->rhythm.last_beat);
#if ECG_WITH_AF
    state->rhythm.af.seen = 0;
#endif
}

void ecg_rhythm_stop(ecg_state *state, uint32_t time)
{
    ecg_rhythm_break(state, time);
    ecg_rhythm_let_go(state);
}
