/* Constants and state of the waveform network. Private. A step is four ticks. */
#ifndef ECG_WAVE_STATE_H
#define ECG_WAVE_STATE_H

#include "ecg_build.h"
#include "ecg_network.h"

#define ECG_WAVE_LAYERS 12
#define ECG_WAVE_SCALE_STEPS 48 /* inputs are divided by their mean line length over 1.5 s */

/* A convolution of three taps, run a step at a time as a dense layer. Its taps lie side by side in
 * the arena, the newest last, where the layer before it writes. With no dilation it has one tap. */
typedef struct ecg_wave_layer {
    ecg_layer dense;
    uint16_t taps;    /* offset of the oldest one, in words of 4 bytes */
    uint8_t words;    /* of one tap */
    uint8_t dilation; /* steps between taps */
} ecg_wave_layer;

typedef struct ecg_wave_model {
    const ecg_wave_layer *layers;
    uint8_t layer_count; /* 0: the model has no waveform network */
    uint8_t always_awake;
    uint16_t arena_bytes;
    uint16_t history_bytes;
    uint16_t output;  /* offset in the arena */
    int16_t logit_q8; /* logits in Q4 are (output - zero_point) * logit_q8 / 256 */
    int8_t zero_point;
    int8_t beat_logit;         /* what the arbiter's logit must exceed, Q4 */
    int8_t fibrillation_logit; /* what counts as fibrillation, Q4 */
} ecg_wave_model;

#if ECG_WITH_WAVE
typedef struct ecg_wave {
    uint32_t next;        /* time of the first tick that the network has not seen */
    uint32_t until;       /* it is awake up to this time */
    uint32_t last_strong; /* time of the last candidate as large as a beat */
    int32_t activity;     /* running mean of the input's absolute slope, mains included */
    int32_t length_sum;
    int16_t levels[2];    /* of the mean line length and of the activity */
    int16_t usual[2];     /* the same at the latest beats; 0 before the first */
    int16_t last_logit;   /* of a QRS complex, Q4, as all logits here */
    int16_t peak[3];      /* the best logit of a QRS complex not yet passed on; its noise and pacing */
    int16_t fibrillation; /* the latest logit, less what counts as fibrillation */
    int16_t beat_logit;   /* running mean of its logit at the beats */
    int16_t non_ecg;      /* running mean of the logit that it is no ECG */
    int16_t noise_level;  /* running mean of the logit that a beat could be hidden */
    uint8_t peak_age;     /* in steps, from 1; 0 with no peak */
    uint8_t steps;        /* since it started afresh, up to 255 */
    uint8_t length_at;
    uint8_t at[ECG_WAVE_LAYERS]; /* each layer's oldest step in `history` */
    uint16_t length[ECG_WAVE_SCALE_STEPS];
    int32_t history[ECG_WAVE_BYTES / 4];
} ecg_wave;
#endif

#endif
