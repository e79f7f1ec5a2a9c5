#include "ecg_math.h"

#include "ecg_context.h"

uint32_t ecg_sqrt(uint32_t x)
{
    uint32_t root = 0;
    for (uint32_t bit = UINT32_C(1) << 30; bit != 0; bit >>= 2) {
        uint32_t trial = root + bit;
        uint32_t fits = x >= trial ? UINT32_MAX : 0;
        x -= trial & fits;
        root = (root >> 1) + (bit & fits);
    }
    return root;
}

int16_t ecg_level(uint32_t x)
{
    int32_t whole = 31;
    if (x == 0) {
        return 0;
    }
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__))
    whole -= __builtin_clz(x);
    x <<= 31 - whole;
#else
    for (int step = 16; step != 0; step >>= 1) {
        if (x >> (32 - step) == 0) {
            x <<= step;
            whole -= step;
        }
    }
#endif
    /* log2(1 + f) is f + f (1 - f) (0.423 - 0.159 f) to 0.001. */
    int32_t f = (int32_t)(x >> 16) - 32768;
    int32_t bow = (((f * (32768 - f)) >> 15) * (13861 - ((f * 5210) >> 15))) >> 15;
    return (int16_t)(whole * 256 + ((f + bow + 64) >> 7));
}

ECG_OUT_OF_LINE void ecg_follow(int16_t *mean, int32_t value, int32_t weight)
{
    int32_t error = value - *mean;
    *mean = (int16_t)(*mean + (error + (error < 0 ? -weight : weight) / 2) / weight);
}

int16_t ecg_likeness(const int16_t *a, const int16_t *b)
{
    int32_t apart = 0;
    int32_t total = 1;
    for (int i = 2; i < ECG_QRS; i++) {
        int32_t slope_a = (int32_t)a[i] - a[i - 2];
        int32_t slope_b = (int32_t)b[i] - b[i - 2];
        apart += ecg_abs(slope_a - slope_b);
        total += ecg_abs(slope_a) + ecg_abs(slope_b);
    }
    return (int16_t)(256 - (apart * 256 + total / 2) / total);
}

void ecg_clear(void *bytes, size_t count)
{
    while (count != 0) {
        ((uint8_t *)bytes)[--count] = 0;
    }
}

int32_t ecg_range(const int16_t *x, int count)
{
    int32_t low = x[0];
    int32_t high = x[0];
    for (int i = 1; i < count; i++) {
        low = ecg_min(low, x[i]);
        high = ecg_max(high, x[i]);
    }
    return high - low;
}

int32_t ecg_travel(const int16_t *x, int count, int lag)
{
    int32_t total = 0;
    for (int i = lag; i < count; i++) {
        total += ecg_abs((int32_t)x[i] - x[i - lag]);
    }
    return total;
}
