/* A measure of the width of a QRS complex. */
#include "ecg_math.h"

ECG_OUT_OF_LINE int32_t ecg_breadth(const int16_t *window)
{
    return ecg_level((uint32_t)ecg_line_length(&window[24], 36, 8) + 1) -
           ecg_level((uint32_t)ecg_line_length(&window[28], 28, 1) + 1);
}
