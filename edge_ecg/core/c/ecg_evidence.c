/* Loudness, size and the network's logits: whether a silence is quiet, and whether it is an ECG. */
#include "ecg_evidence.h"

#define BLOCK_TICKS 32   /* loudness and size are measured over a quarter of a second */
#define BLOCK_Q10 (BLOCK_TICKS * ECG_TICK_Q10)
#define AHEAD_BLOCKS (ECG_LOOKAHEAD_Q10 / BLOCK_Q10 + 1)
#define LEAST_SLOPE 8192 /* half signal units a tick, 4 microvolts: under this there is only rounding */
#define BASELINE_BEATS 8 /* of the running mean */
#define LOUDER 384       /* level: 2.8 times the baseline's slope */
#define NOISE_STEPS 8    /* of the running mean: a quarter of a second */
/* Logits, Q4. */
#define SUM_STEP 96
#define SUM_LEAST (-384)
#define SUM_MOST 192
#define NON_ECG (-4)     /* above this, the network's counts against the signal */
#define NOISY 8          /* of noise, above which swings of a quarter of a beat could hide one, */
#define UNCLEAN (-16)    /* and above which those of half a beat could */
#define CLEAN_BONUS 16   /* the most that the logit of noise adds to fibrillation's, or takes from it */

ECG_OUT_OF_LINE void ecg_evidence_non_ecg(ecg_state *state, int32_t logit)
{
    int32_t sum = state->evidence.non_ecg_sum + ecg_clamp(logit, -SUM_STEP, SUM_STEP);
    state->evidence.non_ecg_sum = ecg_clamp(sum, SUM_LEAST, SUM_MOST);
}

#if ECG_WITH_WAVE
void ecg_evidence_logits(ecg_state *state, const int16_t *logits)
{
    ecg_wave *wave = &state->wave;
    int32_t noise = logits[ECG_WAVE_OUT_NOISE], non_ecg = logits[ECG_WAVE_OUT_NON_ECG];
    if (ecg_in_fault(state, state->now - ECG_LOOKAHEAD_Q10)) {
        return;
    }
    /* Motion can look like fibrillation, so the benefit of the doubt goes to clean signal only. */
    int32_t bonus = ecg_clamp(-noise, -CLEAN_BONUS, CLEAN_BONUS);
    wave->fibrillation = (int16_t)(logits[ECG_WAVE_OUT_FIBRILLATION] + bonus - state->config->wave.fibrillation_logit);
    ecg_evidence_non_ecg(state, (non_ecg - NON_ECG + 2) >> 2);
    ecg_follow(&wave->non_ecg, non_ecg, 2 * NOISE_STEPS);
    ecg_follow(&wave->noise_level, ecg_max(noise, non_ecg), NOISE_STEPS);
}
#endif

/* Swings under a quarter of a beat's height, such as P waves, hide none. Nor do larger ones, such as
 * pacing spikes, where the network finds the signal clean. */
static bool could_hide_a_beat(const ecg_state *state, unsigned block)
{
    int32_t swing = ecg_range(&state->ring[block * BLOCK_TICKS % ECG_RING_TICKS], BLOCK_TICKS);
    int32_t height = state->evidence.beat_height;
    return 4 * swing > height && ecg_noise_over(state, 2 * swing > height ? UNCLEAN : NOISY, true);
}

void ecg_evidence_tick(ecg_state *state)
{
    ecg_evidence *evidence = &state->evidence;
    uint32_t time = state->now - ECG_LOOKAHEAD_Q10;
    if (time % BLOCK_Q10 != 0) {
        return;
    }
    /* The slope is measured as the signal comes, and waits here until its time is judged. */
    unsigned block = (unsigned)(time / BLOCK_Q10) - 1;
    evidence->loudness[(block + AHEAD_BLOCKS) % ECG_LOUDNESS_BLOCKS] =
        ecg_level((uint32_t)evidence->least_slope + LEAST_SLOPE);
    evidence->least_slope = INT32_MAX;
    int32_t loudness = evidence->loudness[block % ECG_LOUDNESS_BLOCKS];
    uint32_t since_beat = time - state->beats.time;
    if (ECG_WITH_FIBRILLATION && (state->episodes & (ECG_BIT(VF) | ECG_BIT(VT))) != 0) {
        evidence->baseline = ECG_ANY_BASELINE; /* what follows an arrest is no lead that came off */
    } else if (state->beats.waiting && since_beat <= BLOCK_Q10) {
        if (state->beats.context.like_dominant > ECG_TRAIN_ALIKE) {
            evidence->flat_baseline = evidence->rests == ECG_FLAT_RESTS;
        }
        ecg_follow(&evidence->baseline, loudness,
                   state->machine.status.state == ECG_SIGNAL_LEARNING ? 1 : BASELINE_BEATS);
    }
    /* The filters ring after a gap, which the detector takes for its last beat. */
    evidence->disturbed = since_beat >= ECG_T_WAVE_END_Q10 + BLOCK_Q10 && time - state->detector.last_beat > BLOCK_Q10 &&
                          (loudness - LOUDER > evidence->baseline || could_hide_a_beat(state, block));
#if ECG_WITH_FIBRILLATION
    if (ECG_HAS_FIBRILLATION(state) && block % 2 != 0) {
        evidence->oscillation = (uint8_t)ecg_oscillation_of(state);
    }
#endif
}
