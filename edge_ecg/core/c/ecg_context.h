/*
 * What is known of one beat when it is classified. Feature sets see this and nothing else.
 *
 * A tick is one sample at the internal rate. Times are in eighths of a tick, 1/1024 s.
 * A "level" is a base-2 logarithm in Q8, so a ratio is a difference and gain drops out.
 */
#ifndef ECG_CONTEXT_H
#define ECG_CONTEXT_H

#include <stdint.h>

#include "ecg_build.h"

#define ECG_RATE_HZ 128
#define ECG_WINDOW 96 /* ticks in a beat's window */
#define ECG_WINDOW_R 40 /* index of the R peak */
#define ECG_QRS 20 /* ticks around the R peak by which shapes are compared */
#define ECG_QRS_R 9
#define ECG_P_START 13 /* index of as many ticks that hold the P wave */
#define ECG_RR_HISTORY 16
#define ECG_REGIONS 3 /* P wave, QRS complex, T wave */
#define ECG_LOGIT_FLOOR (-64) /* the least logit of noise or pacing that counts, Q4: 2% */

/* Here and in the state, arrays come last: small offsets make shorter instructions. */
typedef struct ecg_context {
    uint16_t rr_next;                       /* to the next beat, at most 2 s; never 0 */
    int16_t amplitude;                      /* of the dominant QRS, peak to peak; at least 1 */
    int16_t polarity;                       /* 1 or -1: the sign of the dominant R peak */
    int16_t beats;                          /* how many came before, up to 255 */
    int16_t rr_normal;                      /* level of recent intervals between dominant-shaped beats */
    int16_t rr_slow;                        /* level of all intervals of about the last minute */
    int16_t rr_long;                        /* level that one interval in five exceeds */
    int16_t rr_jitter;                      /* median change of level between dominant-shaped intervals */
    int16_t distance[ECG_REGIONS];          /* level of the difference from the dominant beat */
    int16_t distance_usual[ECG_REGIONS];    /* its running median */
    int16_t distance_previous[ECG_REGIONS]; /* its value for the previous beat */
    int16_t like_dominant;                  /* correlation of QRS shapes, 0 to 256: this to the dominant */
    int16_t like_usual;                     /* its running median */
    int16_t like_previous;                  /* this to the previous beat */
    int16_t like_next;                      /* this to the next beat */
    int16_t like_odd;                       /* this to the last beat that was unlike the dominant */
    int16_t previous_like_dominant;
    int16_t next_like_dominant;
    int16_t p_like_dominant; /* the same correlation, of this P wave to the dominant one */
    int16_t p_like_usual;    /* its running mean */
    int16_t evidence;        /* the detector's logit for this beat, Q4, up to 160 */
    int16_t clarity;         /* level of its Teager envelope over that of the noise */
    int16_t noise;           /* the waveform network's logit of noise here, Q4, and */
    int16_t paced;           /* of a paced beat; ECG_LOGIT_FLOOR while it sleeps */
#if ECG_WITH_HISTORY
    int16_t af_logit;   /* the AF scorer's logit, Q4, within 8; 0 without a scorer */
    int16_t af_lasting; /* their running mean, Q6, within 4 */
    int16_t af_novelty; /* four of its features, Q12: see ecg_af_features.h */
    int16_t af_scatter;
    int16_t af_shortening;
    int16_t af_p_match;
    int16_t run;          /* fast beats in a row, this one included, up to 32 */
    int16_t strain;       /* as many, less two for each other beat since */
    int16_t run_onset;    /* level by which the interval shortened as they began */
    int16_t rr_settled;   /* level of the intervals before that */
    int16_t like_settled; /* correlation of the QRS to the dominant one of that time */
    int16_t like_settled_mean;
    int16_t p_like_settled;       /* the same of the P wave */
    int16_t p_like_settled_mean;
    int16_t over_settled_breadth; /* level: how much wider the QRS is than that one */
#endif
    uint16_t rr[ECG_RR_HISTORY];  /* intervals, newest first: rr[0] ends at this beat; never 0 */
    int16_t window[ECG_WINDOW];   /* filtered signal in microvolts, mean removed */
    int16_t dominant[ECG_WINDOW]; /* running median of the beats that were not premature */
} ecg_context;

/* A feature set: ecg_feature_NAME in ecg_feature_NAME.c. It writes a fixed number of values. */
typedef void (*ecg_feature_set)(const ecg_context *beat, int16_t *values);

#endif
