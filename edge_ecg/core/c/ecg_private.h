/* Calls between the stages of the pipeline. Times are in 1/1024 s and wrap. */
#ifndef ECG_PRIVATE_H
#define ECG_PRIVATE_H

#include "ecg.h"
#include "ecg_detector_features.h"
#include "ecg_kernel_tables.h"
#include "ecg_times.h"

#define ECG_OCTAVE 256 /* as a level */
#define ECG_SOME_NOISE (-48) /* logit in Q4 of noise, over which a beat is not surely clean */
#define ECG_USUAL_SHAPE_MARGIN 40 /* of correlation, by which a beat of the dominant shape may fall short */

enum ecg_trace_kind {
    ECG_TRACE_RESAMPLED,         /* int32_t signal units a tick */
    ECG_TRACE_CLEAN,             /* int32_t signal units a tick */
    ECG_TRACE_BAND,              /* int32_t signal units a tick */
    ECG_TRACE_ENERGY,            /* uint32_t square microvolts a tick */
    ECG_TRACE_DETECTOR_FEATURES, /* int8_t[ECG_DETECTOR_FEATURES] a judged candidate */
    ECG_TRACE_CANDIDATE,         /* uint32_t input position a judged candidate */
    ECG_TRACE_CONTEXT,           /* ecg_context a classified beat */
    ECG_TRACE_DETECTION,         /* uint32_t input position a classified beat */
    ECG_TRACE_REPORTED,          /* uint32_t time at which an episode's start or end was reported */
    ECG_TRACE_PEAK,              /* uint32_t[2] a provisional peak: its position, and the newest tick's */
    ECG_TRACE_VITALS,            /* int32_t[3] a beat: heart rate, RMSSD and signal quality */
    ECG_TRACE_AWAKE,             /* uint8_t a tick: the ticks of signal that the waveform network ran over */
    ECG_TRACE_WAVE_LOGITS,       /* int16_t[ECG_WAVE_OUTPUTS] a step of that network */
    ECG_TRACE_ARBITER_FEATURES,  /* the detector's features and the arbiter's, a candidate that it judges */
    ECG_TRACE_ARBITRATED,        /* uint32_t input position of that candidate */
    ECG_TRACE_KINDS
};

/* A build with ECG_TRACING defined provides this to see inside the pipeline. */
void ecg_trace(ecg_state *state, int kind, const void *data, uint16_t bytes);
/* And this, which tells whether any of a range of kinds is wanted. */
bool ecg_is_traced(const ecg_state *state, int first, int last);

/* ecg_output.c */
uint32_t ecg_position(const ecg_state *state, uint32_t time);
/* Opens or closes an episode, unless it is so already. None opens before a rhythm is established. */
void ecg_episode(ecg_state *state, int kind, bool active, uint32_t time);
/* The same for several kinds, with a bit for each. */
void ecg_episodes(ecg_state *state, unsigned kinds, bool active, uint32_t time);

/* ecg_biquad.c: one sample through the ECG_SECTIONS, whose outputs are left in `history`. They are
 * direct form I with 32-bit sums, rounded down, as arm_biquad_cascade_df1_q31 gives. */
#define ECG_BIQUAD_BITS 12 /* fraction bits of the coefficients */
#define ECG_COARSE_BITS 9  /* their signal is in 1/8 microvolt, 2^9 signal units */
void ecg_biquads(const int32_t *coefficients, int32_t *history, int32_t x);

/* ecg_crc.c: goes on from `crc`, or from 0, as zlib's does. */
uint32_t ecg_crc32(uint32_t crc, const void *data, size_t bytes);

/* ecg_vitals.c: the parts that need no state, so that the bedside monitor can share them. */
void ecg_vitals_interval(ecg_vitals *vitals, uint16_t rr_ms, bool normal);
uint16_t ecg_vitals_bpm(const ecg_vitals *vitals, uint32_t age_ms);

/* ecg_signal.c */
void ecg_signal_tick(ecg_state *state, int32_t value, bool valid);
/* Copies filtered signal from `time` on, interpolating between ticks. */
void ecg_signal_copy(const ecg_state *state, uint32_t time, int16_t *out, int count);

/* ecg_scorer.c: writes logits in Q4. */
void ecg_score(const ecg_scorer *scorer, const int8_t *features, int32_t *scores);

/* ecg_candidates.c */
void ecg_candidates_tick(ecg_state *state);

/* ecg_detector.c */
void ecg_detector_tick(ecg_state *state);

/* ecg_beats.c */
void ecg_beats_add(ecg_state *state, uint32_t time, int32_t evidence, int32_t clarity, bool sharp);
/* Reports the waiting beat, if any, with no next beat in sight. rr_next is 0 if unknown,
 * and ECG_NO_NEXT_BEAT if none came. */
#define ECG_NO_NEXT_BEAT 65535
void ecg_beats_release(ecg_state *state, uint16_t rr_next);
/* Does so at a fault, or once the next beat is long overdue. */
void ecg_beats_tick(ecg_state *state);

/* ecg_report.c: a beat is `alone` if it waited in vain for the next one. */
void ecg_report_beat(ecg_state *state, bool alone);

/* ecg_history.c: fills in the context's evidence of AF and of a run. The beat is `timed` if it
 * follows a reported one. */
void ecg_history_note(ecg_beats *beats, const ecg_scorer *af, bool timed);

/* ecg_classify.c: fills in the label, scores and confidence; returns the AAMI class. */
void ecg_classify_inputs(ecg_state *state, const ecg_context *context);
char ecg_classify(ecg_state *state, ecg_beat *beat);

/* ecg_af.c: takes an interval between conducted beats; returns the logit of AF in Q4. */
int32_t ecg_af_interval(ecg_af *af, const ecg_scorer *scorer, uint16_t rr,
                        const ecg_context *context);

/* ecg_rhythm.c. Calls come in order of time. */
/* A reported beat. rr is 0 for the first one after a break. */
void ecg_rhythm_beat(ecg_state *state, uint32_t time, uint16_t rr, char aami,
                     const ecg_context *context);
/* There is a standstill after the last beat. It ends runs, patterns and fast rates. */
void ecg_rhythm_silence(ecg_state *state);
/* Usable signal ends at `time`, and with it runs and patterns. Episodes of rate, VT and AF
 * end there too, unless intervals are measured again soon. */
void ecg_rhythm_break(ecg_state *state, uint32_t time);
/* Ends every rhythm episode, at `time` or at a break that still lasts. */
void ecg_rhythm_stop(ecg_state *state, uint32_t time);

#define ECG_BIT(kind) (1u << ECG_EVENT_##kind)

#ifdef ECG_TRACING
#define ECG_TRACE(state, kind, object) ecg_trace(state, kind, &(object), sizeof(object))
#else
#define ECG_TRACE(state, kind, object) ((void)sizeof(object))
#endif

#endif
