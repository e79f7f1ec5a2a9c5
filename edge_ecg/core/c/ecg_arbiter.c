/*
 * Between the detector and the waveform network: when to ask the network, and whom to believe.
 *
 * The detector knows the patient's rhythm and shapes, and is misled when those change. The network
 * knows what beats and noise look like, and nothing of the patient. A trained scorer weighs the two.
 */
#include "ecg_evidence.h"

#if ECG_WITH_WAVE

/* Logit, Q4. */
#define SURE 32         /* the detector alone decides beyond this, on either side */
#define NO_PEAK (-80)   /* stands for the network's where it has no peak */
#define VETO (-40)      /* under this, of a beat and of noise, the network rules a spike out */
#define NEAR_MISS (-32) /* a silence that holds a candidate above this is no pause */

#define FAST_RR 2250 /* level: 0.43 s, or 139 a minute */
#define SPIKY 12     /* octaves, Q5, by which a spike is sharper than the beats */
#define NEGLIGIBLE (-80) /* octaves, Q4: a thirty-second of the beats' size */
#define P_WAVE (-40) /* octaves, Q4: a peak under 0.18 of the beats' size is no missed beat */
#define NEW_SHAPE 14 /* correlation, Q6, by which a new shape falls short of the usual one */
/* By this long after a peak, the network has passed it on. */
#define HEARD_Q10 (ECG_WAVE_DELAY_Q10 + (ECG_WAVE_HOLD_STEPS + 3) * ECG_WAVE_STEP_Q10)

/* Unsure, in noise, at a fast rate, or with a shape unlike the two that it knows. */
static bool is_unsure(const ecg_state *state, const int8_t *features, const int32_t *logits)
{
    return logits[0] > -SURE &&
           (logits[0] < SURE || logits[1] > 0 || state->detector.rr_mean < FAST_RR ||
            ecg_max(features[ECG_DETECTOR_LIKE_USUAL], features[ECG_DETECTOR_LIKE_ODD]) <
                features[ECG_DETECTOR_BEATS_ALIKE] - NEW_SHAPE);
}

static int8_t halved(int32_t logits)
{
    return (int8_t)ecg_clamp(logits >> 1, INT8_MIN, INT8_MAX);
}

bool ecg_arbitrate(ecg_state *state, uint32_t time, int8_t *features, const int32_t *logits, bool sharp,
                   int32_t *verdict)
{
    ecg_detector *detector = &state->detector;
    ecg_wave *wave = &state->wave;
    int32_t own = *verdict;
    bool unsure = is_unsure(state, features, logits);
    if (unsure) {
        ecg_wave_wake(state);
    }
    if (ecg_after(wave->next, time) <= HEARD_Q10) {
        return !unsure;
    }
    int8_t *heard = detector->queue[0].logits;
    if (heard[0] == ECG_WAVE_UNHEARD) {
        heard[0] = NO_PEAK;
        heard[1] = (int8_t)ecg_clamp(wave->noise_level, -INT8_MAX, INT8_MAX);
    }
    int32_t competitor = NO_PEAK;
    for (int i = 1; i < detector->count; i++) {
        if ((int16_t)(detector->queue[i].time - (uint16_t)time) < ECG_NEAR_Q10) {
            competitor = ecg_max(competitor, detector->queue[i].logits[0]);
        }
    }
    int8_t *more = features + ECG_DETECTOR_FEATURES;
    more[ECG_ARBITER_DETECTOR_BEAT] = halved(logits[0]);
    more[ECG_ARBITER_DETECTOR_NOISE] = halved(logits[1]);
    more[ECG_ARBITER_WAVE_BEAT] = halved(heard[0]);
    more[ECG_ARBITER_WAVE_NOISE] = halved(heard[1]);
    more[ECG_ARBITER_WAVE_COMPETITOR] = halved(competitor);
    more[ECG_ARBITER_WAVE_USUAL] = halved(wave->beat_logit);
    more[ECG_ARBITER_WAVE_NON_ECG] = halved(wave->non_ecg);
    more[ECG_ARBITER_NON_ECG_SUM] = (int8_t)(state->evidence.non_ecg_sum >> 4);
    ecg_score(&state->config->arbiter, features, verdict);
#ifdef ECG_TRACING
    uint32_t position = ecg_position(state, time);
    ecg_trace(state, ECG_TRACE_ARBITER_FEATURES, features, ECG_DETECTOR_FEATURES + ECG_ARBITER_FEATURES);
    ECG_TRACE(state, ECG_TRACE_ARBITRATED, position);
#endif
    *verdict -= state->config->wave.beat_logit;
    /* A train of like, sharp complexes is beats, whatever the network makes of their shape. */
    int32_t alike = ecg_max(features[ECG_DETECTOR_LIKE_USUAL], features[ECG_DETECTOR_FAR_LIKE_THIS]);
    bool train = sharp && (detector->beats == 0 || 4 * alike + 128 > ECG_TRAIN_ALIKE);
    if (own > 0 && (train || detector->queue[0].correlation > ECG_SAME_SHAPE)) {
        *verdict = ecg_max(*verdict, own);
    }
    /* A pacing spike that fails to capture comes just when a beat is due, and misleads the detector. */
    bool spike = features[ECG_DETECTOR_SHARPER] > SPIKY || state->beats.context.paced > 0;
    if (heard[0] < VETO && heard[1] < VETO && spike) {
        *verdict = heard[0];
    }
    /* The network ignores size, so it can find beats in a noiseless baseline. */
    if (features[ECG_DETECTOR_OVER_BEATS] < NEGLIGIBLE) {
        *verdict = ecg_min(*verdict, logits[0]);
    }

    bool beat = *verdict > 0;
    if (beat != (logits[0] > 0) || (beat && heard[2] > 0)) {
        ecg_wave_wake(state);
    }
    if (beat) {
        ecg_follow(&wave->beat_logit, heard[0], 8);
    } else if (*verdict > NEAR_MISS && features[ECG_DETECTOR_OVER_BEATS] > P_WAVE) {
        state->evidence.disturbed |= time - state->beats.time > ECG_T_WAVE_END_Q10;
    }
    return true;
}

#endif
