#include "ecg_kernel.h"

void ecg_kernel_add(const void *parameters, int8_t *arena)
{
    const ecg_add *layer = (const ecg_add *)parameters;
    unsigned next[2] = {0, 0};
    for (unsigned i = 0; i < layer->count; i++) {
        int32_t sum = 0;
        for (int side = 0; side < 2; side++) {
            const ecg_addend *addend = &layer->addends[side];
            const int8_t *values = addend->constant ? addend->constant : arena + addend->input;
            int32_t value_q20 = (values[next[side]] - addend->zero_point) * (INT32_C(1) << 20);
            sum += ecg_rescale(value_q20, addend->factor.multiplier, addend->factor.shift);
            if (++next[side] == addend->count) {
                next[side] = 0;
            }
        }
        sum = ecg_rescale(sum, layer->factor.multiplier, layer->factor.shift);
        arena[layer->output + i] = ecg_to_int8(sum, &layer->clip);
    }
}
