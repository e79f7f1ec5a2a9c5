/*
 * The network's kernels, each in the file of its name, and each bit-exact with TFLite Micro.
 * Their tables are trusted. `input` and `output` are offsets in the arena, and never overlap.
 */
#ifndef ECG_KERNEL_TABLES_H
#define ECG_KERNEL_TABLES_H

#include "ecg_network.h"

/* A real factor: multiplier / 2^31 / 2^shift. */
typedef struct ecg_factor {
    int32_t multiplier;
    int8_t shift;
} ecg_factor;

/* The last step of a layer: add the zero point and saturate. A ReLU is a higher `low`. */
typedef struct ecg_clip {
    int8_t zero_point;
    int8_t low;
    int8_t high;
} ecg_clip;

/* The biases and factors of four output channels, so that none needs padding to a word. */
typedef struct ecg_channels {
    int32_t bias[4];
    int32_t multiplier[4];
    int8_t shift[4];
} ecg_channels;

/* A matrix times `positions` runs of `depth` inputs that start `step` apart. This is a dense
 * layer, and also a convolution along one axis. The input's zero point is folded into the bias. */
typedef struct ecg_dense {
    const int8_t *weights; /* [channel][depth] */
    const ecg_channels *channels;
    uint16_t input;
    uint16_t output;
    uint16_t step;
    uint16_t depth;
    uint16_t positions;
    uint16_t channel_count;
    ecg_clip clip;
} ecg_dense;

void ecg_kernel_dense(const void *parameters, int8_t *arena);

/* The same layer for the tuned versions of ecg_kernel_dense, which take every factor to be under 1/2
 * and the highest output to be 127. Each version has its own tile of weights, some channels by some
 * inputs, and may read as far past a run of inputs as its last tile reaches with zeros. */
typedef struct ecg_packed {
    const uint32_t *weights;      /* [channel tile][input tile][channel][input], low byte first */
    const ecg_channels *channels; /* each multiplier doubled (it wraps), and each shift less 1 */
    uint16_t input;
    uint16_t output;
    uint16_t step;
    uint16_t tiles; /* along one run of inputs */
    uint16_t positions;
    uint16_t channel_count;
    int8_t zero_point;
    int8_t low;
} ecg_packed;

/* Built for another processor, each of these gives the same results in portable C. */
void ecg_kernel_dense_scalar(const void *parameters, int8_t *arena); /* tiles of 4 by 1 */
void ecg_kernel_dense_dsp(const void *parameters, int8_t *arena);    /* 4 by 4 */
void ecg_kernel_dense_helium(const void *parameters, int8_t *arena); /* 4 by 16 */
void ecg_kernel_dense_neon(const void *parameters, int8_t *arena);   /* 4 by 16 */
void ecg_kernel_dense_avx2(const void *parameters, int8_t *arena);   /* 8 by 2 */

/* The most bytes from its input's start that the AVX2 kernel can read on this processor, or 0. */
int ecg_kernel_avx2_reach(void);

/* How a window slides along one axis. Taps outside the input are left out. */
typedef struct ecg_slide {
    uint16_t inputs;
    uint16_t outputs;
    uint16_t taps;
    uint16_t stride;
    uint16_t dilation;
    uint16_t padding; /* before the first input */
} ecg_slide;

/* Any convolution over [row][column][channel]. A depthwise one has a group for each channel. */
typedef struct ecg_convolution {
    const int8_t *weights; /* [channel][row tap][column tap][group input] */
    const ecg_channels *channels;
    uint16_t input;
    uint16_t output;
    ecg_slide rows;
    ecg_slide columns;
    uint16_t groups;
    uint16_t group_inputs;
    uint16_t group_outputs;
    int8_t input_zero_point;
    ecg_clip clip;
} ecg_convolution;

void ecg_kernel_convolution(const void *parameters, int8_t *arena);

/* The largest or the rounded mean value under a window, for each channel. */
typedef struct ecg_pool {
    uint16_t input;
    uint16_t output;
    ecg_slide rows;
    ecg_slide columns;
    uint16_t channel_count;
    uint8_t average;
    int8_t low;
    int8_t high;
} ecg_pool;

void ecg_kernel_pool(const void *parameters, int8_t *arena);

/* The mean along the middle axis of [outer][count][inner]. The factor holds 1 / count. */
typedef struct ecg_mean {
    ecg_factor factor;
    uint16_t input;
    uint16_t output;
    uint16_t outer;
    uint16_t count;
    uint16_t inner;
    int8_t input_zero_point;
    ecg_clip clip;
} ecg_mean;

void ecg_kernel_mean(const void *parameters, int8_t *arena);

/* One side of a sum. Its `count` values repeat until the output is full. */
typedef struct ecg_addend {
    const int8_t *constant; /* null for values in the arena */
    ecg_factor factor;
    uint16_t input;
    uint16_t count;
    int8_t zero_point;
} ecg_addend;

typedef struct ecg_add {
    ecg_addend addends[2];
    ecg_factor factor;
    uint16_t output;
    uint16_t count;
    ecg_clip clip;
} ecg_add;

void ecg_kernel_add(const void *parameters, int8_t *arena);

/* Copies rows to places `step` apart, each between `before` and `after` bytes of `fill`. */
typedef struct ecg_copy {
    uint16_t input;
    uint16_t output;
    uint16_t rows;
    uint16_t width;
    uint16_t step;
    uint16_t before;
    uint16_t after;
    int8_t fill;
} ecg_copy;

void ecg_kernel_copy(const void *parameters, int8_t *arena);

/* Any function of one value, such as the logistic or a change of scale. */
typedef struct ecg_lookup {
    const int8_t *table; /* for -128 to 127 */
    uint16_t input;
    uint16_t output;
    uint16_t count;
} ecg_lookup;

void ecg_kernel_lookup(const void *parameters, int8_t *arena);

/* Softmax of each row of up to 256 values. The result is in 256ths, less 128. */
typedef struct ecg_softmax {
    const int32_t *exponentials; /* Q31, by distance below the row's largest value; then zeros */
    uint16_t exponential_count;
    uint16_t input;
    uint16_t output;
    uint16_t rows;
    uint16_t width;
} ecg_softmax;

void ecg_kernel_softmax(const void *parameters, int8_t *arena);

#endif
