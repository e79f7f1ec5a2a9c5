#include "ecg_kernel.h"

void ecg_kernel_dense(const void *parameters, int8_t *arena)
{
    const ecg_dense *layer = (const ecg_dense *)parameters;
    const unsigned depth = layer->depth;
    int8_t *output = arena + layer->output;
    for (unsigned position = 0; position < layer->positions; position++) {
        const int8_t *input = arena + layer->input + position * layer->step;
        const int8_t *weights = layer->weights;
        for (unsigned channel = 0; channel < layer->channel_count; channel++) {
            int32_t sum = 0;
            for (unsigned i = 0; i < depth; i++) {
                sum += weights[i] * input[i];
            }
            weights += depth;
            *output++ = ecg_channel_output(sum, layer->channels, channel, &layer->clip);
        }
    }
}
