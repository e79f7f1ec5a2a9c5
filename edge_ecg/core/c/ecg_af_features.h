/*
 * The inputs of the AF scorer. Private.
 *
 * Bundles store weights under these names, in lower case and without ECG_AF_. So a feature may be
 * added anywhere, and older bundles give it no weight; but a feature that changes its meaning or scale
 * needs a new name.
 *
 * Each feature is the running mean of a measure that saturates at 1, and reaches the scorer in Q6.
 * What counts as 1 is given after the semicolon.
 */
#ifndef ECG_AF_FEATURES_H
#define ECG_AF_FEATURES_H

enum ecg_af_feature {
    ECG_AF_SMALL_CHANGE, /* distance from the interval before; 8% */
    ECG_AF_YOUNG,        /* 1 for the first intervals, so it fades as the means mature */
    ECG_AF_LARGE_CHANGE, /* distance from the interval before; a factor of 2 */
    ECG_AF_SURE_CHANGE,  /* that distance in time, beyond a timing error of 16 ms; 50 ms */
    ECG_AF_SHORTENING,   /* signed, as ectopy shortens in one step and recovers in two; 7% */
    ECG_AF_SKIP_CHANGE,  /* distance from the interval two before, small in bigeminy; 14% */
    ECG_AF_NOVELTY,      /* distance of the last two intervals from any earlier two; 14% */
    ECG_AF_SCATTER,      /* share of earlier intervals outside this one's cluster; all */
    ECG_AF_SHORTFALL,    /* signed: how far it is below the mean of the earlier ones; 7% */
    ECG_AF_SLOWNESS,     /* signed: the interval over 0.65 s; a factor of 3 */
    ECG_AF_HAS_WAVEFORM, /* a half, or 0 for beat times with no signal */
    ECG_AF_P_MATCH,      /* agreement of the P wave's slopes with the usual beat's; the same */
    ECG_AF_P_SIZE,       /* signed: the usual P wave's slopes over the QRS size; 4 octaves */
    ECG_AF_CLARITY,      /* the beat's size over the noise floor; 8 octaves */
    ECG_AF_NOISE,        /* the waveform network's logit of noise, over its floor; 8 */
    ECG_AF_FEATURES
};

#endif
