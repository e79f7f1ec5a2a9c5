/* What the calls on the interrupt side share: the anti-alias filter, resampling and the backlog. */
#ifndef ECG_INPUT_H
#define ECG_INPUT_H

#include "ecg_math.h"
#include "ecg_private.h"

#define ECG_ONE_SAMPLE (INT32_C(1) << 24)

/* Backlog entries under ECG_LOWEST_SIGNAL stand for ticks with no signal. ECG_MISSING is one tick of
 * samples that were not valid, and the next one at a rail. Above those, ECG_MISSING + 2 n is n
 * ticks that were skipped, and one more is as many that were lost for want of room. */
#define ECG_MISSING INT32_MIN
#define ECG_SKIPPED (ECG_MISSING + 2)
#define ECG_LOWEST_SIGNAL (INT32_MIN / 2)
#define ECG_MOST_OWED_TICKS (UINT32_C(1) << 29) /* the range of the clock */

/* The backlog has one writer and one reader, which may be on different cores. Each side stores its
 * own index with ECG_RELEASE once it is done with an entry, and loads the other's with ECG_ACQUIRE. */
#if defined(__ATOMIC_ACQUIRE) && __GCC_ATOMIC_CHAR_LOCK_FREE == 2
#define ECG_ACQUIRE(to, shared) ((to) = __atomic_load_n(&(shared), __ATOMIC_ACQUIRE))
#define ECG_RELEASE(shared, value) __atomic_store_n(&(shared), value, __ATOMIC_RELEASE)
#else
#if defined(__ATOMIC_ACQUIRE) /* cores with no atomic instructions, such as the Cortex-M0+ */
#define ECG_FENCE() __atomic_thread_fence(__ATOMIC_ACQ_REL)
#elif !defined(ECG_FENCE)
#define ECG_FENCE() ((void)0) /* right on one core; for two, define it as the chip's barrier */
#endif
#define ECG_ACQUIRE(to, shared) do { (to) = (shared); ECG_FENCE(); } while (0)
#define ECG_RELEASE(shared, value) do { ECG_FENCE(); (shared) = (value); } while (0)
#endif

/* Adds a tick to the backlog, after any that are owed. If there is no room, it is owed too. */
void ecg_enqueue(ecg_input *input, int32_t value);

/* A second-order Butterworth low-pass, in which everything wraps. First its zeros: 1 2 1. */
static inline uint32_t ecg_lowpass_zeros(ecg_lowpass *filter, uint32_t counts)
{
    uint32_t pair = counts + filter->last;
    uint32_t sum = pair + filter->pair;
    filter->last = counts;
    filter->pair = pair;
    return sum;
}

/* Then its poles, as a level and a slope, which needs two products and has a gain of exactly 1 at 0 Hz. */
static inline void ecg_lowpass_poles(ecg_lowpass *filter, uint32_t x, uint32_t keep, uint32_t pull)
{
    filter->slope = ecg_mix(filter->slope, keep, (int32_t)(x - filter->level), pull);
    filter->level += (uint32_t)filter->slope;
}

/* Signal units between two of its levels, less than a sample before the later one. */
static inline int32_t ecg_between(uint32_t earlier, uint32_t later, int32_t before_q24, uint32_t gain)
{
    uint32_t back = ((uint32_t)before_q24 >> 9) * gain >> 15;
    return ecg_mix((int32_t)later, gain - back, (int32_t)earlier, back);
}

#endif
