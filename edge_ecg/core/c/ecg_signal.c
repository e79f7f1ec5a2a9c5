/* Filters at the internal rate, Teager energy and its moving sum. */
#include "ecg_math.h"
#include "ecg_private.h"

#define SETTLING_TICKS 5 /* for the input low-pass, after a step */
#define MOST_TEAGER (INT32_C(1) << 28)

/* x[n-1]^2 - x[n] x[n-2] in square microvolts, from 0 to MOST_TEAGER. */
static uint32_t teager(int32_t x0, int32_t x1, int32_t x2)
{
    int64_t energy = ((int64_t)x1 * x1 - (int64_t)x0 * x2) >> 24;
    return energy < 0 ? 0 : energy > MOST_TEAGER ? (uint32_t)MOST_TEAGER : (uint32_t)energy;
}

void ecg_signal_tick(ecg_state *state, int32_t value, bool valid)
{
    ecg_signal *signal = &state->signal;
    if (!valid) {
        signal->settling = SETTLING_TICKS;
    }
    if (signal->settling != 0) {
        /* As if the input had always been at this value, so that no step rings on. */
        signal->settling--;
        ecg_clear(signal->clean, sizeof signal->clean);
        signal->clean[0] = signal->clean[1] = value;
    }
    int32_t clean = ecg_biquad(state->config->clean, signal->clean, ECG_CLEAN_SECTIONS, value);
    state->ring[state->now / ECG_TICK % ECG_RING_TICKS] = ecg_saturate16(((clean >> 11) + 1) >> 1);

    const int32_t *past = &signal->band[4 * ECG_BAND_SECTIONS - 2];
    int32_t older = past[1];
    int32_t band = ecg_biquad(state->config->band, signal->band, ECG_BAND_SECTIONS, clean);
    uint32_t energy = teager(band, past[1], older);
    signal->energy += energy - signal->teager[signal->oldest];
    signal->teager[signal->oldest] = energy;
    signal->oldest = (uint8_t)(signal->oldest == ECG_AVERAGE_TICKS - 1 ? 0 : signal->oldest + 1);

    ECG_TRACE(state, ECG_TRACE_RESAMPLED, value);
    ECG_TRACE(state, ECG_TRACE_CLEAN, clean);
    ECG_TRACE(state, ECG_TRACE_BAND, band);
    ECG_TRACE(state, ECG_TRACE_ENERGY, signal->energy);
}

void ecg_signal_copy(const ecg_state *state, uint32_t time, int16_t *out, int count)
{
    int32_t part = (int32_t)(time % ECG_TICK);
    uint32_t tick = time / ECG_TICK;
    int32_t left = state->ring[tick % ECG_RING_TICKS];
    for (int i = 0; i < count; i++) {
        int32_t right = state->ring[++tick % ECG_RING_TICKS];
        out[i] = (int16_t)(left + (((right - left) * part + ECG_TICK / 2) >> 3));
        left = right;
    }
}
