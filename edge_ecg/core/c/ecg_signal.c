/* Filters at the internal rate, Teager energy and its moving sum. */
#include "ecg_math.h"
#include "ecg_private.h"

#define SETTLING_TICKS 5 /* for the input low-pass, after a step */
#define MOST_TEAGER (INT32_C(1) << 28)
#define CLEAN 4 /* places in the biquads' history */
#define BAND 8
#define MICROVOLT_BITS 3

/* x[n-1]^2 - x[n] x[n-2] in square microvolts, from 0 to MOST_TEAGER. */
static uint32_t teager(int32_t x0, int32_t x1, int32_t x2)
{
    if ((uint32_t)((x0 + 32768) | (x1 + 32768) | (x2 + 32768)) >> 16 == 0) {
        return (uint32_t)ecg_max(x1 * x1 - x0 * x2, 0) >> 2 * MICROVOLT_BITS;
    }
    /* Beyond 4 mV, steps of 2 microvolts keep the products within 32 bits. */
    int32_t energy = (x1 >> 4) * (x1 >> 4) - (x0 >> 4) * (x2 >> 4);
    return (uint32_t)ecg_clamp(energy, 0, MOST_TEAGER / 4) * 4;
}

/* Returns the clean signal in microvolts. */
static ECG_NEARBY int16_t filter(const ecg_config *config, ecg_signal *signal, int32_t value, bool valid)
{
    if (!valid) {
        signal->settling = SETTLING_TICKS;
    }
    if (signal->settling != 0) {
        /* As if the input had always been at this value, so that no step rings on. */
        signal->settling--;
        signal->baseline = (uint32_t)value;
        signal->drift = 0;
    }
    /* A second-order Butterworth high-pass. As a biquad, its poles would need 64-bit sums. */
    int32_t high = (int32_t)((uint32_t)value - signal->baseline);
    int32_t pull = ecg_mix(high, config->highpass[0], 0, 0);
    signal->drift += (uint32_t)ecg_mix(pull, config->highpass[1], 0, 0);
    signal->baseline += (uint32_t)pull + signal->drift;

    int32_t *history = signal->history;
    int32_t older = history[BAND + 1];
    ecg_biquads(config->biquads, history,
                ecg_clamp(high >> ECG_COARSE_BITS, -config->limit, config->limit));

    uint32_t energy = teager(history[BAND], history[BAND + 1], older);
    signal->energy += energy - signal->teager[signal->oldest];
    signal->teager[signal->oldest] = energy;
    signal->oldest = (uint8_t)(signal->oldest == ECG_AVERAGE_TICKS - 1 ? 0 : signal->oldest + 1);
    return ecg_saturate16((history[CLEAN] + 4) >> MICROVOLT_BITS);
}

void ecg_signal_tick(ecg_state *state, int32_t value, bool valid)
{
    ecg_signal *signal = &state->signal;
    int16_t microvolts = filter(state->config, signal, value, valid);
    unsigned at = (unsigned)(state->now / ECG_TICK_Q10 % ECG_RING_TICKS);
    state->ring[at] = microvolts;
    if (at == 0) {
        state->ring[ECG_RING_TICKS] = microvolts;
    }

#ifdef ECG_TRACING
    if (ecg_is_traced(state, ECG_TRACE_RESAMPLED, ECG_TRACE_ENERGY)) {
        int32_t clean = signal->history[CLEAN] * (1 << ECG_COARSE_BITS);
        int32_t band = signal->history[BAND] * (1 << ECG_COARSE_BITS);
        int32_t resampled = value;
        ECG_TRACE(state, ECG_TRACE_RESAMPLED, resampled);
        ECG_TRACE(state, ECG_TRACE_CLEAN, clean);
        ECG_TRACE(state, ECG_TRACE_BAND, band);
        ECG_TRACE(state, ECG_TRACE_ENERGY, signal->energy);
    }
#endif
}

ECG_OUT_OF_LINE void ecg_signal_copy(const ecg_state *state, uint32_t time, int16_t *out, int count)
{
    int at = (int)(time / ECG_TICK_Q10 % ECG_RING_TICKS);
    ECG_ROLLED
    for (; count != 0; at = 0) {
        int run = (int)ecg_min(count, ECG_RING_TICKS - at);
        ecg_interpolate(&state->ring[at], out, run, (int32_t)(time % ECG_TICK_Q10));
        out += run;
        count -= run;
    }
}
