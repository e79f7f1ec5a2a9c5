#include "ecg_private.h"

int32_t ecg_biquad(const int32_t *coefficients, int32_t *history, int sections, int32_t x)
{
    do {
        const int32_t *c = coefficients;
        int32_t x1 = history[0];
        int32_t y1 = history[2];
        uint64_t sum = (uint64_t)((int64_t)c[1] * x1);
        sum += (uint64_t)((int64_t)c[2] * history[1]);
        sum += (uint64_t)((int64_t)c[4] * history[3]);
        sum += (uint64_t)((int64_t)c[0] * x);
        sum += (uint64_t)((int64_t)c[3] * y1);
        history[0] = x;
        history[1] = x1;
        x = (int32_t)(uint32_t)(sum >> 30);
        history[2] = x;
        history[3] = y1;
        coefficients += 5;
        history += 4;
    } while (--sections > 0);
    return x;
}
