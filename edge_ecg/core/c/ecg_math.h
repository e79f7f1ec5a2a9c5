/* Integer helpers. Right shifts of negative numbers are taken to be arithmetic. */
#ifndef ECG_MATH_H
#define ECG_MATH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "ecg_build.h"

/* ECG_OUT_OF_LINE keeps a function from being inlined: its code is shared, and its stack freed on
 * return. ECG_INLINE makes a copy for each caller, which knows that caller's constants. */
#ifdef __GNUC__
#define ECG_OUT_OF_LINE __attribute__((noinline))
#define ECG_INLINE inline __attribute__((always_inline))
#else
#define ECG_OUT_OF_LINE
#define ECG_INLINE inline
#endif

/* A Cortex-M0+ has eight registers for arithmetic, and reaches 128 bytes from a pointer. So there a
 * function of a part of the state is quicker out of line (ECG_NEARBY), and a sum is better finished
 * before its next terms are loaded (ECG_IN_ORDER). */
#if defined(__GNUC__) && defined(__thumb__) && !defined(__thumb2__) && !ECG_COMPACT
#define ECG_NEARBY ECG_OUT_OF_LINE
#define ECG_IN_ORDER(sum) __asm__ volatile("" : "+r"(sum) : : "memory")
#else
#define ECG_NEARBY
#define ECG_IN_ORDER(sum) ((void)0)
#endif

/* Unrolls the short loop that follows, unless the file is built for size. */
#if (defined(__clang__) || __GNUC__ >= 8) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define ECG_UNROLLED _Pragma("GCC unroll 32")
#else
#define ECG_UNROLLED
#endif

/* Keeps the loop that follows as it is on a microcontroller, where unrolling would fill the flash. */
#if defined(__clang__) && defined(__thumb__)
#define ECG_ROLLED _Pragma("clang loop unroll(disable) vectorize(disable)")
#else
#define ECG_ROLLED
#endif

/* Whether to use the instructions of ecg_dsp.h. */
#if !ECG_COMPACT && defined(__GNUC__) && defined(__ARM_FEATURE_DSP) && defined(__thumb2__) && \
    defined(__ARM_FEATURE_UNALIGNED) && !defined(__ARM_BIG_ENDIAN)
#define ECG_HAS_DSP 1
#else
#define ECG_HAS_DSP 0
#endif

/* Whether to use assembly for the Cortex-M0+, where compilers spill registers in short loops. */
#if !ECG_COMPACT && defined(__GNUC__) && defined(__ARM_ARCH_6M__)
#define ECG_TUNED_ARMV6M 1
#else
#define ECG_TUNED_ARMV6M 0
#endif

/* Whether to use SSE2, which every x86-64 has. */
#if !ECG_COMPACT && defined(__SSE2__)
#define ECG_HAS_SSE2 1
#else
#define ECG_HAS_SSE2 0
#endif

/* Whether a 64-bit product would be a library call. */
#if (defined(__thumb__) && !defined(__thumb2__)) || defined(__AVR__) || defined(__MSP430__)
#define ECG_SHORT_MULTIPLY 1
#else
#define ECG_SHORT_MULTIPLY 0
#endif

