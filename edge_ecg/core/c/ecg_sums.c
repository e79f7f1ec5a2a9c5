/* The loops over waveforms, in plain C. ecg_sums_dsp.c has tuned versions. */
#include "ecg_context.h"
#include "ecg_math.h"

#if !ECG_HAS_DSP

int16_t ecg_correlation(const int16_t *a, const int16_t *b)
{
    int32_t apart = 0;
    int32_t total = 1;
    ECG_ROLLED
    for (int i = 2; i < ECG_QRS; i++) {
        int32_t slope_a = (int16_t)((int32_t)a[i] - a[i - 2]);
        int32_t slope_b = (int16_t)((int32_t)b[i] - b[i - 2]);
        apart += ecg_abs(slope_a - slope_b);
        total += ecg_abs(slope_a) + ecg_abs(slope_b);
    }
    return ecg_correlation_of(apart, total);
}

int32_t ecg_line_length(const int16_t *x, int count, int lag)
{
    const int16_t *later = x + lag;
    int32_t total = 0;
    ECG_ROLLED
    for (int i = 0; i < count - lag; i++) {
#if ECG_HAS_SSE2 /* in this form, compilers take eight at a time */
        int16_t high = later[i] > x[i] ? later[i] : x[i], low = later[i] > x[i] ? x[i] : later[i];
        total += (uint16_t)(high - low);
#else
        total += ecg_abs((int32_t)later[i] - x[i]);
#endif
    }
    return total;
}

int32_t ecg_line_length_apart(const int16_t *a, const int16_t *b, int count, int lag)
{
    int32_t total = 0;
    ECG_ROLLED
    for (const int16_t *end = a + count - lag; a != end; a++, b++) {
        int32_t later = (int16_t)((int32_t)a[lag] - b[lag]);
        total += ecg_abs(later - (int16_t)((int32_t)*a - *b));
    }
    return total;
}

int32_t ecg_range(const int16_t *x, int count)
{
    int32_t low = x[0];
    int32_t high = x[0];
    ECG_ROLLED
    for (int i = 1; i < count; i++) {
        low = ecg_min(low, x[i]);
        high = ecg_max(high, x[i]);
    }
    return high - low;
}

void ecg_remove_mean(int16_t *x, int count)
{
    int32_t mean = 0;
    ECG_ROLLED
    for (int i = 0; i < count; i++) {
        mean += x[i];
    }
    mean /= count;
    ECG_ROLLED
    for (int i = 0; i < count; i++) {
        x[i] = ecg_saturate16(x[i] - mean);
    }
}

bool ecg_sum_products(const int16_t *a, const int16_t *b, int count, ecg_products *sums)
{
    ecg_products total = {0, 0, 0, 0, 0};
    uint32_t bits = 0;
    ECG_ROLLED
    for (int i = 0; i < count; i++) {
        uint32_t x = (uint32_t)a[i], y = (uint32_t)b[i];
        total.a += x;
        total.b += y;
        total.aa += x * x;
        total.ab += x * y;
        total.bb += y * y;
        bits |= (x + 4096) | (y + 4096);
    }
    *sums = total;
    return bits < 8192;
}

void ecg_interpolate(const int16_t *x, int16_t *out, int count, int32_t eighths)
{
#if ECG_HAS_SSE2
    for (int i = 0; i < count; i++) {
        out[i] = (int16_t)((x[i] * (int16_t)(8 - eighths) + x[i + 1] * (int16_t)eighths + 4) >> 3);
    }
#else
    int32_t right = x[count];
    ECG_ROLLED
    while (count-- != 0) {
        int32_t left = x[count];
        out[count] = (int16_t)(left + (((right - left) * eighths + 4) >> 3));
        right = left;
    }
#endif
}

#endif
