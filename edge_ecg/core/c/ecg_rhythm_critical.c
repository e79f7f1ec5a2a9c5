/*
 * Ventricular tachycardia and the extreme rates. As in the PhysioNet/CinC Challenge 2015, the rate
 * of N beats is the mean of the N - 1 intervals between them, so an irregular rhythm counts too.
 */
#include "ecg_rhythm.h"

#if ECG_WITH_CRITICAL_RATES
#define MINUTE INT32_C(61440)
#define LONG_AGO (UINT32_C(1) << 22) /* before any window; keeps `from` within reach of the clock */
#define SAME_SHAPE 160 /* correlation */
#define SHAPE_MARGIN 20 /* by which a beat must be more like the run than the dominant beat is */

/* Whether the beat belongs to a ventricular run. The classifier judges a beat against the patient's
 * usual ones, which a long run replaces. So the run goes on for as long as its shape does. */
static bool is_ventricular(ecg_state *state, int32_t rr, char aami, const ecg_context *context)
{
    ecg_critical *critical = &state->rhythm.critical;
    const int16_t *qrs = &context->window[ECG_WINDOW_R - ECG_QRS_R];
    bool open = ecg_is_open(state, ECG_EVENT_VT);
    if (aami != 'V') {
        /* Until it is VT, only a fast beat may join it against its label. */
        bool fast = aami != 'Q' && rr * state->critical_limits.vt_bpm < MINUTE;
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
        int32_t excess = MINUTE - rr * bpm;
        if (kind == ECG_EVENT_EXTREME_BRADYCARDIA) {
            excess = ecg_min(-excess, MINUTE / 2); /* so that one pause is not enough */
        }
        /* No episode opens on an interval far inside the limit, which spares most beats the loop. */
        if (rr == 0 || (i == 0 && excess < -MINUTE / 2 && !open)) {
            ecg_rhythm_set(state, kind, false, time - LONG_AGO);
            return;
        }
        total += excess + (open ? MINUTE / 16 : 0);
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
    /* A guess in noise makes no rate. */
    bool timed = rr != 0 && (state->rhythm.noise <= 0 || aami == 'V');
    int beats = timed || open ? critical->v_beats : 0;
    bool ventricular = is_ventricular(state, rr, aami, context);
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
