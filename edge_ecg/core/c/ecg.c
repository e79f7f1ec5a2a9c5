/* The public calls on the main-loop side, and the clock that drives the stages. */
#include "ecg_input.h"
#include "ecg_machine.h"
#include "ecg_rhythm.h"

#define LONGEST_BRIDGE_Q10 64 /* for which samples can wait to be filled in */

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
    state->machine.settled = config->delay;
    return ECG_OK;
}

/* `fault` is why there is no value, or ECG_REASON_NONE. */
static void tick(ecg_state *state, int32_t value, int fault)
{
    ecg_signal_tick(state, value, ecg_faults_tick(state, value, fault));
    ecg_candidates_tick(state);
#if ECG_WITH_WAVE
    if (ECG_HAS_WAVE(state)) {
        ecg_wave_tick(state);
    }
#endif
    ecg_evidence_tick(state);
    ecg_detector_tick(state);
    ecg_beats_tick(state);
    ecg_machine_tick(state);
    ecg_rhythm_tick(state);

    state->now += ECG_TICK_Q10;
    if (state->now % ECG_POSITION_STEP_Q10 == 0) {
        uint32_t moved = state->position_q24 + ECG_POSITION_STEP_Q10 / ECG_TICK_Q10 * state->config->step_q24;
        state->position += moved >> 24;
        state->position_q24 = moved & UINT32_C(0xffffff);
    }
}

static ECG_OUT_OF_LINE void sit_out(ecg_state *state, uint32_t ticks, int fault)
{
    for (uint32_t done = 0; done != ticks; done++) {
        ecg_leap leap;
        ECG_ACQUIRE(leap, state->input.leap);
        if (leap) {
            ticks -= leap(state, done, ticks - done);
        }
        tick(state, 0, fault);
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
        uint32_t code = (uint32_t)value - (uint32_t)ECG_MISSING;
        if (value >= ECG_LOWEST_SIGNAL) {
            tick(state, value, ECG_REASON_NONE);
        } else if (value >= ECG_SKIPPED) {
            sit_out(state, code / 2, code % 2 ? ECG_REASON_OVERRUN : ECG_REASON_GAP);
        } else {
            tick(state, 0, code ? ECG_REASON_RAIL : ECG_REASON_LEAD_OFF);
        }
    }
}

void ecg_finish(ecg_state *state)
{
    ecg_evidence *evidence = &state->evidence;
    ecg_input *input = &state->input;
    ecg_process(state);
    sit_out(state, input->owed, input->overrun ? ECG_REASON_OVERRUN : ECG_REASON_GAP);
    uint32_t end = state->now;
    uint32_t ahead_q24 = state->position_q24 + end % ECG_POSITION_STEP_Q10 / ECG_TICK_Q10 * state->config->step_q24;
    state->end = state->position + input->missing + (uint32_t)(((int32_t)ahead_q24 - input->due_q24) >> 24);
    state->finishing = true;
    /* Holds the last value while the look-ahead drains. That is no flat line. */
    int fault = evidence->fault_ticks != 0 ? evidence->fault : ECG_REASON_NONE;
    while (ecg_after(state->now, end) < ECG_LOOKAHEAD_Q10) {
        evidence->flat_ticks = 0;
        tick(state, evidence->previous, fault);
    }
    ecg_beats_release(state, 0);
    ecg_machine_finish(state, end + state->config->delay + LONGEST_BRIDGE_Q10); /* no earlier than the last sample */
}
