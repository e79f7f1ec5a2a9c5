/*
 * What the rhythm so far says of a beat: the evidence of AF, and whether a fast run is going on.
 *
 * The dominant beat and the usual intervals soon take a sustained tachycardia for the patient's
 * own rhythm. So the "settled" beat and interval stand still through a run that began abruptly and
 * repeats itself, until it ends. Nothing here depends on labels, so one mistake breeds no other.
 */
#include "ecg_math.h"
#include "ecg_private.h"

#if ECG_WITH_HISTORY

#define QUICK 2386     /* level: intervals under 0.625 s can be a tachycardia */
#define RUN_STARTS 60  /* levels: 15% early */
#define RUN_GOES_ON 40 /* 10% early */
#define NARROW 512     /* of ecg_breadth: a complex of about 80 ms */
#define NO_SLOWER 10   /* 3%: a run of another shape need not be early at all */
#define EVEN 50        /* 14%: the largest step between the intervals of a tachycardia */
#define CALM_BEATS 6   /* at one rate and shape, before anything can stand out from them */
#define ALIKE 150      /* correlation */
#define SINUS_P 160    /* correlation: with such P waves a fast rhythm is the sinus one */
#define YOUNG_RUN 3    /* of strain: lone early beats reach no more */
#define MOST_STRAIN 32 /* beats; the dominant shape is trusted as long */
#define AF_MOST_LOGIT 128
#define AF_MEAN_BEATS 12

#define QRS_START (ECG_WINDOW_R - ECG_QRS_R)

/* The AF scorer again, on intervals between beats of the dominant shape, or in a run of others. */
static void weigh_af(ecg_history *history, ecg_context *beat, const ecg_scorer *scorer, bool timed)
{
    unsigned bits = history->odd_bits;
    if (timed && ((bits & 3) == 0 || (bits & 15) == 15)) {
        int32_t logit = ecg_af_interval(&history->af, scorer, beat->rr[0], beat);
        beat->af_logit = (int16_t)ecg_clamp(logit, -AF_MOST_LOGIT, AF_MOST_LOGIT);
        ecg_follow(&beat->af_lasting, 4 * ecg_clamp(logit, -AF_MOST_LOGIT / 2, AF_MOST_LOGIT / 2),
                   ecg_min(beat->beats / 2 + 1, AF_MEAN_BEATS));
    }
    beat->af_novelty = history->af.means[ECG_AF_NOVELTY];
    beat->af_scatter = history->af.means[ECG_AF_SCATTER];
    beat->af_shortening = history->af.means[ECG_AF_SHORTENING];
    beat->af_p_match = history->af.means[ECG_AF_P_MATCH];
}

static void compare_with_settled(ecg_history *history, ecg_context *beat)
{
    beat->like_settled = beat->like_dominant;
    int32_t p_like = beat->p_like_dominant;
    if (beat->strain == 0) {
        for (int i = 0; i < ECG_SETTLED; i++) {
            history->settled[i] = beat->dominant[i];
        }
        beat->run_onset = 0;
    } else {
        beat->like_settled = ecg_correlation(&beat->window[QRS_START], &history->settled[QRS_START]);
        p_like = ecg_correlation(&beat->window[ECG_P_START], &history->settled[ECG_P_START]);
    }
    beat->p_like_settled = (int16_t)p_like;
    beat->over_settled_breadth = (int16_t)(ecg_breadth(beat->window) - ecg_breadth(history->settled));
    ecg_follow(&beat->like_settled_mean, beat->like_settled, ecg_min(beat->beats + 1, 4));
    ecg_follow(&beat->p_like_settled_mean, p_like, ecg_min(beat->beats + 1, 6));
}

static void follow_run(ecg_history *history, ecg_context *beat, bool timed)
{
    int32_t rr = ecg_level(timed ? beat->rr[0] : beat->rr_next);
    if ((!timed && beat->strain == 0) || history->interval == 0) {
        history->interval = (int16_t)rr; /* no onset was seen */
    }
    bool reshaped = beat->like_settled < ecg_min(beat->like_usual - 60, ALIKE);
    if (beat->strain == MOST_STRAIN && reshaped &&
        ecg_max(ecg_breadth(beat->dominant), ecg_breadth(beat->window)) < NARROW) {
        /* Narrow beats are no run of another shape: what they differ from was an artefact. */
        history->interval = (int16_t)rr;
        beat->strain = beat->run = 0;
        reshaped = false;
    }
    int32_t early = history->interval - rr;
    int32_t step = ecg_level(beat->rr[1]) - rr;
    bool fast = history->calm == CALM_BEATS &&
                (early > (beat->run != 0 ? RUN_GOES_ON : RUN_STARTS) ||
                 (reshaped && rr < QUICK && early > -NO_SLOWER));
    if (fast && beat->strain < YOUNG_RUN) {
        beat->run_onset = (int16_t)ecg_max(beat->run_onset, step);
    }
    beat->rr_settled = history->interval;
    beat->run = (int16_t)(fast ? ecg_min(beat->run + 1, MOST_STRAIN) : 0);
    beat->strain = (int16_t)ecg_clamp(beat->strain + (fast ? 1 : -2), 0, MOST_STRAIN);

    if (history->calm < CALM_BEATS && (history->odd_bits & 1) == 0 && ecg_abs(early) <= RUN_STARTS) {
        history->calm++;
    }
    bool repeats = ecg_max(beat->like_previous, beat->like_next) > ALIKE && ecg_abs(step) < EVEN;
    if (!fast) {
        int32_t weight = beat->strain > YOUNG_RUN ? 16 : history->calm < CALM_BEATS ? 1 : 3;
        ecg_follow(&history->interval, history->interval - ecg_clamp(early, -48, 48), weight);
    } else if (!(rr < QUICK && repeats && (reshaped || beat->p_like_settled_mean < SINUS_P))) {
        /* Noise, AF, or a sinus rate that rose unseen. */
        ecg_follow(&history->interval, rr, reshaped || beat->strain < YOUNG_RUN ? 32 : 12);
    }
}

void ecg_history_note(ecg_beats *beats, const ecg_scorer *af, bool timed)
{
    ecg_history *history = &beats->history;
    bool odd = beats->context.like_dominant <= beats->context.like_usual - ECG_USUAL_SHAPE_MARGIN;
    history->odd_bits = (uint8_t)(history->odd_bits << 1 | odd);
    weigh_af(history, &beats->context, af, timed);
    compare_with_settled(history, &beats->context);
    follow_run(history, &beats->context, timed);
}

#endif
