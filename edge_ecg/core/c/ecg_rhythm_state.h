/* Constants and state of the rhythm logic. Private. */
#ifndef ECG_RHYTHM_STATE_H
#define ECG_RHYTHM_STATE_H

#include <stdint.h>

#include "ecg_af_features.h"

#define ECG_CRITICAL_BEATS 32 /* the most that a critical limit may count; a power of two */
#define ECG_AF_HISTORY 16
#define ECG_AF_FIRST 6 /* intervals before the features are scored */

typedef struct ecg_af {
    int16_t levels[ECG_AF_HISTORY]; /* of the intervals between conducted beats, newest first */
    int16_t means[ECG_AF_FEATURES]; /* the scorer's features, times 64 */
    uint8_t seen;                   /* intervals so far, up to the length of the means */
} ecg_af;

typedef struct ecg_critical {
    uint8_t v_beats;       /* of the ventricular run, up to the limit */
    uint8_t newest;        /* in `rr`, modulo its length */
    int16_t v_correlation; /* to `v_shape`, over which a beat continues the run */
    int16_t v_score;       /* running mean over the run of its breadth and its rise in rate, as a level */
    int16_t resting_rr;    /* running means of the levels of the beats outside such runs */
    int16_t resting_breadth;
    int16_t v_shape[ECG_QRS];
    uint16_t rr[ECG_CRITICAL_BEATS]; /* the latest intervals, back to a 0 */
} ecg_critical;

enum ecg_link {
    ECG_LINK_LOST,      /* no rhythm is known */
    ECG_LINK_FOLLOWING,
    ECG_LINK_HELD       /* there was a break, and no interval since */
};

/* For each kind of event, `count` is what speaks for its next start or end, and `from` is when
 * that would be dated. A pause would start at the last beat. */
typedef struct ecg_rhythm {
    uint8_t link;     /* an ecg_link */
    uint8_t v_bits;   /* which beats were V, the newest in bit 0; a break counts as one */
    bool af_mounting; /* the last interval spoke for AF */
    uint16_t last_rr;
    int16_t noise; /* logit of it at the latest beats, Q4: their highest, fading */
    uint32_t last_beat;
    uint32_t last_v;
    uint32_t broke_at;
    int32_t surplus; /* by which the intervals of a bradycardia exceed the limit's, times that limit */
    int16_t count[ECG_EVENT_KINDS];
    uint32_t from[ECG_EVENT_KINDS];
#if ECG_WITH_CRITICAL_RATES
    ecg_critical critical;
#endif
#if ECG_WITH_AF
    ecg_af af;
#endif
} ecg_rhythm;

#endif
