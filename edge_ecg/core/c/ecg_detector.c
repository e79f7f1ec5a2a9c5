/*
 * Decides which candidates are beats.
 *
 * A candidate is judged only once the second after it is known, so the decision is its own
 * search-back: a small peak where a beat is due is taken when nothing better follows. A small
 * trained scorer stands in for a threshold. It weighs size against the adaptive beat and noise
 * levels, with timing, slope (which tells a T wave), shape and the competitors that follow.
 */
#include "ecg_evidence.h"

#define LEAST_HEIGHT_UV 120 /* a smaller complex needs the network's word */
#define PATIENCE_Q10 8192 /* of unusable signal, after which the levels may be an artefact's */
#define UNSURE_ECG (-40) /* of the sum of the logits that it is no ECG, Q4 */
#define ONE_SECOND 2560 /* as a level */
#define OCTAVE ECG_OCTAVE

typedef struct judgement {
    int32_t verdict; /* logit of a beat, Q4 */
    int32_t own;     /* the same by the scorer alone */
    bool sharp;      /* it is a sharp complex, where the network sees noise or no ECG */
} judgement;

/* The largest and best-shaped later candidate within a range of delays. */
static const ecg_candidate *competitor(const ecg_detector *detector, int32_t from, int32_t until)
{
    const ecg_candidate *best = 0;
    for (int i = 1; i < detector->count; i++) {
        const ecg_candidate *other = &detector->queue[i];
        int32_t delay = (int16_t)(other->time - detector->queue[0].time);
        if (delay >= from && delay < until &&
            (!best || other->size + 2 * other->correlation > best->size + 2 * best->correlation)) {
            best = other;
        }
    }
    return best;
}

/* Writes the near competitor's features, or the far one's if `feature` is moved on by their distance. */
static void describe_competitor(const ecg_state *state, const ecg_candidate *other, uint32_t time,
                                const int16_t *qrs, int32_t since, int16_t *feature)
{
    const ecg_detector *detector = &state->detector;
    int32_t delay = other ? ecg_max((int16_t)(other->time - (uint16_t)time), 32) : 1024;
    int16_t alike = 0;
    if (other) {
        int16_t other_qrs[ECG_QRS];
        ecg_signal_copy(state, (uint32_t)other->time - ECG_QRS_R * ECG_TICK_Q10, other_qrs, ECG_QRS);
        alike = ecg_correlation(qrs, other_qrs);
    }
    int32_t miss = ecg_level((uint32_t)(since + delay)) - detector->rr_mean;
    feature[ECG_DETECTOR_NEAR_SMALLER] =
        (int16_t)(other ? detector->queue[0].size - other->size : 4 * OCTAVE);
    feature[ECG_DETECTOR_NEAR_LIKE_USUAL] = (int16_t)(other ? 4 * other->correlation - 512 : -512);
    feature[ECG_DETECTOR_NEAR_LIKE_THIS] = (int16_t)(4 * alike - 512);
    feature[ECG_DETECTOR_NEAR_DELAY] = (int16_t)(ecg_level((uint32_t)delay) - detector->rr_mean);
    feature[ECG_DETECTOR_NEAR_LATE] = (int16_t)(2 * miss);
    feature[ECG_DETECTOR_NEAR_OFF_TIME] = (int16_t)ecg_min(4 * ecg_abs(miss), 2 * OCTAVE);
}

/* Whether the complex turns as sharply as a QRS complex does, and comes back to where it began.
 * A pulse wave is rounder, a pacing spike is sharper, and an edge does not come back. */
static bool is_sharp(const int16_t *qrs)
{
    int32_t range = ecg_range(qrs, ECG_QRS), bend = 0;
    for (int i = 2; i < ECG_QRS; i++) {
        bend = ecg_max(bend, ecg_abs(qrs[i] - 2 * (int32_t)qrs[i - 1] + qrs[i - 2]));
    }
    return range > LEAST_HEIGHT_UV && 4 * ecg_abs((int32_t)qrs[0] - qrs[ECG_QRS - 1]) < range &&
           9 * bend > range && 4 * bend < 3 * range;
}

static ECG_OUT_OF_LINE void learn_beat(ecg_detector *detector, int32_t since, int16_t sharpness)
{
    const ecg_candidate *beat = &detector->queue[0];
    int32_t weight = ecg_min(detector->beats + 1, 8);
    /* One artefact lifts the level by an eighth of an octave at most. */
    ecg_follow(&detector->beat_size, ecg_min(beat->size, detector->beat_size + OCTAVE), weight);
    ecg_follow(&detector->beat_sharpness, sharpness, weight);
    ecg_follow(&detector->beat_correlation, 4 * beat->correlation - 512, weight);
    if (since < ECG_LONGEST_RR_Q10) {
        int16_t rr = ecg_level((uint32_t)since);
        weight = ecg_clamp(detector->beats, 1, 8);
        ecg_follow(&detector->rr_mean, rr, weight);
        ecg_follow(&detector->rr_spread, ecg_abs(rr - detector->rr_mean), 8);
        detector->rr_last = rr;
    }
    detector->last_size = beat->size;
    detector->rejected_size = 0;
    detector->beats = (uint8_t)ecg_min(detector->beats + 1, 16);
}

