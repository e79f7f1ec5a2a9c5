#include "ecg_kernel.h"

void ecg_kernel_mean(const void *parameters, int8_t *arena)
{
    const ecg_mean *layer = (const ecg_mean *)parameters;
    int8_t *output = arena + layer->output;
    for (unsigned outer = 0; outer < layer->outer; outer++) {
        const int8_t *input = arena + layer->input + outer * layer->count * layer->inner;
        for (unsigned inner = 0; inner < layer->inner; inner++) {
            int32_t sum = 0;
            for (unsigned i = 0; i < layer->count; i++) {
                sum += input[i * layer->inner + inner] - layer->input_zero_point;
            }
            sum = ecg_rescale(sum, layer->factor.multiplier, layer->factor.shift);
            *output++ = ecg_to_int8(sum, &layer->clip);
        }
    }
}
