/* Keeps the context of the newest beat, and reports the beat once the next one is known. */
#include "ecg_evidence.h"

#define QRS_START (ECG_WINDOW_R - ECG_QRS_R)
#define PREMATURE 40 /* level: 10% early */
#define MOST_TRUST 32
#define LONG_RR 128  /* level: 41% over the mean interval */
#define WAVES_APART 8 /* ticks, at most, between two waves of one complex */

static const uint8_t region_start[ECG_REGIONS + 1] = {6, 32, 54, 88};

/* Moves towards the value that `down` in `up + down` inputs exceed. */
static ECG_OUT_OF_LINE void track(int16_t *quantile, int32_t value, int32_t up, int32_t down)
{
    *quantile = (int16_t)(*quantile + ecg_clamp(value - *quantile, -down, up));
}

static bool dominant_shaped(const ecg_context *context, int32_t correlation)
{
    return correlation > context->like_usual - ECG_USUAL_SHAPE_MARGIN;
}

static void learn_intervals(ecg_beats *beats)
{
    ecg_context *context = &beats->context;
    int32_t rr = ecg_level(context->rr[0]);
    int32_t seen = beats->intervals;
    int32_t haste = 1 + 16 / seen;
    ecg_follow(&context->rr_slow, rr, ecg_min(seen, 32));
    track(&context->rr_long, rr, 8 * haste, 2 * haste);
    if (dominant_shaped(context, context->like_dominant) &&
        dominant_shaped(context, context->previous_like_dominant)) {
        ecg_follow(&context->rr_normal, ecg_clamp(rr, context->rr_normal - 48 * haste,
                                                  context->rr_normal + 48 * haste), 4);
        int32_t change = ecg_abs(rr - ecg_level(context->rr[1]));
        int32_t step = haste + context->rr_jitter / 16;
        track(&context->rr_jitter, change, step, step);
    }
}

static ECG_OUT_OF_LINE void learn_shape(ecg_beats *beats)
{
    ecg_context *context = &beats->context;
    int32_t haste = 1 + 16 / (context->beats + 1);
    int32_t rr = ecg_level(context->rr[0]);
    bool usual = dominant_shaped(context, context->like_dominant);
    bool early = rr < context->rr_slow - PREMATURE || rr < ecg_level(context->rr_next) - 2 * PREMATURE;
    bool competitor = !usual && context->like_dominant < 160 && context->like_odd > context->like_dominant + 40;
    if (usual) {
        ecg_follow(&context->p_like_usual, context->p_like_dominant, ecg_min(context->beats + 1, 8));
    } else {
        for (int i = 0; i < ECG_QRS; i++) {
            beats->odd[i] = context->window[QRS_START + i];
        }
    }
    if (early) {
        return;
    }
    int32_t limit = 1 + (int32_t)context->amplitude * haste / 48;
    int shift = context->beats < 8 ? 1 : 3;
    /* A shape that has come on time more often than the dominant one replaces it outright. */
    beats->trust = (int8_t)ecg_min(beats->trust + usual - competitor, MOST_TRUST);
    if (beats->trust <= 0 && competitor) {
        beats->trust = 1;
        limit = UINT16_MAX;
        shift = 0;
    }
    ecg_approach(context->dominant, context->window, ECG_WINDOW, shift, limit);
    track(&context->like_usual, context->like_dominant, 2 * haste, haste);
    for (int k = 0; k < ECG_REGIONS; k++) {
        track(&context->distance_usual[k], context->distance[k], 8 * haste, 8 * haste);
    }
}

void ecg_beats_release(ecg_state *state, uint16_t rr_next)
{
    ecg_beats *beats = &state->beats;
    ecg_context *context = &beats->context;
    if (!beats->waiting) {
        return;
    }
    beats->waiting = false;
    context->rr_next = (uint16_t)ecg_min(rr_next ? rr_next : context->rr[0], ECG_LONGEST_WAIT_Q10);
    if (beats->intervals == 0) { /* the interval to come stands in for those never seen */
        for (int i = 0; i < ECG_RR_HISTORY; i++) {
            context->rr[i] = context->rr_next;
        }
        context->rr_normal = context->rr_slow = context->rr_long = ecg_level(context->rr_next);
    }
    if (ECG_IN_TRAIN(beats)) {
        context->noise = context->paced = ECG_LOGIT_FLOOR;
    }
    /* A flat line is found late, and its edge may have passed for a beat. */
    if (!ecg_fault_lasts(state) || ecg_after(beats->time, state->evidence.fault_from) < 0) {
        ecg_report_beat(state, ECG_WITH_WAVE && rr_next == ECG_NO_NEXT_BEAT);
    }
    if (beats->timed) {
        learn_intervals(beats);
    }
    if (state->machine.status.state == ECG_SIGNAL_LEARNING) {
        /* The silence after an amplifier's first jolt is no interval, and would take minutes to fade. */
        context->rr_long = (int16_t)ecg_min(context->rr_long, context->rr_slow + LONG_RR);
    }
    learn_shape(beats);
    context->beats = (int16_t)ecg_min(context->beats + 1, 255);
}

