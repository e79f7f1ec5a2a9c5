/* The signal-quality gate: gaps, flat lines and noise are unusable; a quiet baseline is a pause. */
#include "ecg_rhythm.h"
#include "ecg_wave.h"

#define FLAT_SLOPE 64     /* signal units a tick: what is left of a constant input */
#define SETTLING_TICKS 12 /* of a step into a flat line */
#define STILL_TICKS 24
#define RAIL_STEP (INT32_C(1) << 21) /* half a millivolt */
#define FLAT_LEAST_TICKS 160
#define FLAT_MOST_TICKS 300
#define GAP_BEFORE 48       /* margins in which the edge of a gap could pass for a beat */
#define GAP_AFTER 64
#define BEAT_REACH 200 /* a beat vouches for the signal this far to either side */
#define T_WAVE_END 512 /* noise before this hides no further beat */
#define LONG_SILENCE 1536
#define ACTIVITY_SHIFT 6 /* the waveform network sees the mean slope of half a second */
#define QRS_TICKS 32     /* for which a beat can be loud */
#define LOUD_TICKS 128
#define QUIET 512      /* level: in a pause the envelope stays under a quarter of a beat's */
#define NO_SIGNAL 3072 /* this long without a first beat */
#define DOUBT_STEP 96
#define DOUBT_LEAST (-384)
#define DOUBT_MOST 192
#define DOUBT_AT_START 80
#define SURE_BEAT 32 /* logit, Q4 */
#define LONG_UNUSABLE 20480
#define LONG_AGO (INT32_C(1) << 28)

/* For a model with no waveform network: how long the input has been louder than usual. */
static void follow_loudness(ecg_state *state, int32_t slope)
{
    ecg_quality *quality = &state->quality;
    quality->activity += (slope - quality->activity) >> 3;
    if (state->beats.waiting) {
        /* What stays loud may have replaced the ECG, and is slow to become usual. */
        int shift = state->detector.beats < 4 ? 7 : quality->loud_ticks < QRS_TICKS ? 10 : 13;
        quality->activity_usual += (slope - quality->activity_usual) >> shift;
    }
    bool loud = quality->activity - quality->activity_usual > quality->activity_usual >> 1;
    quality->loud_ticks = (uint8_t)ecg_clamp(quality->loud_ticks + (loud ? 1 : -4), 0, LOUD_TICKS);
}

bool ecg_quality_screen(ecg_state *state, int32_t value, bool valid)
{
    ecg_quality *quality = &state->quality;
    int32_t slope = valid ? ecg_abs((value >> 1) - (quality->previous >> 1)) : 0;
    quality->previous = value;
    if (ECG_HAS_WAVE(state)) {
        quality->activity += (slope - quality->activity) >> ACTIVITY_SHIFT;
    } else {
        follow_loudness(state, slope);
    }
    if (!valid || slope >= FLAT_SLOPE / 2) {
        quality->flat_ticks = 0;
    } else if (quality->flat_ticks < FLAT_MOST_TICKS) {
        quality->flat_ticks++;
    }
    /* A very clean, slow ECG is constant between beats, but not for a whole interval, and it comes
     * back to where it lay. An input that swings to a rail does not. */
    int32_t back = quality->flat_ticks + SETTLING_TICKS;
    if (quality->flat_ticks == STILL_TICKS) {
        if (ecg_abs((value >> 1) - (quality->rest >> 1)) > RAIL_STEP / 2) {
            quality->flat_ticks = FLAT_MOST_TICKS;
        }
        quality->rest = value;
    }
    bool flat = quality->flat_ticks >= FLAT_LEAST_TICKS &&
                (quality->flat_ticks == FLAT_MOST_TICKS ||
                 (state->beats.intervals != 0 &&
                  ecg_level((uint32_t)quality->flat_ticks * ECG_TICK) > state->detector.rr_mean));
    if (valid && !flat) {
        return quality->flat_ticks < FLAT_LEAST_TICKS;
    }
    if (!quality->gap) {
        quality->gap = true;
        quality->gap_from = state->now - (valid ? (uint32_t)back * ECG_TICK : 0) - GAP_BEFORE;
    }
    quality->gap_until = state->now + GAP_AFTER;
    return false;
}

bool ecg_quality_in_gap(const ecg_state *state, uint32_t time)
{
    return state->quality.gap && ecg_after(time, state->quality.gap_from) >= 0;
}

