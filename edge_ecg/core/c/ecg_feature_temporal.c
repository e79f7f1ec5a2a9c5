/* Energy, zero crossings, peaks and areas. Names and the float reference are in features/temporal.py. */
#include "ecg_upright.h"

#define NEAR_ZERO 16
#define T_START 54
#define T_TICKS 32

/* Level of the sum of squares, where that of the dominant amplitude's square is 0. */
static int32_t energy(const int16_t *x, int count)
{
    int32_t total = 1024;
    for (int i = 0; i < count; i++) {
        total += (int32_t)x[i] * x[i];
    }
    return ecg_level((uint32_t)total) - 2 * ECG_UPRIGHT_LEVEL;
}

static int16_t mean(const int16_t *x, int count)
{
    int32_t total = 0;
    for (int i = 0; i < count; i++) {
        total += x[i];
    }
    return (int16_t)(total / count);
}

void ecg_feature_temporal(const ecg_context *beat, int16_t *values)
{
    int16_t x[ECG_WINDOW];
    ecg_upright(beat, beat->window, ECG_WINDOW, x);
    const int16_t *qrs = &x[ECG_UPRIGHT_QRS];

    int32_t crossed = 0;
    int32_t side = ecg_clamp(x[0], -NEAR_ZERO, NEAR_ZERO);
    int32_t peak = 0;
    for (int i = 0; i < ECG_WINDOW; i++) {
        int32_t next = ecg_clamp(x[i], -NEAR_ZERO, NEAR_ZERO);
        crossed += ecg_abs(next - side);
        side = next;
        peak = ecg_max(peak, ecg_abs(x[i]));
    }
    int32_t high = qrs[0];
    int32_t low = qrs[0];
    for (int i = 1; i < ECG_QRS; i++) {
        high = ecg_max(high, qrs[i]);
        low = ecg_min(low, qrs[i]);
    }
    int32_t qrs_energy = energy(qrs, ECG_QRS);

    *values++ = (int16_t)energy(x, ECG_WINDOW);
    *values++ = (int16_t)crossed;
    *values++ = (int16_t)peak;
    *values++ = (int16_t)high;
    *values++ = (int16_t)low;
    *values++ = mean(qrs, ECG_QRS);
    *values++ = mean(&x[T_START], T_TICKS);
    *values++ = (int16_t)qrs_energy;
    ecg_upright(beat, &beat->dominant[ECG_UPRIGHT_QRS], ECG_QRS, x);
    *values = (int16_t)(qrs_energy - energy(x, ECG_QRS));
}
