/* Provisional R peaks: a guess at each candidate as it is found, a second before it is judged. */
#include "ecg_math.h"
#include "ecg_private.h"

#define SMALLEST 352    /* level: a peak has at least 0.39 of the beats' size, */
#define ABOVE_NOISE 256 /* and twice that of the valleys */
#define T_WAVE_SIZE 128 /* level: a peak under 0.7 of the one before may be its T wave */

static void guess(ecg_state *state)
{
    const ecg_detector *detector = &state->detector;
    const ecg_candidate *newest = &detector->queue[detector->count - 1];
    int32_t usual = detector->beats != 0 ? detector->beat_size : detector->crest;
    int32_t least = ecg_max(usual - SMALLEST, detector->floor + ABOVE_NOISE);
    bool peak = newest->size > least && state->evidence.fault_ticks == 0 &&
                state->machine.status.state <= ECG_SIGNAL_STANDSTILL;
    for (const ecg_candidate *earlier = detector->queue; peak && earlier != newest; earlier++) {
        int32_t since = (int16_t)(newest->time - earlier->time);
        peak = earlier->size <= least || since > ECG_T_WAVE_PEAK_Q10 ||
               (since > ECG_REFRACTORY_Q10 && newest->size > earlier->size - T_WAVE_SIZE);
    }
    if (peak) {
        uint32_t time = state->now - (uint16_t)((uint16_t)state->now - newest->time);
        state->on_peak(state->handlers.user, ecg_position(state, time));
    }
}

void ecg_set_peak_handler(ecg_state *state, void (*on_peak)(void *user, uint32_t sample))
{
    state->on_peak = on_peak;
    state->guess_peak = on_peak ? guess : NULL;
}