static void close_gate(ecg_state *state, uint32_t time)
{
    ecg_quality *quality = &state->quality;
    if (!quality->unusable) {
        quality->since = ecg_after(time, quality->since) > 0 ? time : quality->since;
        quality->unusable = true;
        quality->beating = quality->vouched = false;
        ecg_rhythm_break(state, quality->since);
        ecg_episode(state, ECG_EVENT_UNUSABLE, true, quality->since);
    }
}

void ecg_quality_close(ecg_state *state)
{
    /* A pause that was already called stays one, up to where the noise began. */
    bool paused = ecg_is_open(state, ECG_EVENT_PAUSE);
    uint32_t reach = state->quality.since + (state->quality.beating ? BEAT_REACH : 0);
    close_gate(state, paused ? state->now - ECG_LOOKAHEAD : reach);
}

void ecg_quality_weigh(ecg_state *state, int32_t noise_logit)
{
    int32_t doubt = state->quality.doubt + ecg_clamp(noise_logit, -DOUBT_STEP, DOUBT_STEP);
    state->quality.doubt = (int16_t)ecg_clamp(doubt, DOUBT_LEAST, DOUBT_MOST);
}

bool ecg_quality_admit(ecg_state *state, uint32_t time)
{
    ecg_quality *quality = &state->quality;
    if (ecg_quality_in_gap(state, time) || ECG_WITHHOLDING(state) ||
        (ECG_HAS_WAVE(state) && !quality->beating && ecg_after(time, quality->since) <= 0)) {
        return false;
    }
    /* In long, unbroken noise the network's doubt dips now and then, so the detector must agree to end that. */
    bool stale = ECG_HAS_WAVE(state) && quality->unusable && ecg_after(time, quality->since) > LONG_UNUSABLE &&
                 time - quality->gap_until > LONG_UNUSABLE;
    if (quality->doubt + (quality->beating ? 0 : DOUBT_AT_START) > 0 ||
        (stale && state->beats.context.evidence <= SURE_BEAT)) {
        ecg_quality_close(state);
        return false;
    }
    if (quality->unusable) {
        /* Signal that came back cleanly was usable from the end of the gap. */
        uint32_t from = time - quality->gap_until < NO_SIGNAL ? quality->gap_until : time - BEAT_REACH;
        quality->unusable = false;
        ecg_episode(state, ECG_EVENT_UNUSABLE, false,
                    ecg_after(from, quality->since) > 0 ? from : quality->since);
    }
    quality->beating = true;
    return true;
}

/* Whether something other than a standstill may be why no beat is found. */
static bool murky(const ecg_state *state)
{
    const ecg_detector *detector = &state->detector;
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state)) {
        /* Once a pause is called, a knock does not end it. */
        return ecg_after(state->wave.calm_since, state->quality.since) > T_WAVE_END &&
               !ecg_is_open(state, ECG_EVENT_PAUSE);
    }
#endif
    /* Without beats a connected lead grows quieter; a loose one picks up hum, noise and jolts. */
    return state->quality.loud_ticks > LOUD_TICKS / 2 ||
           detector->rejected_size > detector->beat_size + QUIET / 2 ||
           detector->floor > detector->beat_size - QUIET;
}

void ecg_quality_tick(ecg_state *state)
{
    ecg_quality *quality = &state->quality;
    uint32_t time = state->now - ECG_LOOKAHEAD;
    int32_t silence = ecg_after(time, quality->since);
    if (silence > LONG_AGO) { /* keeps differences of times in range for ever */
        quality->since = time - (uint32_t)LONG_AGO;
    }

    bool withholding = ECG_WITHHOLDING(state);
    bool listening = quality->beating || (ECG_WITH_WAVE && quality->vouched); /* for a pause */
    if (ecg_quality_in_gap(state, time)) {
        ecg_beats_release(state, 0);
        state->beats.linked = false;
        state->detector.last_beat = time; /* a gap is no reason to forget the patient */
        if (!withholding) { /* fibrillation outlasts a short gap */
            close_gate(state, listening ? quality->gap_from : quality->since);
        }
        quality->gap = ecg_after(time, quality->gap_until) < 0;
        quality->gap_from = time;
    } else if (state->beats.waiting) {
        if (ecg_after(time, state->beats.time) >= ECG_LONGEST_WAIT) {
            ecg_beats_release(state, ECG_LONGEST_WAIT);
        }
    } else if (withholding) {
        return;
    } else if (!listening) {
        if (silence > NO_SIGNAL) {
            ecg_quality_close(state);
        }
    } else if (silence > LONG_SILENCE) {
        if (quality->doubt > 0 || murky(state)) {
            ecg_quality_close(state);
        } else if (quality->flat_ticks < FLAT_LEAST_TICKS / 2) {
            ecg_rhythm_silence(state, time);
        }
    }
}
