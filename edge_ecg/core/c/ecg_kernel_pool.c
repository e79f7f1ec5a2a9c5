#include "ecg_kernel.h"

/* Every window holds at least one input. */
static int32_t pooled(const ecg_pool *layer, const int8_t *input, unsigned row, unsigned column)
{
    int32_t largest = -128;
    int32_t sum = 0;
    int32_t count = 0;
    for (unsigned row_tap = 0; row_tap < layer->rows.taps; row_tap++) {
        int32_t y = ecg_slide_input(&layer->rows, row, row_tap);
        for (unsigned tap = 0; y >= 0 && tap < layer->columns.taps; tap++) {
            int32_t x = ecg_slide_input(&layer->columns, column, tap);
            if (x >= 0) {
                int32_t value = input[(y * layer->columns.inputs + x) * layer->channel_count];
                largest = ecg_max(largest, value);
                sum += value;
                count++;
            }
        }
    }
    return layer->average ? (sum + (sum > 0 ? count : -count) / 2) / count : largest;
}

void ecg_kernel_pool(const void *parameters, int8_t *arena)
{
    const ecg_pool *layer = (const ecg_pool *)parameters;
    int8_t *output = arena + layer->output;
    for (unsigned row = 0; row < layer->rows.outputs; row++) {
        for (unsigned column = 0; column < layer->columns.outputs; column++) {
            for (unsigned channel = 0; channel < layer->channel_count; channel++) {
                int32_t value = pooled(layer, arena + layer->input + channel, row, column);
                *output++ = (int8_t)ecg_clamp(value, layer->low, layer->high);
            }
        }
    }
}
