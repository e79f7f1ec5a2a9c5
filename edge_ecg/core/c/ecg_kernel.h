/* The rounding that every kernel shares. Like TFLite Micro, it rounds twice. */
#ifndef ECG_KERNEL_H
#define ECG_KERNEL_H

#include "ecg_kernel_tables.h"
#include "ecg_math.h"

/* a b / 2^31, with halves rounded up. The two may not both be INT32_MIN. */
static inline int32_t ecg_multiply_q31(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b + (INT32_C(1) << 30)) >> 31);
}

/* x / 2^shift for a shift of 1 to 31, with halves rounded away from zero. x > INT32_MIN. */
static inline int32_t ecg_shift_rounding(int32_t x, int shift)
{
    int32_t halves = (x + (x >> 31)) >> (shift - 1);
    return (halves >> 1) + (halves & 1);
}

/* x times an ecg_factor. A negative shift comes first, and wraps. */
static inline int32_t ecg_rescale(int32_t x, int32_t multiplier, int shift)
{
    x = ecg_multiply_q31(shift < 0 ? (int32_t)((uint32_t)x << -shift) : x, multiplier);
    return shift > 0 ? ecg_shift_rounding(x, shift) : x;
}

static inline int8_t ecg_to_int8(int32_t x, const ecg_clip *clip)
{
    int32_t zero_point = clip->zero_point;
    return (int8_t)(ecg_clamp(x, clip->low - zero_point, clip->high - zero_point) + zero_point);
}

/* The output of one channel, from its sum of products. */
static inline int8_t ecg_channel_output(int32_t sum, const ecg_channels *channels, unsigned channel,
                                        const ecg_clip *clip)
{
    const ecg_channels *four = &channels[channel / 4];
    unsigned i = channel % 4;
    return ecg_to_int8(ecg_rescale(sum + four->bias[i], four->multiplier[i], four->shift[i]), clip);
}

/* The input under a tap when the window is at `position`, or -1 in the padding. */
static inline int32_t ecg_slide_input(const ecg_slide *slide, unsigned position, unsigned tap)
{
    int32_t at = (int32_t)(position * slide->stride + tap * slide->dilation) - slide->padding;
    return at >= 0 && at < slide->inputs ? at : -1;
}

#endif
