/* How much the signal moves in each part of the beat. The float reference is features/slopes.py. */
#include "ecg_context.h"
#include "ecg_math.h"

/* First tick, ticks and lag. A longer lag sees slower waves. */
static const uint8_t parts[][3] = {
    {28, 28, 1}, {31, 20, 3}, {24, 36, 8}, {44, 14, 2}, {24, 14, 2},
    {50, 40, 8}, {12, 21, 3}, {0, 28, 1},  {60, 36, 1},
};

static int32_t movement(const int16_t *window, const uint8_t *part, int32_t least)
{
    return ecg_level((uint32_t)(ecg_line_length(&window[part[0]], part[1], part[2]) + least));
}

void ecg_feature_slopes(const ecg_context *beat, int16_t *values)
{
    int32_t least = beat->amplitude / 16 + 1; /* so that a still part has a steady level */
    for (unsigned k = 0; k < sizeof parts / sizeof parts[0]; k++) {
        int32_t own = movement(beat->window, parts[k], least);
        *values++ = (int16_t)(own - ecg_level((uint32_t)beat->amplitude));
        *values++ = (int16_t)(own - movement(beat->dominant, parts[k], least));
    }
}
