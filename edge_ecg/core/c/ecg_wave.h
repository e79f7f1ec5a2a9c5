/*
 * The waveform network's calls, inputs and outputs. Private.
 *
 * Bundles name inputs and outputs as here, in lower case and without the prefix.
 */
#ifndef ECG_WAVE_H
#define ECG_WAVE_H

#include "ecg_private.h"

#define ECG_WAVE_STEP_Q10 32        /* time units: four ticks */
#define ECG_WAVE_DELAY_Q10 896      /* by which the outputs trail the inputs */
#define ECG_WAVE_HOLD_STEPS 5 /* a peak of its logit of a QRS complex stands once nothing has topped it for this long */
#define ECG_WAVE_PAST_TICKS 24  /* before a step, on which its inputs depend */
#define ECG_WAVE_REACH_STEPS 57 /* it starts afresh this far back: all that the ring allows */
#define ECG_WAVE_UNHEARD (-128) /* a candidate's logits where the network has no peak */

/* Each is an int8 in octaves, Q4, and their count is a multiple of 4. The scale is the mean line length
 * of a step. An edge or a peak is the first or second difference between means of 1, 2, 4 or 8
 * ticks, its magnitude summed over the step, as log2(x / scale + 1/16). */
enum ecg_wave_input {
    ECG_WAVE_IN_EDGE_1, /* which is the step's line length */
    ECG_WAVE_IN_PEAK_1,
    ECG_WAVE_IN_EDGE_2,
    ECG_WAVE_IN_PEAK_2,
    ECG_WAVE_IN_EDGE_4,
    ECG_WAVE_IN_PEAK_4,
    ECG_WAVE_IN_EDGE_8,
    ECG_WAVE_IN_PEAK_8,
    ECG_WAVE_IN_SIGNAL,       /* the step's mean, as log2(|x| / scale + 1) with the sign of x */
    ECG_WAVE_IN_SLOPE,        /* likewise, the sum of EDGE_2 with its signs */
    ECG_WAVE_IN_LOUDNESS,     /* the scale over that at the latest beats, to 4 octaves */
    ECG_WAVE_IN_RAW_LOUDNESS, /* the same before the mains notches */
    ECG_WAVE_INPUTS
};

/* Each is the logit that, at this step, there is: */
enum ecg_wave_output {
    ECG_WAVE_OUT_QRS,          /* the middle of a QRS complex */
    ECG_WAVE_OUT_FIBRILLATION, /* ventricular fibrillation or flutter */
    ECG_WAVE_OUT_NOISE,        /* enough noise to hide a beat or change its shape */
    ECG_WAVE_OUT_NON_ECG,      /* no ECG at all */
    ECG_WAVE_OUT_PACED,        /* a paced ventricular beat, given that there is a beat */
    ECG_WAVE_OUTPUTS
};

/* Whether this stream has the network. An export knows, and leaves the other case's code out. */
#if ECG_WITH_WAVE && ECG_WITHOUT_WAVE
#define ECG_HAS_WAVE(state) ((state)->config->wave.layer_count != 0)
#else
#define ECG_HAS_WAVE(state) ECG_WITH_WAVE
#endif

/* ecg_wave_inputs.c: of the step at wave.next. */
void ecg_wave_inputs(ecg_state *state, int8_t *inputs);

/* ecg_wave_network.c: where the next step's inputs go. */
int8_t *ecg_wave_entry(const ecg_wave_model *model, int32_t *arena);
/* Runs one step, and returns the outputs. A `fresh` step seems to have always been the input. */
const int8_t *ecg_wave_step(const ecg_wave_model *model, int32_t *history, uint8_t *at,
                            int32_t *arena, bool fresh);

/* ecg_wave.c */
void ecg_wave_tick(ecg_state *state);

/* ecg_arbiter.c: takes the oldest candidate's features, with room for the arbiter's, and the detector's
 * two logits. Returns false if the network must catch up first. If it has a say, replaces
 * `verdict`, the detector's logit of a beat. */
bool ecg_arbitrate(ecg_state *state, uint32_t time, int8_t *features, const int32_t *logits, bool sharp,
                   int32_t *verdict);

/* ecg_candidates.c: gives a peak's three logits to the candidate at `time`, or to a new one. */
void ecg_candidates_offer(ecg_state *state, uint32_t time, const int16_t *peak);

#endif