void ecg_beats_tick(ecg_state *state)
{
    ecg_beats *beats = &state->beats;
    uint32_t time = state->now - ECG_LOOKAHEAD_Q10;
    /* Where the network hears noise, a first beat counts only with a second one, even at 20 a minute. */
    bool patient = ECG_WITH_WAVE && beats->context.beats == 0 && beats->context.noise > ECG_SOME_NOISE;
    int32_t wait = patient ? ECG_FIRST_WAIT_Q10 : ECG_LONGEST_WAIT_Q10;
    if (ecg_in_fault(state, time)) {
        ecg_beats_release(state, 0);
        beats->linked = false;
        state->detector.last_beat = time; /* a gap is no reason to forget the patient */
    } else if (ecg_after(time, beats->time) >= wait) {
        ecg_beats_release(state, ECG_NO_NEXT_BEAT);
    }
}

/* Beats are timed by a turn in the dominant beat's direction. In noise that can come to be the foot
 * of the R wave, and beats that are still timed by its tip then look ventricular. So a clearly
 * sharper turn the other way takes over, and the dominant beat gives way to one timed by that. */
static void find_polarity(ecg_beats *beats)
{
    const int16_t *peak = &beats->context.dominant[ECG_WINDOW_R];
    int32_t polarity = 2 * (int32_t)peak[0] < (int32_t)peak[-4] + peak[4] ? -1 : 1;
    int32_t own = polarity * ecg_turn(peak);
    beats->context.polarity = (int16_t)polarity;
    for (int i = -WAVES_APART; i <= WAVES_APART; i++) {
        if (-polarity * ecg_turn(peak + i) > own + (own >> 2)) {
            beats->context.polarity = (int16_t)-polarity;
            beats->trust = 0;
        }
    }
}

static ECG_OUT_OF_LINE void measure_shape(ecg_context *context)
{
    context->amplitude = ecg_saturate16(ecg_range(&context->dominant[QRS_START], ECG_QRS) + 1);
    context->previous_like_dominant = context->like_dominant;
    context->like_dominant = ecg_correlation(&context->window[QRS_START], &context->dominant[QRS_START]);
    context->p_like_dominant =
        ecg_correlation(&context->window[ECG_P_START], &context->dominant[ECG_P_START]);
    for (int k = 0; k < ECG_REGIONS; k++) {
        /* Slopes over 4 ticks ignore the baseline and most muscle noise. */
        int start = region_start[k];
        int32_t total = context->amplitude / 16 + 1 +
                        ecg_line_length_apart(&context->window[start], &context->dominant[start],
                                              region_start[k + 1] - start, 4);
        context->distance_previous[k] = context->distance[k];
        context->distance[k] =
            (int16_t)(ecg_level((uint32_t)total) - ecg_level((uint32_t)context->amplitude));
    }
}

ECG_OUT_OF_LINE void ecg_beats_add(ecg_state *state, uint32_t time, int32_t evidence, int32_t clarity, bool sharp)
{
    ecg_beats *beats = &state->beats;
    ecg_context *context = &beats->context;
    int16_t qrs[ECG_QRS];
    ecg_signal_copy(state, time - ECG_QRS_R * ECG_TICK_Q10, qrs, ECG_QRS);
    uint16_t rr = (uint16_t)(time - beats->time < ECG_LONGEST_RR_Q10 ? time - beats->time : ECG_LONGEST_RR_Q10);
    int16_t alike = ecg_correlation(qrs, &context->window[QRS_START]);
    context->like_next = alike;
    context->next_like_dominant = ecg_correlation(qrs, &context->dominant[QRS_START]);
    if (ECG_WITH_WAVE) {
        bool train = sharp && alike > ECG_TRAIN_ALIKE && rr < ECG_FIRST_WAIT_Q10;
        beats->train = (uint8_t)((beats->train << 1 | train) & 3);
    }
    ecg_beats_release(state, rr);

    beats->timed = beats->linked;
    if (beats->timed) {
        for (int i = ECG_RR_HISTORY - 1; i > 0; i--) {
            context->rr[i] = context->rr[i - 1];
        }
        context->rr[0] = rr;
        beats->intervals = (uint8_t)ecg_min(beats->intervals + 1, 255);
    }
    beats->time = time;
    beats->waiting = beats->linked = true;

    ecg_signal_copy(state, time - ECG_WINDOW_R * ECG_TICK_Q10, context->window, ECG_WINDOW);
    ecg_remove_mean(context->window, ECG_WINDOW);
    if (context->beats == 0) {
        for (int i = 0; i < ECG_WINDOW; i++) {
            context->dominant[i] = context->window[i];
        }
        context->rr[0] = 1024;
        context->like_dominant = context->like_usual = alike = 208;
    }
    find_polarity(beats);
    measure_shape(context);
    context->like_previous = alike;
    context->like_odd = ecg_correlation(qrs, beats->odd);
    /* Until a next beat is found, it is taken to be a usual one. */
    context->like_next = context->like_dominant;
    context->next_like_dominant = context->like_usual;
    context->evidence = (int16_t)ecg_min(evidence, 160);
    context->clarity = (int16_t)clarity;
    context->noise = context->paced = ECG_LOGIT_FLOOR;
}