static inline int32_t ecg_abs(int32_t x) { return x < 0 ? -x : x; }
static inline int32_t ecg_min(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t ecg_max(int32_t a, int32_t b) { return a > b ? a : b; }

static inline int32_t ecg_clamp(int32_t x, int32_t low, int32_t high)
{
    return ecg_min(ecg_max(x, low), high);
}

static inline int16_t ecg_saturate16(int32_t x) { return (int16_t)ecg_clamp(x, INT16_MIN, INT16_MAX); }

/* (a weight_a + b weight_b) / 2^15, rounded down; it wraps. The weights' sum is under 2^17. */
static inline int32_t ecg_mix(int32_t a, uint32_t weight_a, int32_t b, uint32_t weight_b)
{
#if ECG_SHORT_MULTIPLY
    /* The sum's low word holds all that the operands' high parts leave out. */
    uint32_t high, spare;
#if ECG_TUNED_ARMV6M /* the lines below it, in six registers */
    if (!__builtin_constant_p(weight_b)) {
        __asm__(".syntax unified\n\t"
                "asrs %[high], %[a], #15\n\t"
                "muls %[high], %[wa], %[high]\n\t"
                "asrs %[spare], %[b], #15\n\t"
                "muls %[spare], %[wb], %[spare]\n\t"
                "adds %[high], %[spare]\n\t"
                "muls %[a], %[wa], %[a]\n\t"
                "muls %[b], %[wb], %[b]\n\t"
                "adds %[a], %[b]\n\t"
                "lsls %[spare], %[high], #15\n\t"
                "subs %[a], %[spare]\n\t"
                "lsrs %[a], %[a], #15\n\t"
                "adds %[a], %[high]"
                : [a] "+&l"(a), [b] "+&l"(b), [high] "=&l"(high), [spare] "=&l"(spare)
                : [wa] "l"(weight_a), [wb] "l"(weight_b)
                : "cc");
        return a;
    }
#endif
    high = (uint32_t)(a >> 15) * weight_a + (uint32_t)(b >> 15) * weight_b;
    ECG_IN_ORDER(high);
    spare = (uint32_t)a * weight_a + (uint32_t)b * weight_b - (high << 15);
    return (int32_t)(high + (spare >> 15));
#else
    int64_t sum = (int64_t)a * (int32_t)weight_a + (int64_t)b * (int32_t)weight_b;
    return (int32_t)(uint32_t)((uint64_t)sum >> 15);
#endif
}

/* How long after `then` is `time`, right across a wrap of the clock. */
static inline int32_t ecg_after(uint32_t time, uint32_t then) { return (int32_t)(time - then); }

/* Square root, rounded down. */
uint32_t ecg_sqrt(uint32_t x);

/* 256 log2(x), within one step. The level of 0 is 0. */
int16_t ecg_level(uint32_t x);

/* Moves a running mean 1/weight of the way to value, rounding to nearest. */
void ecg_follow(int16_t *mean, int32_t value, int32_t weight);

/* Correlation of two QRS complexes (ECG_QRS ticks), as the city-block similarity of their slopes:
 * 256 if equal, near 80 if unrelated, 0 if opposite. A slope beyond 32 mV wraps. */
int16_t ecg_correlation(const int16_t *a, const int16_t *b);

/* The same, from the sum of the slopes' absolute differences and that of their sizes. */
static inline int16_t ecg_correlation_of(int32_t apart, int32_t total)
{
    uint32_t rest = (uint32_t)apart * 256 + (uint32_t)total / 2;
#if ECG_SHORT_MULTIPLY && !ECG_COMPACT /* such cores divide in software, and nine bits are enough */
    int16_t correlation = 256;
    ECG_UNROLLED
    for (int bit = 8; bit >= 0; bit--) {
        if (rest >> bit >= (uint32_t)total) {
            rest -= (uint32_t)total << bit;
            correlation = (int16_t)(correlation - (1 << bit));
        }
    }
    return correlation;
#else
    return (int16_t)(256 - rest / (uint32_t)total);
#endif
}

/* Each out[i] lies 0 to 7 `eighths` of the way from x[i] to x[i + 1], rounded. */
void ecg_interpolate(const int16_t *x, int16_t *out, int count, int32_t eighths);

/* Zeroes memory, as there may be no C library. */
void ecg_clear(void *bytes, size_t count);

/* Largest minus smallest of two or more values. */
int32_t ecg_range(const int16_t *x, int count);

#define ECG_TURN_TICKS 6 /* half the base of the triangle that an R peak is matched with */
/* Twice the height of x[0] over that base. */
int32_t ecg_turn(const int16_t *x);

/* Sum of absolute differences between values `lag` apart. */
int32_t ecg_line_length(const int16_t *x, int count, int lag);

/* The same of a less b, which wraps beyond 32 mV. `count` and `lag` are even. */
int32_t ecg_line_length_apart(const int16_t *a, const int16_t *b, int count, int lag);

/* Level of the slow slopes over the fast ones in a beat's window, which grows with the width of its
 * QRS complex. */
int32_t ecg_breadth(const int16_t *window);

/* Takes the mean, rounded towards 0, off an even count of values, and saturates. */
void ecg_remove_mean(int16_t *x, int count);

typedef struct ecg_products {
    uint32_t a, b, aa, ab, bb;
} ecg_products;

/* Sums of an even count of values and of their products, which wrap. Returns whether every value is
 * from -4096 to 4095. */
bool ecg_sum_products(const int16_t *a, const int16_t *b, int count, ecg_products *sums);

/* Moves each x 1 / 2^shift of the way to its target, rounding away from x, and by `limit` at most. */
void ecg_approach(int16_t *x, const int16_t *targets, int count, int shift, int32_t limit);

#endif
