/*
 * The inputs of the detector's scorer. Private.
 *
 * Bundles store weights under these names, in lower case and without ECG_DETECTOR_. So a feature may be
 * added anywhere, and older bundles give it no weight; but a feature that changes its meaning or scale
 * needs a new name.
 *
 * Sizes and times are levels: base-2 logarithms, so a difference is a ratio in octaves. A correlation
 * runs from 0 to 1 in Q8. Each feature's format is given as the scorer gets it, an int8. It is worked
 * out with four more bits.
 */
#ifndef ECG_DETECTOR_FEATURES_H
#define ECG_DETECTOR_FEATURES_H

enum ecg_detector_feature {
    ECG_DETECTOR_OVER_BEATS,     /* size over the running size of beats; octaves, Q4 */
    ECG_DETECTOR_OVER_LAST_BEAT, /* size over the last beat's; octaves, Q4 */
    ECG_DETECTOR_OVER_NOISE,     /* size over the running size of rejected peaks; octaves, Q4 */
    ECG_DETECTOR_OVER_FLOOR,     /* size over the envelope's floor; octaves, Q4 */
    ECG_DETECTOR_OVER_MEAN,      /* size over the root of the mean energy; octaves, Q4 */
    ECG_DETECTOR_OVER_REJECTED,  /* size over the largest peak since the last beat; octaves to 3, Q4 */
    ECG_DETECTOR_SHARPNESS,      /* the waveform's line length over the size; octaves, Q5 */
    ECG_DETECTOR_SHARPER,        /* sharpness over that of the beats; octaves, Q5 */
    ECG_DETECTOR_HEIGHT,         /* the waveform's range over the size; octaves, Q5 */
    ECG_DETECTOR_LIKE_USUAL,     /* correlation to the usual beat, less a half; Q6 */
    ECG_DETECTOR_LIKE_ODD,       /* correlation to the last unusual beat, less a half; Q6 */
    ECG_DETECTOR_BEATS_ALIKE,    /* the running mean of LIKE_USUAL over beats; Q6 */
    ECG_DETECTOR_WAIT,           /* time since the last beat, over a second; octaves, Q5 */
    ECG_DETECTOR_WAIT_OVER_MEAN, /* that time over the mean interval; octaves, Q5 */
    ECG_DETECTOR_WAIT_OFF_LAST,  /* how far it is from the last interval; octaves to a half, Q6 */
    ECG_DETECTOR_RR_SPREAD,      /* mean distance of the intervals from their mean; octaves, Q6 */
    ECG_DETECTOR_BEATS_SEEN,     /* beats learnt from, to 16, less 16; Q1 */
    ECG_DETECTOR_PEERS,          /* later candidates of at least half this size; Q3 */

    /* The best competitor within 0.3 s. A missing one looks tiny, shapeless and far away. */
    ECG_DETECTOR_NEAR_SMALLER,    /* this size over the competitor's; octaves, Q4 */
    ECG_DETECTOR_NEAR_LIKE_USUAL, /* its correlation to the usual beat, less a half; Q6 */
    ECG_DETECTOR_NEAR_LIKE_THIS,  /* its correlation to this candidate, less a half; Q6 */
    ECG_DETECTOR_NEAR_DELAY,      /* its delay over the mean interval; octaves, Q4 */
    ECG_DETECTOR_NEAR_LATE,       /* its wait since the last beat over the mean interval; octaves, Q5 */
    ECG_DETECTOR_NEAR_OFF_TIME,   /* the same without its sign; octaves to a half, Q6 */

    /* The best competitor after that: the same six, in the same order. */
    ECG_DETECTOR_FAR_SMALLER,
    ECG_DETECTOR_FAR_LIKE_USUAL,
    ECG_DETECTOR_FAR_LIKE_THIS,
    ECG_DETECTOR_FAR_DELAY,
    ECG_DETECTOR_FAR_LATE,
    ECG_DETECTOR_FAR_OFF_TIME,

    ECG_DETECTOR_FEATURES
};

/* What the arbiter gets after all of those. Each is a logit in Q3. */
enum ecg_arbiter_feature {
    ECG_ARBITER_DETECTOR_BEAT,   /* the detector's scorer's, that this is a beat */
    ECG_ARBITER_DETECTOR_NOISE,  /* and that there is only noise */
    ECG_ARBITER_WAVE_BEAT,       /* the waveform network's, of a QRS complex here */
    ECG_ARBITER_WAVE_NOISE,      /* and of noise that could hide one */
    ECG_ARBITER_WAVE_COMPETITOR, /* the best WAVE_BEAT of a later candidate within 0.3 s */
    ECG_ARBITER_WAVE_USUAL,      /* the running mean of WAVE_BEAT over beats */
    ECG_ARBITER_WAVE_NON_ECG,    /* the network's, that the last half second is no ECG */
    ECG_ARBITER_NON_ECG_SUM,     /* the bounded sum of those, in Q0 */
    ECG_ARBITER_FEATURES
};

#endif
