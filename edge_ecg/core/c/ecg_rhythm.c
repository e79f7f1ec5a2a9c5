/* Rhythm events from the sequence of reported beats: silences, and what a break in the signal ends. */
#include "ecg_rhythm.h"

#define MOST_NOISE 36 /* logit in Q4; with the next, noise is remembered for 12 beats at most */
#define NOISE_FADES 3 /* a beat */
#define SURE_NOISE 12 /* under this, it may be a ventricular run that looks like noise */
#define BIT(kind) (1u << ECG_EVENT_##kind)
#define SILENCES (BIT(PAUSE) | BIT(ASYSTOLE))
#define FAST (BIT(TACHYCARDIA) | BIT(VT) | BIT(EXTREME_TACHYCARDIA))
/* These outlast a short break. */
#define LASTING (FAST | BIT(AF) | BIT(BRADYCARDIA) | BIT(EXTREME_BRADYCARDIA))

ECG_OUT_OF_LINE void ecg_rhythm_set(ecg_state *state, int kind, bool active, uint32_t time)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (ecg_after(time, rhythm->from[kind]) > 0) {
        rhythm->from[kind] = time;
    }
    rhythm->count[kind] = 0;
    ecg_episode(state, kind, active, rhythm->from[kind]);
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
    if (rr != 0) {
        ecg_rhythm_silence(state, time);
    }
    end_all(state, SILENCES, time);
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
    ecg_rhythm_ectopy(state, time, aami);
    if (rr != 0) {
        ecg_rhythm_rate(state, rr);
    }
    (void)context;
#if ECG_WITH_CRITICAL_RATES
    if (state->config->critical_rates) {
        ecg_rhythm_critical(state, time, rr, aami, context);
    }
#endif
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

static ECG_OUT_OF_LINE void call_silence(ecg_state *state, int kind, uint32_t time, int32_t limit_ms)
{
    uint32_t since = state->rhythm.from[kind];
    if (ecg_after(time, since) >= limit_ms * 128 / 125) {
        ecg_rhythm_end_sequences(state);
        end_all(state, FAST, state->rhythm.last_beat);
#if ECG_WITH_CRITICAL_RATES
        state->rhythm.critical.v_beats = 0;
#endif
        ecg_episode(state, kind, true, since);
    }
}

void ecg_rhythm_silence(ecg_state *state, uint32_t time)
{
    call_silence(state, ECG_EVENT_PAUSE, time, state->limits.pause_ms);
    call_silence(state, ECG_EVENT_ASYSTOLE, time, state->critical_limits.asystole_ms);
}

void ecg_rhythm_resume(ecg_state *state, uint32_t time)
{
    state->rhythm.from[ECG_EVENT_PAUSE] = state->rhythm.from[ECG_EVENT_ASYSTOLE] = time;
}

void ecg_rhythm_break(ecg_state *state, uint32_t time)
{
    ecg_rhythm *rhythm = &state->rhythm;
    ecg_rhythm_end_sequences(state);
    end_all(state, SILENCES, time);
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
