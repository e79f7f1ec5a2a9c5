/* Reads cases, and writes what each of the core's loops over waveforms makes of them. */
#include "board.h"
#include "ecg_math.h"
#include "ecg_private.h"

static struct {
    int16_t a[40], b[40];
    int16_t count, lag, eighths, shift, limit, inputs, outputs, biases[7];
    int8_t weights[3 * 36], cues[32];
} in;

static void put(int32_t value) { board_write(&value, sizeof value); }

static void put_all(const int16_t *x, int count)
{
    while (count-- != 0) {
        put(*x++);
    }
}

int main(void)
{
    for (uint32_t got = 0, more; (more = board_read((char *)&in + got, sizeof in - got)) != 0;) {
        if ((got = (got + more) % sizeof in) != 0) {
            continue;
        }
        const int16_t *a = in.a + 1; /* not aligned to a word */
        const int even = in.count & ~1;
        ecg_products sums;
        int16_t out[40];
        int32_t scores[4];
        const ecg_scorer scorer = {in.weights, in.biases, (uint8_t)in.inputs, 3, (uint8_t)in.outputs};
        put(ecg_correlation(a, in.b));
        put(ecg_line_length(a, in.count, in.lag));
        put(ecg_line_length_apart(a, in.b, even, 4));
        put(ecg_range(a, in.count));
        put((int32_t)ecg_sqrt((uint32_t)(uint16_t)a[0] << 16 >> in.limit % 32 | (uint16_t)a[1]));
        put(ecg_sum_products(a, in.b, even, &sums));
        board_write(&sums, sizeof sums);
        ecg_score(&scorer, in.cues, scores);
        board_write(scores, 4 * (uint32_t)in.outputs);
        ecg_interpolate(a, out, in.count, in.eighths);
        put_all(out, in.count);
        ecg_approach(out, in.b, in.count, in.shift, in.limit);
        put_all(out, in.count);
        ecg_remove_mean(in.a + 1, even);
        put_all(a, even);
    }
    return 0;
}
