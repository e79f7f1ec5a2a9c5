/* ecg_sums.c, two ticks at a time. An absolute value is a product with its sign. */
#include "ecg_context.h"
#include "ecg_dsp.h"

#if ECG_HAS_DSP

int16_t ecg_correlation(const int16_t *a, const int16_t *b)
{
    uint32_t last_a = ecg_word_at(a), last_b = ecg_word_at(b);
    int32_t above = 0, below = 0, total = 1;
    ECG_ROLLED
    for (int i = 2; i < ECG_QRS; i += 2) {
        uint32_t next_a = ecg_word_at(&a[i]), next_b = ecg_word_at(&b[i]);
        uint32_t slopes_a = ecg_differences(next_a, last_a), slopes_b = ecg_differences(next_b, last_b);
        total = ecg_add_products(total, slopes_a, ecg_signs(slopes_a, 0));
        total = ecg_add_products(total, slopes_b, ecg_signs(slopes_b, 0));
        uint32_t signs = ecg_signs(slopes_a, slopes_b);
        above = ecg_add_products(above, slopes_a, signs);
        below = ecg_add_products(below, slopes_b, signs);
        last_a = next_a;
        last_b = next_b;
    }
    return ecg_correlation_of(above - below, total);
}

int32_t ecg_line_length(const int16_t *x, int count, int lag)
{
    const int16_t *later = x + lag, *end = x + count;
    int32_t above = 0, below = 0;
    if ((count - lag) % 2 > 0) {
        above = ecg_abs(*later++ - *x++);
    }
    ECG_ROLLED
    for (; later < end; later += 2, x += 2) {
        uint32_t a = ecg_word_at(later), b = ecg_word_at(x);
        uint32_t signs = ecg_signs(a, b);
        above = ecg_add_products(above, a, signs);
        below = ecg_add_products(below, b, signs);
    }
    return above - below;
}

int32_t ecg_line_length_apart(const int16_t *a, const int16_t *b, int count, int lag)
{
    int32_t above = 0, below = 0;
    ECG_ROLLED
    for (const int16_t *end = a + count - lag; a != end; a += 2, b += 2) {
        uint32_t later = ecg_differences(ecg_word_at(a + lag), ecg_word_at(b + lag));
        uint32_t earlier = ecg_differences(ecg_word_at(a), ecg_word_at(b));
        uint32_t signs = ecg_signs(later, earlier);
        above = ecg_add_products(above, later, signs);
        below = ecg_add_products(below, earlier, signs);
    }
    return above - below;
}

int32_t ecg_range(const int16_t *x, int count)
{
    const int16_t *last = x + count - 2;
    uint32_t lows = ecg_word_at(last), highs = lows;
    ECG_ROLLED
    for (; x < last; x += 2) {
        uint32_t two = ecg_word_at(x);
        lows = ecg_select(two, lows, lows, two);
        highs = ecg_select(two, highs, two, highs);
    }
    return ecg_max((int16_t)highs, (int32_t)highs >> 16) - ecg_min((int16_t)lows, (int32_t)lows >> 16);
}

void ecg_remove_mean(int16_t *x, int count)
{
    const int16_t *end = x + count;
    int32_t total = 0;
    ECG_ROLLED
    for (const int16_t *at = x; at != end; at += 2) {
        total = ecg_add_products(total, ecg_word_at(at), ECG_BOTH(1));
    }
    const uint32_t means = ECG_BOTH(total / count);
    ECG_ROLLED
    for (; x != end; x += 2) {
        ecg_store_word(x, ecg_saturated_differences(ecg_word_at(x), means));
    }
}

bool ecg_sum_products(const int16_t *a, const int16_t *b, int count, ecg_products *sums)
{
    int32_t sum_a = 0, sum_b = 0, aa = 0, ab = 0, bb = 0;
    uint32_t bits = 0;
    ECG_ROLLED
    for (const int16_t *end = a + count; a != end; a += 2, b += 2) {
        uint32_t x = ecg_word_at(a), y = ecg_word_at(b);
        sum_a = ecg_add_products(sum_a, x, ECG_BOTH(1));
        sum_b = ecg_add_products(sum_b, y, ECG_BOTH(1));
        aa = ecg_add_products(aa, x, x);
        ab = ecg_add_products(ab, x, y);
        bb = ecg_add_products(bb, y, y);
        bits |= (x ^ x << 1) | (y ^ y << 1);
    }
    *sums = (ecg_products){(uint32_t)sum_a, (uint32_t)sum_b, (uint32_t)aa, (uint32_t)ab, (uint32_t)bb};
    return (bits & ECG_BOTH(0xe000)) == 0; /* each value's four high bits are equal */
}

void ecg_interpolate(const int16_t *x, int16_t *out, int count, int32_t eighths)
{
    const uint32_t weights = (uint32_t)(eighths << 16 | (8 - eighths));
    ECG_ROLLED
    while (count-- != 0) {
        out[count] = (int16_t)(ecg_add_products(4, ecg_word_at(&x[count]), weights) >> 3);
    }
}

#endif
