/* Rhythm events from the sequence of reported beats, and what a break in the signal ends. */
#include "ecg_rhythm.h"

#define MOST_NOISE 36 /* logit in Q4; with the next, noise is remembered for 12 beats at most */
#define NOISE_FADES 3 /* a beat */
#define SURE_NOISE 12 /* under this, it may be a ventricular run that looks like noise */
#define FAST (ECG_BIT(TACHYCARDIA) | ECG_BIT(VT) | ECG_BIT(EXTREME_TACHYCARDIA))
/* These outlast a short break. */
#define LASTING (FAST | ECG_BIT(AF) | ECG_BIT(BRADYCARDIA) | ECG_BIT(EXTREME_BRADYCARDIA))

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

void ecg_rhythm_stop(ecg_state *state, uint32_t time)
{
    ecg_rhythm_break(state, time);
    ecg_rhythm_let_go(state);
}
