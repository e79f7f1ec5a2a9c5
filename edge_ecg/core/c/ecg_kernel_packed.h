/* What the tuned dense kernels share: see ecg_packed. */
#ifndef ECG_KERNEL_PACKED_H
#define ECG_KERNEL_PACKED_H

#include "ecg_kernel_tables.h"
#include "ecg_math.h"

/* x times a doubled multiplier, over 2^32, with halves rounded up. */
static inline int32_t ecg_packed_multiply(int32_t x, int32_t doubled)
{
#if defined(__thumb__) && !defined(__thumb2__) && !defined(__ARM_ARCH_ISA_ARM)
    /* Four 16-bit products, where a 64-bit one would be a library call. */
    uint32_t low = (uint16_t)doubled;
    uint32_t high = (uint32_t)doubled >> 16;
    int32_t middle = (x >> 16) * (int32_t)low + (int32_t)((uint16_t)x * low >> 16);
    uint32_t carried = (uint16_t)x * high + (uint16_t)middle + 0x8000;
    return (x >> 16) * (int32_t)high + (middle >> 16) + (int32_t)(carried >> 16);
#else
    return x + (int32_t)(((int64_t)x * doubled + (INT64_C(1) << 31)) >> 32);
#endif
}

/* The output of channel i of four, from its sum of products and bias. */
static inline int8_t ecg_packed_output(int32_t sum, const ecg_channels *four, unsigned i,
                                       int32_t zero_point, int32_t low)
{
    int32_t scaled = ecg_packed_multiply(sum, four->multiplier[i]);
    int32_t halves = (scaled + (scaled >> 31)) >> (uint8_t)four->shift[i];
    return (int8_t)ecg_clamp(((halves + 1) >> 1) + zero_point, low, 127);
}

/* Runs a layer with tiles of `lanes` channels by `width` inputs, on any processor. */
static inline void ecg_packed_run(const ecg_packed *layer, int8_t *arena, unsigned lanes,
                                  unsigned width)
{
    int8_t *output = arena + layer->output;
    for (unsigned position = 0; position < layer->positions; position++) {
        for (unsigned channel = 0; channel < layer->channel_count; channel++) {
            const int8_t *input = arena + layer->input + position * layer->step;
            const ecg_channels *four = &layer->channels[channel / 4];
            unsigned lane = channel % lanes;
            uint32_t at = ((uint32_t)(channel - lane) * layer->tiles + lane) * width;
            int32_t sum = four->bias[channel % 4];
            for (unsigned tile = 0; tile < layer->tiles; tile++, at += lanes * width) {
                for (uint32_t i = at; i < at + width; i++) {
                    sum += (int8_t)(layer->weights[i / 4] >> (i % 4 * 8)) * *input++;
                }
            }
            *output++ = ecg_packed_output(sum, four, channel % 4, layer->zero_point, layer->low);
        }
    }
}

#endif
