/* From the core's clock to positions in the input, and from episodes to the handler's calls. */
#include "ecg_math.h"
#include "ecg_private.h"

uint32_t ecg_position(const ecg_state *state, uint32_t time)
{
    int32_t ahead = ecg_after(time, state->now - state->now % ECG_POSITION_STEP_Q10) - state->config->delay;
    int64_t samples_q27 = (int64_t)ahead * (int32_t)state->config->step_q24 +
                          (int32_t)(state->position_q24 * 8 + (UINT32_C(1) << 26));
    uint32_t position = state->position + (uint32_t)(samples_q27 >> 27);
    return state->finishing && ecg_after(position, state->end) > 0 ? state->end : position;
}

void ecg_episode(ecg_state *state, int kind, bool active, uint32_t time)
{
    uint16_t bit = (uint16_t)(1u << kind);
    if (((state->episodes & bit) != 0) == active || (active && state->machine.status.state == ECG_SIGNAL_LEARNING)) {
        return;
    }
    state->episodes ^= bit;
    if (state->handlers.on_event) {
        ecg_event event;
        event.sample = ecg_position(state, time);
        event.kind = (uint8_t)kind;
        event.active = active;
        state->handlers.on_event(state->handlers.user, &event);
    }
}

void ecg_episodes(ecg_state *state, unsigned kinds, bool active, uint32_t time)
{
    kinds &= active ? ~(unsigned)state->episodes : state->episodes;
    for (int kind = 0; kinds != 0; kind++, kinds >>= 1) {
        if (kinds & 1) {
            ecg_episode(state, kind, active, time);
        }
    }
}
