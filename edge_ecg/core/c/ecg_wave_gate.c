/* From the waveform network's logits to fibrillation, true silence, and signal that is no ECG. */
#include "ecg_rhythm.h"
#include "ecg_wave.h"

#if ECG_WITH_WAVE

#define SUSPECT 1024    /* of fibrillation, after which beats are withheld */
#define VF_ENDS 3072    /* of something else, after which fibrillation has ended */
#define MURK_STEPS 8    /* a quarter of a second */
#define STILL 1536      /* of calm without a beat, after which noise has given way to silence */
#define FORGOTTEN 10240 /* of unusable signal, after which the beats may come back at any size */
/* Logit, Q4. */
#define VF_HOLD 32   /* by which fibrillation is harder to end than to start */
#define VF_NOISE 16  /* the most that the logit of noise add to it or take from it */
#define FOREIGN (-4) /* of no ECG, above which they count against the signal */
#define MURKY 8      /* of noise, above which a beat could have been missed */

void ecg_wave_break(ecg_state *state, uint32_t time)
{
    ecg_wave *wave = &state->wave;
    if (ecg_is_open(state, ECG_EVENT_VF)) {
        state->quality.since = ecg_after(time, state->quality.since) > 0 ? time : state->quality.since;
        ecg_episode(state, ECG_EVENT_VF, false, state->quality.since);
    }
    wave->vf_count = 0;
    wave->withholding = false;
}

/* The signal is usable from `time` on, although no beat vouches for it. Returns where it is dated. */
static uint32_t vouch(ecg_state *state, uint32_t time)
{
    ecg_quality *quality = &state->quality;
    uint32_t earliest = quality->since + (quality->beating ? ECG_WAVE_STEP : 0);
    quality->since = ecg_after(time, earliest) > 0 ? time : earliest;
    quality->beating = quality->unusable = false;
    quality->vouched = true;
    ecg_episode(state, ECG_EVENT_UNUSABLE, false, quality->since);
    return quality->since;
}

/* Page's cumulative sum of time, so that the start is dated back to where its evidence began. */
static void follow_fibrillation(ecg_state *state, uint32_t time, int32_t logits)
{
    ecg_wave *wave = &state->wave;
    bool open = ecg_is_open(state, ECG_EVENT_VF);
    bool holds = logits > state->config->wave.fibrillation_logit - (open ? VF_HOLD : 0);
    if (wave->vf_count == 0) {
        wave->vf_from = time;
    }
    wave->vf_count = (int16_t)ecg_max(wave->vf_count + (holds != open ? ECG_WAVE_STEP : -ECG_WAVE_STEP), 0);
    if (open) {
        if (wave->vf_count >= VF_ENDS) {
            /* The beats since then were withheld, so it lasts up to the first that can be reported. */
            ecg_wave_break(state, state->now - ECG_LOOKAHEAD - ECG_WAVE_STEP);
            ecg_rhythm_resume(state, state->quality.since);
        }
    } else if (wave->vf_count >= (int32_t)state->critical_limits.vf_ms * 128 / 125) {
        uint32_t from = vouch(state, wave->vf_from);
        ecg_rhythm_stop(state, from);
        ecg_episode(state, ECG_EVENT_VF, true, from);
        wave->vf_count = 0;
        wave->withholding = true;
    } else if (wave->vf_count >= SUSPECT) {
        wave->withholding = true;
    } else if (wave->withholding && wave->vf_count < SUSPECT / 2) {
        wave->withholding = false;
        ecg_quality_close(state); /* what was withheld was neither beats nor fibrillation */
    }
}

void ecg_wave_weigh(ecg_state *state, uint32_t time, const int16_t *logits)
{
    ecg_wave *wave = &state->wave;
    ecg_quality *quality = &state->quality;
    bool gap = ecg_quality_in_gap(state, state->now - ECG_LOOKAHEAD);
    /* Motion can look like fibrillation, so the benefit of the doubt goes to clean signal only. */
    int32_t clean = ecg_clamp(-logits[ECG_WAVE_OUT_NOISE], -VF_NOISE, VF_NOISE);
    follow_fibrillation(state, time, gap ? INT16_MIN : logits[ECG_WAVE_OUT_FIBRILLATION] + clean);
    if (!gap) {
        ecg_quality_weigh(state, (logits[ECG_WAVE_OUT_NON_ECG] - FOREIGN + 2) >> 2);
        ecg_follow(&wave->non_ecg, logits[ECG_WAVE_OUT_NON_ECG], 2 * MURK_STEPS);
        ecg_follow(&wave->noise_level, ecg_max(logits[ECG_WAVE_OUT_NOISE], logits[ECG_WAVE_OUT_NON_ECG]), MURK_STEPS);
    }
    /* Unusable signal is no silence for as long as it holds beats, or nothing is known of any. */
    bool unknown = quality->unusable && (wave->usual[0] == 0 || logits[ECG_WAVE_OUT_QRS] > 0);
    if (gap || unknown || wave->withholding || wave->noise_level > MURKY) {
        wave->calm_since = time;
    }
    if (!quality->unusable) {
        return;
    }
    if (ecg_after(time, quality->since) > FORGOTTEN) {
        wave->usual[0] = wave->usual[1] = 0;
    } else if (ecg_after(time, wave->calm_since) > STILL && quality->doubt <= 0 && !state->beats.waiting) {
        ecg_rhythm_resume(state, vouch(state, wave->calm_since));
    }
}

#endif
