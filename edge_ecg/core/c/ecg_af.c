/*
 * Evidence of atrial fibrillation: intervals with no pattern, and no steady P wave.
 *
 * Each interval gives a set of measures. Their running means are the features of a trained scorer.
 * A measure is scaled so that it saturates at FULL, which keeps one ectopic or missed beat from
 * outweighing its neighbours. The factors below are FULL over the saturation points that
 * ecg_af_features.h gives, in levels (256 an octave).
 */
#include "ecg_math.h"
#include "ecg_private.h"

#define FULL 4096
#define MEAN_BEATS 20
#define NEAR 12         /* levels: intervals within 3% count as one cluster */
#define USUAL_RR 2400   /* level: 0.65 s */
#define TIMING_ERROR 16 /* between two intervals, from a tick's length and a noisy R peak */
#define LEVELS_A_NEPER 369
#define P_FIRST 16     /* ticks of the window: P waves lie 210 to 60 ms before the R peak */
#define P_END 33
#define P_LAG 3

static void measure_intervals(const ecg_af *af, int32_t rr, int32_t *measure)
{
    const int16_t *level = af->levels;
    int known = (int)ecg_min(af->seen, ECG_AF_HISTORY);
    int32_t change = level[1] - level[0];
    int32_t scatter = 0;
    int32_t shortfall = 0;
    int32_t novelty = FULL; /* how far the last two intervals are from any earlier two */
    for (int k = 2; k < known; k++) {
        int32_t apart = ecg_abs(level[k] - level[0]);
        scatter += ecg_min(apart, NEAR);
        shortfall += level[k] - level[0];
        novelty = ecg_min(novelty, ecg_abs(level[k - 1] - level[0]) + ecg_abs(level[k] - level[1]));
    }
    measure[ECG_AF_SMALL_CHANGE] = 144 * ecg_abs(change);
    measure[ECG_AF_YOUNG] = af->seen <= ECG_AF_FIRST ? FULL : 0;
    measure[ECG_AF_LARGE_CHANGE] = 16 * ecg_abs(change);
    measure[ECG_AF_SURE_CHANGE] =
        80 * ecg_max(rr * ecg_abs(change) / LEVELS_A_NEPER - TIMING_ERROR, 0);
    measure[ECG_AF_SHORTENING] = 168 * change;
    measure[ECG_AF_SKIP_CHANGE] = 84 * ecg_abs(level[2] - level[0]);
    measure[ECG_AF_NOVELTY] = 84 * novelty;
    measure[ECG_AF_SCATTER] = 340 * scatter / (known - 2);
    measure[ECG_AF_SHORTFALL] = 168 * shortfall / (known - 2);
    measure[ECG_AF_SLOWNESS] = 10 * ((int32_t)level[0] - USUAL_RR);
}

/* A blank context, which stands for a beat with no waveform, gives zeros. */
static void measure_p_wave(const ecg_context *context, int32_t *measure)
{
    int32_t apart = 0;
    int32_t own = 0;
    int32_t usual = 0;
    for (int i = P_FIRST; i < P_END; i++) {
        int32_t slope = (int32_t)context->window[i] - context->window[i - P_LAG];
        int32_t usual_slope = (int32_t)context->dominant[i] - context->dominant[i - P_LAG];
        apart += ecg_abs(slope - usual_slope);
        own += ecg_abs(slope);
        usual += ecg_abs(usual_slope);
    }
    measure[ECG_AF_HAS_WAVEFORM] = context->amplitude != 0 ? FULL / 2 : 0;
    measure[ECG_AF_P_MATCH] = 16 * (256 * (own + usual - apart) / (own + usual + 1));
    measure[ECG_AF_P_SIZE] =
        4 * (ecg_level((uint32_t)usual) - ecg_level((uint32_t)context->amplitude));
    measure[ECG_AF_CLARITY] = 2 * (int32_t)context->clarity;
    measure[ECG_AF_NOISE] =
        context->amplitude != 0 ? 32 * ecg_max((int32_t)context->noise - ECG_LOGIT_FLOOR, 0) : 0;
}

int32_t ecg_af_interval(ecg_af *af, const ecg_scorer *scorer, uint16_t rr,
                        const ecg_context *context)
{
    int16_t level = ecg_level(rr);
    for (int k = 0; k < ECG_AF_HISTORY; k++) {
        int16_t older = af->levels[k];
        af->levels[k] = level;
        level = older;
    }
    if (af->seen < MEAN_BEATS + 2) {
        af->seen++;
    }
    if (af->seen < 3) {
        return 0;
    }
    int32_t measures[ECG_AF_FEATURES];
    measure_intervals(af, rr, measures);
    measure_p_wave(context, measures);

    int8_t features[ECG_AF_FEATURES];
    int32_t share_q10 = 1024 / (af->seen - 2);
    for (int i = 0; i < ECG_AF_FEATURES; i++) {
        int32_t error = ecg_clamp(measures[i], -FULL, FULL) - af->means[i];
        af->means[i] = (int16_t)(af->means[i] + ((error * share_q10 + 512) >> 10));
        features[i] = (int8_t)((af->means[i] + 32) >> 6);
    }
    int32_t logits = 0;
    if (af->seen >= ECG_AF_FIRST) {
        ecg_score(scorer, features, &logits);
    }
    return logits;
}
