/*
 * When the waveform network runs, and the peaks of its logit of a QRS complex.
 *
 * Asleep it costs nothing. Woken, it catches up on what it missed, or starts afresh from the oldest
 * signal in the ring, so it never does more work in all than if it had stayed awake.
 */
#include "ecg_machine.h"

#if ECG_WITH_WAVE

#define SPOT_CHECK INT32_C(102400) /* it sleeps for 100 s at most */
#define REACH (ECG_WAVE_REACH_STEPS * ECG_WAVE_STEP_Q10)
#define FIRST_START (ECG_LOOKAHEAD_Q10 - ECG_WAVE_STEP_Q10) /* before any candidate is judged */
#define LEAST_PEAK (-64) /* logit in Q4 under which no opinion of the detector makes a beat */
#define USUAL_STEPS 8    /* about three beats */
#define OVERDUE 180      /* level: a beat is missing after 1.63 mean intervals, */
#define LONGEST_CALM 2048 /* or after this time */
#define FORGET_SIZE_Q10 10240 /* of unusable signal, after which the beats may come back at any size */

static void follow_peak(ecg_state *state, uint32_t time, const int16_t *logits)
{
    ecg_wave *wave = &state->wave;
    int16_t qrs = logits[ECG_WAVE_OUT_QRS];
    if (qrs > wave->last_logit && qrs > (wave->peak_age != 0 ? wave->peak[0] : LEAST_PEAK)) {
        wave->peak[0] = qrs;
        wave->peak[1] = logits[ECG_WAVE_OUT_NOISE];
        wave->peak[2] = logits[ECG_WAVE_OUT_PACED];
        wave->peak_age = 1;
    } else if (wave->peak_age != 0 && wave->peak_age++ == ECG_WAVE_HOLD_STEPS) {
        wave->peak_age = 0;
        ecg_candidates_offer(state, time - ECG_WAVE_HOLD_STEPS * ECG_WAVE_STEP_Q10, wave->peak);
    }
    wave->last_logit = qrs;
    for (int i = 0; qrs > 0 && logits[ECG_WAVE_OUT_NOISE] < 0 && i < 2; i++) {
        ecg_follow(&wave->usual[i], wave->levels[i], wave->usual[i] != 0 ? USUAL_STEPS : 1);
    }
}

static ECG_NEARBY void step(ecg_state *state)
{
    const ecg_wave_model *model = &state->config->wave;
    ecg_wave *wave = &state->wave;
    ecg_wave_inputs(state, ecg_wave_entry(model, state->arena));
    const int8_t *outputs = ecg_wave_step(model, wave->history, wave->at, state->arena, wave->steps == 0);
    int16_t logits[ECG_WAVE_OUTPUTS];
    for (int i = 0; i < ECG_WAVE_OUTPUTS; i++) {
        logits[i] = (int16_t)(((int32_t)(outputs[i] - model->zero_point) * model->logit_q8 + 128) >> 8);
    }
    ECG_TRACE(state, ECG_TRACE_WAVE_LOGITS, logits);
    uint32_t time = wave->next + ECG_WAVE_STEP_Q10 / 2 - ECG_WAVE_DELAY_Q10;
    wave->next += ECG_WAVE_STEP_Q10;
    wave->steps = (uint8_t)ecg_min(wave->steps + 1, UINT8_MAX);
    if (wave->steps <= ECG_WAVE_DELAY_Q10 / ECG_WAVE_STEP_Q10) {
        return; /* the outputs are for the time before it started */
    }
    follow_peak(state, time, logits);
    if (ecg_after(state->now, time) <= ECG_LOOKAHEAD_Q10) {
        ecg_evidence_logits(state, logits);
        if (ecg_max(logits[ECG_WAVE_OUT_FIBRILLATION],
                    ecg_max(logits[ECG_WAVE_OUT_NOISE], logits[ECG_WAVE_OUT_NON_ECG])) > ECG_CALM) {
            ecg_wave_wake(state);
        }
    }
}

void ecg_wave_tick(ecg_state *state)
{
    ecg_wave *wave = &state->wave;
    uint32_t end = (state->now + ECG_TICK_Q10) & ~(uint32_t)(ECG_WAVE_STEP_Q10 - 1);
    uint8_t ticks = 0;
    if (end == state->now + ECG_TICK_Q10) {
        uint32_t quiet = state->now - wave->last_strong;
        int32_t overdue = state->detector.rr_mean + OVERDUE;
        if (state->config->wave.always_awake || !state->machine.linked || !state->beats.waiting ||
            ecg_withholding(state) || quiet > LONGEST_CALM ||
            (quiet >> (overdue >> 8) != 0 && ecg_level(quiet) > overdue)) {
            ecg_wave_wake(state);
        } else if (end - wave->next > SPOT_CHECK) {
            wave->until = state->now + ECG_STAY_AWAKE_Q10 / 8;
        }
        /* In a long gap there is nothing to see. */
        if (state->signal.settling != 0 && !ecg_withholding(state) &&
            state->now - state->evidence.fault_from > REACH + ECG_LOOKAHEAD_Q10) {
            wave->until = state->now - ECG_TICK_Q10;
        }
        if (state->machine.unusable_for > FORGET_SIZE_Q10) {
            wave->usual[0] = wave->usual[1] = 0;
        }
    }
    /* A stream's first start waits for the signal that sets the scale. */
    if (ecg_wave_awake(state) && (wave->steps != 0 || state->now >= FIRST_START)) {
        if (end - wave->next > REACH || wave->steps == 0) {
            wave->next = end - REACH;
            wave->steps = wave->peak_age = 0;
        }
        for (; wave->next != end; ticks = (uint8_t)(ticks + 4)) {
            step(state);
        }
    }
    ECG_TRACE(state, ECG_TRACE_AWAKE, ticks);
}

#endif
