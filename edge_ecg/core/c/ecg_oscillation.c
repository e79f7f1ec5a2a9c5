/*
 * Tells organised waves from noise, and gait from fibrillation, over the two seconds in the ring.
 *
 * The leakage is what is left of the signal once it is added to itself half a mean period later
 * (Kuo and Dillman 1978). It is near 0 for a sine. Gait repeats itself after a stride, better than
 * after any period that fibrillation has.
 */
#include "ecg_evidence.h"

#if ECG_WITH_FIBRILLATION

#define POINTS (ECG_RING_TICKS / 2) /* the signal at 64 Hz; lags are in these */
#define SHORTEST_HALF 4             /* half periods from 8 Hz */
#define LONGEST_HALF 20             /* to 1.6 Hz */
#define LONGEST_PERIOD 36           /* 1.8 Hz */
#define SHORTEST_STRIDE 38          /* 0.6 s */
#define LONGEST_STRIDE 56           /* 0.88 s */
#define PI_Q4 50
#define FAST_RR 2200                /* level: 160 a minute */
#define USUAL 192                   /* correlation with the dominant beat */
#define MAYBE_VF (-64)              /* logit in Q4, under what counts as fibrillation */
/* Shares of the signal's size, Q8. */
#define ORGANISED_LEAKAGE 100
#define PERIODIC 26
#define GAIT_LEAKAGE 128
#define STRIDE_MARGIN 16

/* The least that is left of the signal, which has this size, once it is taken from itself some lags later. */
static ECG_OUT_OF_LINE int32_t best_repeat(const int16_t *x, int32_t size, int lag, int last)
{
    int32_t least = INT16_MAX;
    for (; lag <= last; lag++) {
        least = ecg_min(least, (ecg_line_length(x, POINTS, lag) << 7) / (POINTS - lag) * POINTS / size);
    }
    return least;
}

/* Whether anything but the usual beats may be going on. */
static bool is_unusual(const ecg_state *state)
{
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state)) {
        return ecg_wave_awake(state) && (!state->machine.linked || !state->beats.waiting ||
                                         state->wave.noise_level > ECG_CALM || state->wave.fibrillation > MAYBE_VF);
    }
#endif
    return !state->machine.linked || state->machine.vf_timer != 0 || state->beats.context.like_dominant < USUAL ||
           state->detector.rr_mean < FAST_RR;
}

ECG_OUT_OF_LINE enum ecg_oscillation ecg_oscillation_of(const ecg_state *state)
{
    if (!is_unusual(state)) {
        return ECG_OSCILLATION_NONE;
    }
    int16_t x[POINTS]; /* in steps of 2 microvolts */
    unsigned tick = (unsigned)(state->now / ECG_TICK_Q10) + 1;
    for (int i = 0; i < POINTS; i++, tick += 2) {
        const int16_t *pair = &state->ring[tick % ECG_RING_TICKS];
        x[i] = (int16_t)((pair[0] + (int32_t)pair[1]) >> 2);
    }
    ecg_remove_mean(x, POINTS);
    int32_t size = 1;
    for (int i = 0; i < POINTS; i++) {
        size += ecg_abs(x[i]);
    }
    int32_t half = (PI_Q4 * size / (ecg_line_length(x, POINTS, 1) + 1) + 8) >> 4;
    if (half < SHORTEST_HALF || half > LONGEST_HALF) {
        return ECG_OSCILLATION_NONE;
    }
    int32_t leakage = 0;
    for (int i = (int)half; i < POINTS; i++) {
        leakage += ecg_abs((int32_t)x[i] + x[i - half]);
    }
    leakage = (leakage << 7) / (POINTS - half) * POINTS / size;
    bool suspect = leakage > GAIT_LEAKAGE && ecg_fibrillation_over(state, MAYBE_VF), lost = !state->machine.linked;
    /* The search for a period is slow, so it is left out where it can change nothing. */
    int32_t period = suspect || lost ? best_repeat(x, size, 2 * SHORTEST_HALF, LONGEST_PERIOD) : 0;
    if (leakage < ORGANISED_LEAKAGE || (lost && period < PERIODIC)) {
        bool large = size > state->evidence.beat_height * (int32_t)(POINTS / 32); /* a sixteenth, on average */
        return large ? ECG_OSCILLATION_ORGANISED : ECG_OSCILLATION_NONE;
    }
    bool gait = suspect && best_repeat(x, size, SHORTEST_STRIDE, LONGEST_STRIDE) + STRIDE_MARGIN < period;
    return gait ? ECG_OSCILLATION_GAIT : ECG_OSCILLATION_NONE;
}

#endif
