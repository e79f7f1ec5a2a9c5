#include "ecg_math.h"

ECG_OUT_OF_LINE uint32_t ecg_sqrt(uint32_t x)
{
#if defined(__GNUC__) && (defined(__ARM_FEATURE_IDIV) || defined(__x86_64__)) && !ECG_COMPACT
    /* Newton's method, down from a power of two that is too large. */
    uint32_t root = x != 0 ? UINT32_C(2) << (31 - __builtin_clz(x)) / 2 : 0;
    for (uint32_t next; root != 0 && (next = (root + x / root) / 2) < root;) {
        root = next;
    }
#else
    uint32_t root = 0;
    ECG_ROLLED
    for (uint32_t bit = UINT32_C(1) << 30; bit != 0; bit >>= 2) {
        uint32_t trial = root + bit;
        uint32_t fits = x >= trial ? UINT32_MAX : 0;
        x -= trial & fits;
        root = (root >> 1) + (bit & fits);
    }
#endif
    return root;
}

ECG_OUT_OF_LINE int16_t ecg_level(uint32_t x)
{
    int32_t whole = 31;
    if (x == 0) {
        return 0;
    }
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__) || defined(__aarch64__))
    whole -= __builtin_clz(x);
    x <<= 31 - whole;
#else
    ECG_UNROLLED
    for (int step = 16; step != 0; step >>= 1) {
        if (x >> (32 - step) == 0) {
            x <<= step;
            whole -= step;
        }
    }
#endif
    /* log2(1 + f) is f + f (1 - f) (0.423 - 0.159 f) to 0.001. */
    int32_t f = (int32_t)(x << 1 >> 17);
    int32_t bow = (((f * (32768 - f)) >> 15) * (13861 - ((f * 5210) >> 15))) >> 15;
    return (int16_t)(whole * 256 + ((f + bow + 64) >> 7));
}

ECG_OUT_OF_LINE void ecg_follow(int16_t *mean, int32_t value, int32_t weight)
{
    int32_t error = value - *mean;
    uint32_t size = (uint32_t)(ecg_abs(error) + (weight >> 1));
    /* The usual weight needs no division, which some cores do in software. */
    int32_t step = (int32_t)(!ECG_COMPACT && weight == 8 ? size >> 3 : size / (uint32_t)weight);
    *mean = (int16_t)(*mean + (error < 0 ? -step : step));
}

void ecg_clear(void *bytes, size_t count)
{
    ECG_ROLLED
    while (count != 0) {
        ((uint8_t *)bytes)[--count] = 0;
    }
}

void ecg_approach(int16_t *x, const int16_t *targets, int count, int shift, int32_t limit)
{
    const int32_t round_up = (INT32_C(1) << shift) - 1;
    ECG_ROLLED
    while (count-- != 0) {
        int32_t error = (int32_t)targets[count] - x[count];
        int32_t step = error > 0 ? ecg_min((error + round_up) >> shift, limit) : ecg_max(error >> shift, -limit);
        x[count] = (int16_t)(x[count] + step);
    }
}

ECG_OUT_OF_LINE int32_t ecg_turn(const int16_t *x)
{
    return 2 * (int32_t)x[0] - x[-ECG_TURN_TICKS] - x[ECG_TURN_TICKS];
}
