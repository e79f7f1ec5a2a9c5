/*
 * Ventricular tachycardia and the extreme rates. As in the PhysioNet/CinC Challenge 2015, the rate
 * of N beats is the mean of the N - 1 intervals between them, so an irregular rhythm counts too.
 */
#include "ecg_rhythm.h"

#if ECG_WITH_CRITICAL_RATES
#define MINUTE_Q10 INT32_C(61440)
#define LONG_AGO_Q10 (UINT32_C(1) << 22) /* before any window; keeps `from` within reach of the clock */
#define SHORTEST_RR_Q10 256 /* 240 a minute: unlike beats that are faster are an artefact's edges */
#define RESTING_BEATS 16 /* of the running means */
#define RUN_BEATS 8
/* Correlations. */
#define SAME_SHAPE 160
#define SHAPE_MARGIN 20 /* by which a beat must be more like the run than the dominant beat is */
#define REPEATS 176
#define UNLIKE 150
/* Levels. */
#define ABRUPT 64    /* 19% */
#define WIDE 640     /* of ecg_breadth: a complex of about 130 ms */
#define UNSEEN 1024  /* of beats that come with no waveform, so that their labels alone count */
#define VT_SCORE 620 /* of the breadth, and three quarters of the rise in rate */
#define VT_HOLD 32
#define FAINT 540    /* of the clarity: 13 dB above the noise */

/* Whether the beat could belong to a ventricular run. The classifier judges a beat against the patient's
 * usual ones, which a long run replaces. So the run goes on for as long as its shape does. */
static ECG_OUT_OF_LINE bool joins_run(ecg_state *state, int32_t rr, char aami, const ecg_context *context)
{
    ecg_critical *critical = &state->rhythm.critical;
    const int16_t *qrs = &context->window[ECG_WINDOW_R - ECG_QRS_R];
    bool open = ecg_is_open(state, ECG_EVENT_VT);
    if (aami != 'V') {
        /* Until it is VT, only a fast beat may join it against its label. */
        bool fast = aami != 'Q' && rr * state->critical_limits.vt_bpm < MINUTE_Q10;
        return critical->v_beats != 0 && (open || fast) &&
               ecg_correlation(qrs, critical->v_shape) > critical->v_correlation;
    }
    if (!open) {
        for (int i = 0; i < ECG_QRS; i++) {
            critical->v_shape[i] = qrs[i];
        }
        critical->v_correlation = (int16_t)ecg_max(context->like_dominant + SHAPE_MARGIN, SAME_SHAPE);
    }
    return true;
}

/* Follows the mean rate of the last `beats` beats, up to `time`. An episode spans the intervals
 * that are themselves beyond the limit, and lasts until the mean is a sixteenth inside it. */
static ECG_OUT_OF_LINE void follow(ecg_state *state, int kind, uint32_t time, int32_t bpm, int beats)
{
    ecg_critical *critical = &state->rhythm.critical;
    bool open = ecg_is_open(state, kind);
    uint32_t at = time, start = time, end = time;
    int32_t total = 0;
    for (int i = 0; i < beats - 1; i++) {
        int32_t rr = critical->rr[(uint8_t)(critical->newest - i) % ECG_CRITICAL_BEATS];
        int32_t excess = MINUTE_Q10 - rr * bpm;
        if (kind == ECG_EVENT_EXTREME_BRADYCARDIA) {
            excess = ecg_min(-excess, MINUTE_Q10 / 2); /* so that one pause is not enough */
        }
        /* No episode opens on an interval far inside the limit, which spares most beats the loop. */
        if (rr == 0 || (i == 0 && excess < -MINUTE_Q10 / 2 && !open)) {
            ecg_rhythm_set(state, kind, false, time - LONG_AGO_Q10);
            return;
        }
        total += excess + (open ? MINUTE_Q10 / 16 : 0);
        at -= (uint32_t)rr;
        if (excess > 0) {
            start = at;
        } else if (start == time) {
            end = at;
        }
    }
    if (total > 0 || open) {
        ecg_rhythm_set(state, kind, true, open ? end : start);
        ecg_rhythm_set(state, kind, total > 0, end);
    }
}

void ecg_rhythm_critical(ecg_state *state, uint32_t time, uint16_t rr, char aami,
                         const ecg_context *context)
{
    ecg_critical *critical = &state->rhythm.critical;
    const ecg_critical_limits *limits = &state->critical_limits;
    bool open = ecg_is_open(state, ECG_EVENT_VT);
    int32_t breadth = context->amplitude != 0 ? ecg_breadth(context->window) : UNSEEN;
    int32_t level = ecg_level(rr != 0 ? rr : context->rr_next);
    int32_t rise = ecg_clamp(critical->resting_rr - level, -ECG_OCTAVE, ECG_OCTAVE);
    int32_t alike = ecg_max(context->like_previous, context->like_next);
    /* Whatever their label, like beats that are all at once faster and wider are ventricular. */
    if (rise > ABRUPT && breadth > ecg_max(WIDE, critical->resting_breadth + ABRUPT) &&
        (alike > REPEATS || (ecg_rhythm_in_v_run(state) && rr > SHORTEST_RR_Q10))) {
        aami = 'V';
    }
    /* A guess in noise makes no rate, and faint peaks in it that are unlike each other make no run. */
    bool timed = rr != 0 && (state->rhythm.noise <= 0 || aami == 'V');
    bool motion = breadth != UNSEEN && context->clarity < FAINT && alike < UNLIKE && context->noise > ECG_SOME_NOISE;
    int beats = timed || open ? critical->v_beats : 0;
    bool ventricular = joins_run(state, rr, aami, context);
    if (ventricular) {
        /* Narrow beats at a rate that rose gradually are not VT. */
        ecg_follow(&critical->v_score, breadth + 3 * rise / 4, open ? RUN_BEATS : beats + 1);
        ventricular = open ? critical->v_score > VT_SCORE - VT_HOLD
                           : !motion && (beats < limits->vt_beats - 1 || critical->v_score > VT_SCORE);
    }
    bool learning = state->machine.status.state == ECG_SIGNAL_LEARNING || critical->resting_rr == 0;
    if (learning || !ventricular || critical->v_score < VT_SCORE) {
        ecg_follow(&critical->resting_rr, level, learning ? 1 : RESTING_BEATS);
        ecg_follow(&critical->resting_breadth, breadth, learning ? 1 : RESTING_BEATS);
    }
    /* An episode outlasts a beat or two of another shape, such as a capture or a fusion. */
    beats = ventricular ? beats + 1 : open ? beats - limits->vt_beats / 2 : 0;
    critical->v_beats = (uint8_t)ecg_clamp(beats, 0, limits->vt_beats);
    if (timed) {
        critical->rr[++critical->newest % ECG_CRITICAL_BEATS] = rr;
        follow(state, ECG_EVENT_EXTREME_BRADYCARDIA, time, limits->extreme_bradycardia_bpm,
               limits->extreme_bradycardia_beats);
        follow(state, ECG_EVENT_EXTREME_TACHYCARDIA, time, limits->extreme_tachycardia_bpm,
               limits->extreme_tachycardia_beats);
        if (ventricular && (open || beats >= limits->vt_beats)) {
            follow(state, ECG_EVENT_VT, time, limits->vt_bpm, limits->vt_beats);
        }
    }
    if (beats <= 0) {
        ecg_rhythm_set(state, ECG_EVENT_VT, false, open ? state->rhythm.from[ECG_EVENT_VT] : time);
    }
}
#endif
