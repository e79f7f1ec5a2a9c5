#include "ecg_kernel.h"

/* 1 / x in Q31 for x from 1 to 2 in Q31: three Newton steps from the line 48/17 - 32/17 (x/2). */
static int32_t reciprocal(uint32_t x)
{
    const int32_t half = (int32_t)(x >> 1);
    int32_t twice_q29 = INT32_C(1515870810) + ecg_multiply_q31(half, -INT32_C(1010580540));
    for (int step = 0; step < 3; step++) {
        int32_t error = (INT32_C(1) << 29) - ecg_multiply_q31(half, twice_q29);
        twice_q29 += 4 * ecg_multiply_q31(twice_q29, error);
    }
    return twice_q29 >= INT32_C(1) << 30 ? INT32_MAX : 2 * twice_q29;
}

static int32_t exponential(const ecg_softmax *layer, int32_t distance)
{
    return distance < layer->exponential_count ? layer->exponentials[distance] : 0;
}

void ecg_kernel_softmax(const void *parameters, int8_t *arena)
{
    const ecg_softmax *layer = (const ecg_softmax *)parameters;
    const int8_t *input = arena + layer->input;
    int8_t *output = arena + layer->output;
    for (unsigned row = 0; row < layer->rows; row++, input += layer->width) {
        int32_t largest = -128;
        for (unsigned i = 0; i < layer->width; i++) {
            largest = ecg_max(largest, input[i]);
        }
        uint32_t sum = 0; /* Q19, and at least 1 */
        for (unsigned i = 0; i < layer->width; i++) {
            sum += (uint32_t)ecg_shift_rounding(exponential(layer, largest - input[i]), 12);
        }
        int shift = 12 + 23;
        for (; sum >> 31 == 0; sum <<= 1) {
            shift--;
        }
        int32_t scale = reciprocal(sum);
        for (unsigned i = 0; i < layer->width; i++) {
            int32_t share = ecg_rescale(exponential(layer, largest - input[i]), scale, shift);
            *output++ = (int8_t)(ecg_min(share, 255) - 128);
        }
    }
}
