/* The public calls on the main-loop side, and the clock that drives the stages. */
#include "ecg_input.h"
#include "ecg_rhythm.h"
#include "ecg_wave.h"

#define LONGEST_BRIDGE 64 /* time for which samples can wait to be filled in */

int ecg_init(ecg_state *state, const ecg_config *config, const ecg_handlers *handlers)
{
    if (!state || !config || !handlers) {
        return ECG_ERR_ARGUMENT;
    }
    if (config->network.arena_bytes > ECG_ARENA_BYTES || config->step_q24 == 0 ||
        (config->critical_rates && !ECG_WITH_CRITICAL_RATES) ||
        config->detector.inputs != ECG_DETECTOR_FEATURES || config->detector.outputs != 2 ||
        (config->af.inputs != 0 &&
         (!ECG_WITH_AF || config->af.inputs != ECG_AF_FEATURES || config->af.outputs != 1))) {
        return ECG_ERR_CONFIG;
    }
#if ECG_WITH_WAVE
    const ecg_wave_model *wave = &config->wave;
    if (wave->layer_count == 0 ? !ECG_WITHOUT_WAVE
                               : wave->layer_count > ECG_WAVE_LAYERS || wave->arena_bytes > ECG_ARENA_BYTES ||
                                     wave->history_bytes > ECG_WAVE_BYTES || config->arbiter.outputs != 1 ||
                                     config->arbiter.inputs != ECG_DETECTOR_FEATURES + ECG_ARBITER_FEATURES) {
        return ECG_ERR_CONFIG;
    }
#endif
    ecg_clear(state, offsetof(ecg_state, arena));
    state->config = config;
    state->handlers = *handlers;
    state->limits = config->limits;
    state->critical_limits = config->critical_limits;
    state->quality.since = config->delay;
    return ECG_OK;
}

uint32_t ecg_position(const ecg_state *state, uint32_t time)
{
    int32_t ahead = ecg_after(time, state->now - state->now % ECG_POSITION_STEP) - state->config->delay;
    int64_t samples_q27 = (int64_t)ahead * (int32_t)state->config->step_q24 +
                          (int32_t)(state->position_q24 * 8 + (UINT32_C(1) << 26));
    uint32_t position = state->position + (uint32_t)(samples_q27 >> 27);
    return state->finishing && ecg_after(position, state->end) > 0 ? state->end : position;
}

void ecg_episode(ecg_state *state, int kind, bool active, uint32_t time)
{
    uint16_t bit = (uint16_t)(1u << kind);
    if (((state->episodes & bit) != 0) == active) {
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

static void tick(ecg_state *state, int32_t value)
{
    bool valid = value != ECG_GAP;
    value = valid ? value : 0;
    ecg_signal_tick(state, value, ecg_quality_screen(state, value, valid));
    ecg_candidates_tick(state);
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state)) {
        ecg_wave_tick(state);
    }
#endif
    ecg_detector_tick(state);
    ecg_quality_tick(state);
    ecg_rhythm_tick(state);

    state->now += ECG_TICK;
    if (state->now % ECG_POSITION_STEP == 0) {
        uint32_t moved = state->position_q24 + ECG_POSITION_STEP / ECG_TICK * state->config->step_q24;
        state->position += moved >> 24;
        state->position_q24 = moved & UINT32_C(0xffffff);
    }
}

static ECG_OUT_OF_LINE void sit_out(ecg_state *state, uint32_t ticks)
{
    for (uint32_t done = 0; done != ticks; done++) {
        ecg_leap leap;
        ECG_ACQUIRE(leap, state->input.leap);
        if (leap) {
            ticks -= leap(state, done, ticks - done);
        }
        tick(state, ECG_GAP);
    }
}

void ecg_process(ecg_state *state)
{
    ecg_input *input = &state->input;
    uint8_t read = input->read;
    uint8_t written;
    ECG_ACQUIRE(written, input->written);
    while (read != written) {
        int32_t value = input->backlog[read % ECG_BACKLOG_TICKS];
        ECG_RELEASE(input->read, ++read);
        uint32_t more = (uint32_t)value - (uint32_t)ECG_GAP;
        if (more < ECG_LONGEST_GAP_ENTRY) {
            sit_out(state, more + 1);
        } else {
            tick(state, value);
        }
    }
}

void ecg_finish(ecg_state *state)
{
    ecg_quality *quality = &state->quality;
    ecg_input *input = &state->input;
    ecg_process(state);
    sit_out(state, input->owed);
    uint32_t end = state->now;
    uint32_t ahead_q24 = state->position_q24 + end % ECG_POSITION_STEP / ECG_TICK * state->config->step_q24;
    state->end = state->position + input->missing + (uint32_t)(((int32_t)ahead_q24 - input->due_q24) >> 24);
    state->finishing = true;
    /* Holds the last value while the look-ahead drains. That is no flat line. */
    int32_t last = quality->gap && ecg_after(quality->gap_until, end) > 0 ? ECG_GAP : quality->previous;
    while (ecg_after(state->now, end) < ECG_LOOKAHEAD) {
        quality->flat_ticks = 0;
        tick(state, last);
    }
    ecg_beats_release(state, 0);
    if (!quality->beating && !(ECG_WITH_WAVE && quality->vouched)) {
        ecg_episode(state, ECG_EVENT_UNUSABLE, true, quality->since);
    }
    end += (uint32_t)state->config->delay + LONGEST_BRIDGE; /* no earlier than the last sample */
    ecg_rhythm_stop(state, end);
#if ECG_WITH_WAVE
    ecg_wave_break(state, end);
#endif
    ecg_episode(state, ECG_EVENT_UNUSABLE, false, end);
}
