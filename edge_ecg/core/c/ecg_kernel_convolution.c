#include "ecg_kernel.h"

/* One channel's sum of products. `input` is the first channel of its group. */
static int32_t window_sum(const ecg_convolution *layer, const int8_t *input, const int8_t *weights,
                          unsigned row, unsigned column)
{
    const int32_t input_channels = (int32_t)layer->groups * layer->group_inputs;
    int32_t sum = 0;
    for (unsigned row_tap = 0; row_tap < layer->rows.taps; row_tap++) {
        int32_t y = ecg_slide_input(&layer->rows, row, row_tap);
        for (unsigned tap = 0; tap < layer->columns.taps; tap++) {
            int32_t x = ecg_slide_input(&layer->columns, column, tap);
            if (y >= 0 && x >= 0) {
                const int8_t *values = input + (y * layer->columns.inputs + x) * input_channels;
                for (unsigned i = 0; i < layer->group_inputs; i++) {
                    sum += weights[i] * (values[i] - layer->input_zero_point);
                }
            }
            weights += layer->group_inputs;
        }
    }
    return sum;
}

void ecg_kernel_convolution(const void *parameters, int8_t *arena)
{
    const ecg_convolution *layer = (const ecg_convolution *)parameters;
    const int32_t depth = (int32_t)layer->rows.taps * layer->columns.taps * layer->group_inputs;
    int8_t *output = arena + layer->output;
    for (unsigned row = 0; row < layer->rows.outputs; row++) {
        for (unsigned column = 0; column < layer->columns.outputs; column++) {
            const int8_t *weights = layer->weights;
            unsigned channel = 0;
            for (unsigned group = 0; group < layer->groups; group++) {
                const int8_t *input = arena + layer->input + group * layer->group_inputs;
                for (unsigned i = 0; i < layer->group_outputs; i++, weights += depth) {
                    int32_t sum = window_sum(layer, input, weights, row, column);
                    *output++ = ecg_channel_output(sum, layer->channels, channel++, &layer->clip);
                }
            }
        }
    }
}
