/*
 * What the waveform network sees: ratios alone, so that the gain drops out.
 *
 * Most inputs are logarithms of magnitudes. The network then need not learn that polarity does not
 * matter, and it compares a small beat with its surroundings as easily as a large one.
 */
#include "ecg_math.h"
#include "ecg_wave.h"

#if ECG_WITH_WAVE

#define STEP_TICKS 4
#define WIDTHS 4            /* of the wavelets: 1, 2, 4 and 8 ticks */
#define LEAST_SCALE 512     /* 2 microvolts in Q8: under this there is only rounding */
#define LEAST_ACTIVITY 1024 /* the same, in the units of `wave.activity` */
#define MOST_LOUDNESS 64
#define MAYBE_VF (-48) /* logit in Q4, under what counts as fibrillation */
#define STRONG_HUM 512 /* level: with the units' own octave, the input moves twice as much as the signal */

/* The sums for ECG_WAVE_IN_EDGE_1 to ECG_WAVE_IN_SLOPE, in microvolts, Q8. */
static void measure(const ecg_state *state, int32_t *values)
{
    int32_t running[ECG_WAVE_PAST_TICKS + STEP_TICKS]; /* the sum of the signal so far */
    unsigned tick = (unsigned)(state->wave.next / ECG_TICK_Q10) - ECG_WAVE_PAST_TICKS;
    /* Resampling leaves images of strong hum beside the notches. The network takes them for noise, and
     * misses fibrillation. Where that is possible, the mean of two ticks removes them. */
    const ecg_wave *wave = &state->wave;
    unsigned hum = wave->steps > ECG_WAVE_REACH_STEPS && /* until then the two levels are of different times */
                   wave->levels[1] - wave->levels[0] > STRONG_HUM && wave->fibrillation > MAYBE_VF;
    int32_t sum = 0;
    for (int i = 0; i < ECG_WAVE_PAST_TICKS + STEP_TICKS; i++, tick++) {
        sum += (state->ring[tick % ECG_RING_TICKS] + (int32_t)state->ring[(tick - hum) % ECG_RING_TICKS]) >> 1;
        running[i] = sum;
    }
    const int32_t *first = &running[ECG_WAVE_PAST_TICKS];
    for (int k = 0; k < WIDTHS; k++) {
        int width = 1 << k;
        int32_t edge = 0;
        int32_t peak = 0;
        for (const int32_t *at = first; at != first + STEP_TICKS; at++) {
            int32_t middle = at[-width] - at[-2 * width];
            int32_t rise = at[0] - at[-width] - middle;
            edge += ecg_abs(rise);
            peak += ecg_abs(rise - middle + at[-2 * width] - at[-3 * width]);
        }
        values[ECG_WAVE_IN_EDGE_1 + 2 * k] = edge << (8 - k);
        values[ECG_WAVE_IN_PEAK_1 + 2 * k] = peak << (8 - k);
    }
    values[ECG_WAVE_IN_SIGNAL] = (first[3] - first[-1]) * 64;
    values[ECG_WAVE_IN_SLOPE] = (first[3] + first[2] - first[1] - first[0] - first[-1] - first[-2] +
                                 first[-3] + first[-4]) * 128;
}

/* After a sleep, the mean line length of all that the ring holds stands in for the steps not seen. */
static void guess_scale(ecg_state *state)
{
    ecg_wave *wave = &state->wave;
    unsigned tick = (unsigned)(wave->next / ECG_TICK_Q10);
    int32_t length = 0;
    for (int i = 0; i < ECG_WAVE_REACH_STEPS * STEP_TICKS; i++, tick++) {
        length += ecg_abs((int32_t)state->ring[tick % ECG_RING_TICKS] - state->ring[(tick - 1) % ECG_RING_TICKS]);
    }
    length = ecg_min(length / ECG_WAVE_REACH_STEPS, UINT16_MAX);
    for (int i = 0; i < ECG_WAVE_SCALE_STEPS; i++) {
        wave->length[i] = (uint16_t)length;
    }
    wave->length_sum = length * ECG_WAVE_SCALE_STEPS;
}

/* Takes this step's line length, and returns the mean of the latest steps, both in Q8. */
static int32_t follow_scale(ecg_wave *wave, int32_t length)
{
    uint16_t *oldest = &wave->length[wave->length_at];
    wave->length_at = (uint8_t)(wave->length_at == ECG_WAVE_SCALE_STEPS - 1 ? 0 : wave->length_at + 1);
    wave->length_sum -= *oldest;
    *oldest = (uint16_t)ecg_min(length >> 8, UINT16_MAX);
    wave->length_sum += *oldest;
    return wave->length_sum * 256 / ECG_WAVE_SCALE_STEPS + LEAST_SCALE;
}

void ecg_wave_inputs(ecg_state *state, int8_t *inputs)
{
    ecg_wave *wave = &state->wave;
    int32_t values[ECG_WAVE_IN_LOUDNESS];
    measure(state, values);
    if (wave->steps == 0) {
        guess_scale(state);
    }
    int32_t scale = follow_scale(wave, values[ECG_WAVE_IN_EDGE_1]);
    wave->levels[0] = ecg_level((uint32_t)scale);
    wave->levels[1] = ecg_level((uint32_t)wave->activity + LEAST_ACTIVITY);
    for (int i = 0; i < ECG_WAVE_IN_LOUDNESS; i++) {
        int32_t size = ecg_abs(values[i]) + (i < ECG_WAVE_IN_SIGNAL ? scale >> 4 : scale);
        int32_t octaves = ecg_min((ecg_level((uint32_t)size) - wave->levels[0] + 8) >> 4, INT8_MAX);
        inputs[i] = (int8_t)(values[i] < 0 ? -octaves : octaves);
    }
    for (int i = 0; i < 2; i++) {
        int32_t louder = wave->usual[i] != 0 ? (wave->levels[i] - wave->usual[i] + 8) >> 4 : 0;
        inputs[ECG_WAVE_IN_LOUDNESS + i] = (int8_t)ecg_clamp(louder, -MOST_LOUDNESS, MOST_LOUDNESS);
    }
}

#endif
