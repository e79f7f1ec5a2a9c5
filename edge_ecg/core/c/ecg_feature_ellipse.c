/* The ellipse of the second-order difference plot. The float reference is features/ellipse.py. */
#include "ecg_upright.h"

#define RADIUS_LEVEL (-636) /* of the root of 3 / (ECG_WINDOW - 2) */
#define PI_LEVEL 423

/* Writes the levels of the long and the short radius, both less the same constant.
 * Each step is the x of one point and the y of another, so the axes are the diagonals. */
static void radii(const int16_t *x, int count, int32_t *levels)
{
    int32_t along = 256;
    int32_t across = 256;
    for (int i = 2; i < count; i++) {
        int32_t first = (int32_t)x[i - 1] - x[i - 2];
        int32_t second = (int32_t)x[i] - x[i - 1];
        int32_t sum = ecg_clamp(first + second, -ECG_UPRIGHT_LIMIT, ECG_UPRIGHT_LIMIT - 1);
        int32_t difference = ecg_clamp(first - second, -ECG_UPRIGHT_LIMIT, ECG_UPRIGHT_LIMIT - 1);
        along += sum * sum;
        across += difference * difference;
    }
    levels[0] = ecg_level((uint32_t)ecg_max(along, across)) / 2;
    levels[1] = ecg_level((uint32_t)ecg_min(along, across)) / 2;
}

void ecg_feature_ellipse(const ecg_context *beat, int16_t *values)
{
    int16_t x[ECG_WINDOW];
    int32_t levels[2];
    ecg_upright(beat, beat->window, ECG_WINDOW, x);
    radii(x, ECG_WINDOW, levels);
    values[0] = (int16_t)(levels[0] + RADIUS_LEVEL - ECG_UPRIGHT_LEVEL);
    values[1] = (int16_t)(levels[1] + RADIUS_LEVEL - ECG_UPRIGHT_LEVEL);
    values[2] = (int16_t)(values[0] + values[1] + PI_LEVEL);

    radii(&x[ECG_UPRIGHT_QRS], ECG_QRS, levels);
    values[3] = (int16_t)(levels[1] - levels[0]);
    ecg_upright(beat, &beat->dominant[ECG_UPRIGHT_QRS], ECG_QRS, x);
    radii(x, ECG_QRS, levels);
    values[4] = (int16_t)(values[3] - (levels[1] - levels[0]));
}
