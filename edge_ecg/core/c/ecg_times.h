/*
 * The times that the stages share. Private.
 *
 * The clock counts 1/1024 s, and wraps. So a time is seconds in Q10, and its name ends in _Q10.
 */
#ifndef ECG_TIMES_H
#define ECG_TIMES_H

#define ECG_TICK_Q10 8            /* one sample at the internal rate */
#define ECG_POSITION_STEP_Q10 64  /* between updates of the state's position */
#define ECG_REFRACTORY_Q10 195    /* no beat follows another this soon */
#define ECG_BEAT_REACH_Q10 200    /* a beat shows the signal to be usable this far to either side */
#define ECG_NEAR_Q10 300          /* peaks closer than this compete to be one beat */
#define ECG_T_WAVE_PEAK_Q10 440   /* the latest that a T wave peaks after its R peak, */
#define ECG_T_WAVE_END_Q10 512    /* and that it ends */
#define ECG_LOOKAHEAD_Q10 1216    /* the signal is judged this long after it came */
#define ECG_LONGEST_WAIT_Q10 2048 /* a beat waits this long for the next one, */
#define ECG_FIRST_WAIT_Q10 3072   /* and the first beat this long, as does a stream for that beat */
#define ECG_LONGEST_RR_Q10 4096   /* a longer interval counts as this */
#define ECG_LONG_GAP_Q10 12288    /* after this, nothing is known of the rhythm, */
#define ECG_LONG_NOISE_Q10 61440  /* or after this much noise, or of anything after an arrest */

#endif
