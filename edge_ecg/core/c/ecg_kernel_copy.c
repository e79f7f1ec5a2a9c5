#include "ecg_kernel_tables.h"

void ecg_kernel_copy(const void *parameters, int8_t *arena)
{
    const ecg_copy *layer = (const ecg_copy *)parameters;
    const int8_t *input = arena + layer->input;
    const unsigned total = (unsigned)layer->before + layer->width + layer->after;
    for (unsigned row = 0; row < layer->rows; row++) {
        int8_t *output = arena + layer->output + row * layer->step;
        /* One loop for both jobs, which no compiler turns into a call of memcpy or memset. */
        for (unsigned i = 0; i < total; i++) {
            output[i] = i - layer->before < layer->width ? *input++ : layer->fill;
        }
    }
}
