#include "ecg_kernel_tables.h"

void ecg_kernel_lookup(const void *parameters, int8_t *arena)
{
    const ecg_lookup *layer = (const ecg_lookup *)parameters;
    for (unsigned i = 0; i < layer->count; i++) {
        arena[layer->output + i] = layer->table[arena[layer->input + i] + 128];
    }
}