/* Judges the oldest candidate, and learns from it. Returns false, and does neither, if it has to
 * wait for the waveform network to catch up. */
static ECG_OUT_OF_LINE bool judge(ecg_state *state, uint32_t time, int32_t since, judgement *found)
{
    ecg_detector *detector = &state->detector;
    const ecg_candidate *candidate = &detector->queue[0];
    int32_t size = candidate->size;
    int16_t qrs[ECG_QRS];
    ecg_signal_copy(state, time - ECG_QRS_R * ECG_TICK_Q10, qrs, ECG_QRS);
    int16_t sharpness = (int16_t)(ecg_level((uint32_t)ecg_line_length(qrs, ECG_QRS, 1)) - size);
    if (detector->beats == 0) {
        detector->beat_size = detector->last_size = (int16_t)size;
        detector->beat_sharpness = sharpness;
        detector->noise_size = detector->floor;
        detector->rr_mean = detector->rr_last = ONE_SECOND;
    }
    int32_t peers = 0;
    for (int i = 1; i < detector->count; i++) {
        peers += detector->queue[i].size > size - OCTAVE;
    }
    int32_t wait = ecg_level((uint32_t)since);

    int16_t feature[ECG_DETECTOR_FEATURES]; /* with four more bits than the scorer takes */
    feature[ECG_DETECTOR_OVER_BEATS] = (int16_t)(size - detector->beat_size);
    feature[ECG_DETECTOR_OVER_LAST_BEAT] = (int16_t)(size - detector->last_size);
    feature[ECG_DETECTOR_OVER_NOISE] = (int16_t)(size - detector->noise_size);
    feature[ECG_DETECTOR_OVER_FLOOR] = (int16_t)(size - detector->floor);
    feature[ECG_DETECTOR_OVER_MEAN] = (int16_t)(size - (ecg_level(detector->mean_energy) >> 1));
    feature[ECG_DETECTOR_OVER_REJECTED] = (int16_t)ecg_min(size - detector->rejected_size, 3 * OCTAVE);
    feature[ECG_DETECTOR_SHARPNESS] = (int16_t)(2 * sharpness);
    feature[ECG_DETECTOR_SHARPER] = (int16_t)(2 * (sharpness - detector->beat_sharpness));
    feature[ECG_DETECTOR_HEIGHT] = (int16_t)(2 * (ecg_level((uint32_t)ecg_range(qrs, ECG_QRS)) - size));
    feature[ECG_DETECTOR_LIKE_USUAL] = (int16_t)(4 * candidate->correlation - 512);
    feature[ECG_DETECTOR_LIKE_ODD] = (int16_t)(4 * ecg_correlation(qrs, state->beats.odd) - 512);
    feature[ECG_DETECTOR_BEATS_ALIKE] = detector->beat_correlation;
    feature[ECG_DETECTOR_WAIT] = (int16_t)(2 * (wait - ONE_SECOND));
    feature[ECG_DETECTOR_WAIT_OVER_MEAN] = (int16_t)(2 * (wait - detector->rr_mean));
    feature[ECG_DETECTOR_WAIT_OFF_LAST] =
        (int16_t)ecg_min(4 * ecg_abs(wait - detector->rr_last), 2 * OCTAVE);
    feature[ECG_DETECTOR_RR_SPREAD] = (int16_t)(4 * detector->rr_spread);
    feature[ECG_DETECTOR_BEATS_SEEN] = (int16_t)(32 * detector->beats - 512);
    feature[ECG_DETECTOR_PEERS] = (int16_t)(128 * peers);
    describe_competitor(state, competitor(detector, -ECG_NEAR_Q10, ECG_NEAR_Q10), time, qrs, since, feature);
    describe_competitor(state, competitor(detector, ECG_NEAR_Q10, ECG_LOOKAHEAD_Q10), time, qrs, since,
                        feature + (ECG_DETECTOR_FAR_SMALLER - ECG_DETECTOR_NEAR_SMALLER));

    int8_t features[ECG_DETECTOR_FEATURES + ECG_WITH_WAVE * ECG_ARBITER_FEATURES];
    for (int i = 0; i < ECG_DETECTOR_FEATURES; i++) {
        features[i] = (int8_t)ecg_clamp((feature[i] + 8) >> 4, INT8_MIN, INT8_MAX);
    }
    int32_t logits[2]; /* that this is a beat; that there is only noise */
    ecg_score(&state->config->detector, features, logits);
    found->verdict = found->own = logits[0];
    /* A peak that is all but the same as the dominant beat is a beat, whatever the weights make of it. */
    if (candidate->correlation > ECG_SAME_SHAPE) {
        found->verdict = ecg_max(logits[0], 1);
    }
    bool suspect = ecg_noise_over(state, detector->beats != 0 ? 0 : ECG_CALM, false) ||
                   ecg_fibrillation_over(state, ECG_CALM);
    found->sharp = suspect && is_sharp(qrs);
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state) && !ecg_arbitrate(state, time, features, logits, found->sharp, &found->verdict)) {
        return false;
    }
