/* ecg_kernel_dense for Armv7-A and Armv8-A. It needs no dot product, which a Pi 4 lacks. */
#include "ecg_kernel_packed.h"

#if defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#include <arm_neon.h>

static inline int32x4_t add_products(int32x4_t sums, int8x16_t x, const int8_t *weights)
{
    int8x16_t w = vld1q_s8(weights);
    sums = vpadalq_s16(sums, vmull_s8(vget_low_s8(x), vget_low_s8(w)));
    return vpadalq_s16(sums, vmull_s8(vget_high_s8(x), vget_high_s8(w)));
}

/* The sums of neighbours: two from a, then two from b. */
static inline int32x4_t add_pairs(int32x4_t a, int32x4_t b)
{
#ifdef __aarch64__
    return vpaddq_s32(a, b);
#else
    return vcombine_s32(vpadd_s32(vget_low_s32(a), vget_high_s32(a)),
                        vpadd_s32(vget_low_s32(b), vget_high_s32(b)));
#endif
}

void ecg_kernel_dense_neon(const void *parameters, int8_t *arena)
{
    const ecg_packed *layer = (const ecg_packed *)parameters;
    const unsigned tiles = layer->tiles, step = layer->step, channel_count = layer->channel_count;
    const int32x4_t zero_point = vdupq_n_s32(layer->zero_point);
    const int8x8_t low = vdup_n_s8(layer->low);
    for (unsigned channel = 0; channel < channel_count; channel += 4) {
        const ecg_channels *four = &layer->channels[channel / 4];
        const int8_t *first_tile = (const int8_t *)layer->weights + channel * tiles * 16;
        const int32x4_t bias = vld1q_s32(four->bias);
        const uint32x4_t doubled = vreinterpretq_u32_s32(vld1q_s32(four->multiplier));
        const int32x4_t multiplier = vreinterpretq_s32_u32(vshrq_n_u32(doubled, 1));
        const int32_t shifts[4] = {four->shift[0], four->shift[1], four->shift[2], four->shift[3]};
        const int32x4_t left_shift = vmvnq_s32(vld1q_s32(shifts));
        unsigned start = layer->input, output = layer->output + channel;
        for (unsigned left = layer->positions; left != 0; left--) {
            const int8_t *input = arena + start;
            const int8_t *weights = first_tile;
            int32x4_t a = vdupq_n_s32(0), b = a, c = a, d = a;
            for (unsigned tile = 0; tile < tiles; tile++, input += 16, weights += 64) {
                int8x16_t x = vld1q_s8(input);
                a = add_products(a, x, weights);
                b = add_products(b, x, weights + 16);
                c = add_products(c, x, weights + 32);
                d = add_products(d, x, weights + 48);
            }
            int32x4_t y = add_pairs(add_pairs(a, b), add_pairs(c, d));
            y = vqrdmulhq_s32(vaddq_s32(y, bias), multiplier);
            y = vrshlq_s32(vsraq_n_s32(y, y, 31), left_shift);
            int16x4_t narrow = vqmovn_s32(vaddq_s32(y, zero_point));
            int8x8_t bytes = vmax_s8(vqmovn_s16(vcombine_s16(narrow, narrow)), low);
            vst1_lane_s8(arena + output, bytes, 0);
            if (channel + 1 < channel_count) {
                vst1_lane_s8(arena + output + 1, bytes, 1);
            }
            if (channel + 2 < channel_count) {
                vst1_lane_s8(arena + output + 2, bytes, 2);
            }
            if (channel + 3 < channel_count) {
                vst1_lane_s8(arena + output + 3, bytes, 3);
            }
            start += step;
            output += channel_count;
        }
    }
}

#else

void ecg_kernel_dense_neon(const void *parameters, int8_t *arena)
{
    ecg_packed_run((const ecg_packed *)parameters, arena, 4, 16);
}

#endif
