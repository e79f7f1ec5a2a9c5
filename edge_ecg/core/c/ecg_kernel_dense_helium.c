/* ecg_kernel_dense for Cortex-M55 and M85: VMLAVA makes and sums sixteen products at once. */
#include "ecg_kernel_packed.h"

#if defined(__ARM_FEATURE_MVE) && !defined(__ARM_BIG_ENDIAN)
#include <arm_mve.h>

void ecg_kernel_dense_helium(const void *parameters, int8_t *arena)
{
    const ecg_packed *layer = (const ecg_packed *)parameters;
    const unsigned tiles = layer->tiles, step = layer->step, channel_count = layer->channel_count;
    const int32_t zero_point = layer->zero_point;
    const int32x4_t lowest = vdupq_n_s32(layer->low), highest = vdupq_n_s32(127);
    for (unsigned channel = 0; channel < channel_count; channel += 4) {
        const ecg_channels *four = &layer->channels[channel / 4];
        const int8_t *first_tile = (const int8_t *)layer->weights + channel * tiles * 16;
        const int32x4_t bias = vldrwq_s32(four->bias);
        const uint32x4_t doubled = vreinterpretq_u32_s32(vldrwq_s32(four->multiplier));
        const int32x4_t multiplier = vreinterpretq_s32_u32(vshrq_n_u32(doubled, 1));
        const int32x4_t left_shift = vmvnq_s32(vldrbq_s32(four->shift));
        const mve_pred16_t present = vctp32q(channel_count - channel);
        unsigned start = layer->input, output = layer->output + channel;
        for (unsigned left = layer->positions; left != 0; left--) {
            const int8_t *input = arena + start;
            const int8_t *weights = first_tile;
            int32_t a = 0, b = 0, c = 0, d = 0;
            unsigned tile = tiles;
            do {
                int8x16_t x = vldrbq_s8(input);
                a = vmladavaq_s8(a, x, vldrbq_s8(weights));
                b = vmladavaq_s8(b, x, vldrbq_s8(weights + 16));
                c = vmladavaq_s8(c, x, vldrbq_s8(weights + 32));
                d = vmladavaq_s8(d, x, vldrbq_s8(weights + 48));
                input += 16;
                weights += 64;
            } while (--tile != 0);
            int32x4_t y = vsetq_lane_s32(b, vdupq_n_s32(a), 1);
            y = vsetq_lane_s32(d, vsetq_lane_s32(c, y, 2), 3);
            y = vqrdmulhq_s32(vaddq_s32(y, bias), multiplier);
            y = vrshlq_s32(vaddq_s32(y, vshrq_n_s32(y, 31)), left_shift);
            y = vminq_s32(vmaxq_s32(vaddq_n_s32(y, zero_point), lowest), highest);
            vstrbq_p_s32(arena + output, y, present);
            start += step;
            output += channel_count;
        }
    }
}

#else

void ecg_kernel_dense_helium(const void *parameters, int8_t *arena)
{
    ecg_packed_run((const ecg_packed *)parameters, arena, 4, 16);
}

#endif
