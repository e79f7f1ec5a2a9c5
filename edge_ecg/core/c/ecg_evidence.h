/* What is measured of the signal for the state machine. Nothing here emits an event. */
#ifndef ECG_EVIDENCE_H
#define ECG_EVIDENCE_H

#include "ecg_math.h"
#include "ecg_wave.h"

#define ECG_FLAT_RESTS 3      /* flat stretches in a row that show the baseline between beats to be flat */
#define ECG_ANY_BASELINE 8192 /* a level that nothing is louder than */
#define ECG_TRAIN_ALIKE 216   /* correlation of the complexes in a train */
#define ECG_SAME_SHAPE 232    /* and of two that are all but the same */
#define ECG_STAY_AWAKE_Q10 2048
#define ECG_CALM (-24)        /* logit in Q4 of noise, fibrillation or no ECG, under which the network may sleep */

/* Whether this build can call fibrillation, and whether this stream does. */
#define ECG_WITH_FIBRILLATION (ECG_WITH_WAVE || ECG_WITH_CRITICAL_RATES)
#define ECG_HAS_FIBRILLATION(state) \
    (ECG_HAS_WAVE(state) || (ECG_WITH_CRITICAL_RATES && (state)->config->critical_rates))

/* Whether the waiting beat is one of a train of like, sharp complexes that the network takes for noise. */
#define ECG_IN_TRAIN(beats) (ECG_WITH_WAVE && (beats)->train != 0)

/* ecg_faults.c */
/* Takes the newest tick, with ECG_REASON_NONE or why it is missing. Returns whether it holds signal. */
bool ecg_faults_tick(ecg_state *state, int32_t value, int fault);
/* Whether the input is missing, flat or at a rail at `time`, which is at most 1.5 s ago. */
bool ecg_in_fault(const ecg_state *state, uint32_t time);
/* Whether a fault at the time that is being judged is still going on, and so is no short gap. */
bool ecg_fault_lasts(const ecg_state *state);

/* ecg_evidence.c */
/* Takes one step's logits from the waveform network. */
void ecg_evidence_logits(ecg_state *state, const int16_t *logits);
/* Adds a logit, in Q4, to the sum of those that the signal is no ECG. */
void ecg_evidence_non_ecg(ecg_state *state, int32_t logit);
/* Measures the block that ends at the time that is being judged, if one does. */
void ecg_evidence_tick(ecg_state *state);

/* ecg_oscillation.c: what the last two seconds are. */
enum ecg_oscillation { ECG_OSCILLATION_NONE, ECG_OSCILLATION_ORGANISED, ECG_OSCILLATION_GAIT };
enum ecg_oscillation ecg_oscillation_of(const ecg_state *state);

/* Whether the network's noise level is over a logit. A model that has none gives `otherwise`. */
static inline bool ecg_noise_over(const ecg_state *state, int32_t logit, bool otherwise)
{
#if ECG_WITH_WAVE
    return ECG_HAS_WAVE(state) ? state->wave.noise_level > logit : otherwise;
#else
    return (void)state, (void)logit, otherwise;
#endif
}

/* Whether its logit of fibrillation is this far over what counts as fibrillation. */
static inline bool ecg_fibrillation_over(const ecg_state *state, int32_t logit)
{
#if ECG_WITH_WAVE
    return ECG_HAS_WAVE(state) && state->wave.fibrillation > logit;
#else
    return (void)state, (void)logit, false;
#endif
}

/* Large, organised waves, unless they are beats that are sharp or that the network finds clean. */
static inline bool ecg_sees_organised_waves(const ecg_state *state)
{
    bool beats = state->machine.linked && state->beats.waiting &&
                 (ECG_IN_TRAIN(&state->beats) || !ecg_noise_over(state, ECG_CALM, true));
    return state->evidence.oscillation == ECG_OSCILLATION_ORGANISED && !beats;
}

/* Whether there has been no beat since fibrillation or VT. */
static inline bool ecg_after_arrest(const ecg_state *state)
{
    return ECG_WITH_FIBRILLATION && state->evidence.baseline == ECG_ANY_BASELINE;
}

#if ECG_WITH_WAVE
/* Keeps the network awake for a while. One that slept catches up in the next tick. */
static inline void ecg_wave_wake(ecg_state *state) { state->wave.until = state->now + ECG_STAY_AWAKE_Q10; }

static inline bool ecg_wave_awake(const ecg_state *state)
{
    return state->wave.until - state->now <= ECG_STAY_AWAKE_Q10;
}
#endif

#endif
