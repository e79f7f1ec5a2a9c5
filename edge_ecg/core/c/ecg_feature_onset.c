/* How the QRS complex begins. Names and the float reference are in features/onset.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define FIRST 24 /* ticks in which the onset is looked for */
#define END 50
#define REACH 40 /* ticks from FIRST that give the beat's size */
#define BEHIND 14

/* First tick from BEHIND before the onset, ticks and lag. */
static const uint8_t parts[][3] = {{0, 14, 2}, {14, 8, 2}, {25, 14, 2}, {38, 22, 4}};

static int32_t bend(const int16_t *x)
{
    return ecg_abs((int32_t)x[-1] - 2 * (int32_t)x[0] + x[1]);
}

static int16_t *describe(const int16_t *x, int32_t least, int16_t *values)
{
    int32_t sharpest = 0;
    for (int i = FIRST; i < END; i++) {
        sharpest = ecg_max(sharpest, bend(&x[i]));
    }
    int onset = FIRST;
    while (5 * bend(&x[onset]) < 2 * sharpest) {
        onset++;
    }
    int32_t size = ecg_level((uint32_t)ecg_range(&x[FIRST], REACH) + 1);
    *values++ = (int16_t)(onset - ECG_WINDOW_R);
    *values++ = (int16_t)(ecg_level((uint32_t)(sharpest + least)) - size);
    for (unsigned k = 0; k < sizeof parts / sizeof parts[0]; k++) {
        int32_t length = ecg_line_length(&x[onset - BEHIND + parts[k][0]], parts[k][1], parts[k][2]);
        *values++ = (int16_t)(ecg_level((uint32_t)(length + least)) - size);
    }
    return values;
}

void ecg_feature_onset(const ecg_context *beat, int16_t *values)
{
    int32_t least = beat->amplitude / 32 + 1; /* so that a still part has a steady level */
    describe(beat->dominant, least, describe(beat->window, least, values));
}