#endif
#ifdef ECG_TRACING
    uint32_t position = ecg_position(state, time);
    ecg_trace(state, ECG_TRACE_DETECTOR_FEATURES, features, ECG_DETECTOR_FEATURES);
    ECG_TRACE(state, ECG_TRACE_CANDIDATE, position);
#endif

    /* The faint noise in a true pause says nothing against the signal. */
    if (!ECG_HAS_WAVE(state) && (logits[0] > 0 || size > detector->beat_size - 2 * OCTAVE)) {
        ecg_evidence_non_ecg(state, logits[1]);
    }
    if (found->verdict > 0) {
        learn_beat(detector, since, sharpness);
        detector->last_beat = time;
    } else {
        ecg_follow(&detector->noise_size, size, 8);
        detector->rejected_size = (int16_t)ecg_max(detector->rejected_size, size);
    }
    return true;
}

static bool may_be_misled(const ecg_state *state)
{
    const ecg_detector *detector = &state->detector;
    const ecg_machine *machine = &state->machine;
    if (machine->linked) {
        return false;
    }
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state)) {
        /* With nothing but noise to learn from, it would lose the size that tells noise from beats. */
        return !state->beats.waiting && detector->queue[0].logits[0] > 0;
    }
#endif
    /* So it would in a few quiet seconds between beats. */
    return machine->status.reason < ECG_REASON_NOISE || machine->unusable_for > PATIENCE_Q10 ||
           state->evidence.non_ecg_sum > UNSURE_ECG || detector->floor > detector->beat_size - 2 * OCTAVE ||
           detector->rejected_size > detector->beat_size + OCTAVE;
}

/* While no beats are reported, what was learnt may be of an artefact or of a lead that has since
 * moved, and would keep the true beats out. */
static void forget_if_misled(ecg_state *state, int32_t quiet)
{
    ecg_detector *detector = &state->detector;
    int32_t largest = 0;
    for (int i = 0; i < detector->count; i++) {
        largest = ecg_max(largest, detector->queue[i].size);
    }
    /* The mean would take seconds to fall below the energy of the largest peak. */
    if (detector->mean_energy >> (largest >> 7) != 0) {
        detector->mean_energy = UINT32_C(1) << (largest >> 7) >> 1;
    }
    if (largest < detector->beat_size - OCTAVE || quiet > ECG_LONGEST_WAIT_Q10) {
        ecg_clear(&state->beats, sizeof state->beats);
        ecg_clear(&detector->beats, offsetof(ecg_detector, queue) - offsetof(ecg_detector, beats));
        for (int i = 0; i < detector->count; i++) {
            detector->queue[i].correlation = 0;
        }
    }
}

/* Decides on the oldest candidate, at `time`, and takes it off the queue. */
static ECG_NEARBY void settle(ecg_state *state, uint32_t time)
{
    ecg_detector *detector = &state->detector;
    uint32_t since = time - detector->last_beat;
    if ((int32_t)since > ECG_T_WAVE_END_Q10 && may_be_misled(state)) {
        forget_if_misled(state, (int32_t)since);
    }
    bool follows = detector->beats != 0 && state->beats.linked;
    /* Refinement can swap two neighbours, so the last beat may lie just ahead. */
    if (!ecg_in_fault(state, time) && (!follows || since + ECG_NEAR_Q10 >= ECG_REFRACTORY_Q10 + ECG_NEAR_Q10)) {
        since = follows && since < ECG_LONGEST_RR_Q10 ? since : ECG_LONGEST_RR_Q10;
        judgement found;
        if (!judge(state, time, (int32_t)since, &found)) {
            return;
        }
        if (found.verdict > 0) {
            ecg_beats_add(state, time, found.own, detector->last_size - detector->floor, found.sharp);
#if ECG_WITH_WAVE
            state->beats.context.noise = (int16_t)ecg_max(detector->queue[0].logits[1], ECG_LOGIT_FLOOR);
            state->beats.context.paced = (int16_t)ecg_max(detector->queue[0].logits[2], ECG_LOGIT_FLOOR);
#endif
        }
    }
    detector->count--;
    for (int i = 0; i < detector->count; i++) {
        detector->queue[i] = detector->queue[i + 1];
    }
}

void ecg_detector_tick(ecg_state *state)
{
    uint16_t age = (uint16_t)((uint16_t)state->now - state->detector.queue[0].time);
    if (state->detector.count != 0 && age >= ECG_LOOKAHEAD_Q10) {
        settle(state, state->now - age);
    }
}
