/* Takes gain and polarity out of a beat, for feature sets. The float reference is methods/upright.py. */
#ifndef ECG_UPRIGHT_H
#define ECG_UPRIGHT_H

#include "ecg_context.h"
#include "ecg_math.h"

#define ECG_UPRIGHT_LEVEL (9 * 256) /* of the dominant QRS, which is 512 from peak to peak */
#define ECG_UPRIGHT_LIMIT 4096
#define ECG_UPRIGHT_QRS (ECG_WINDOW_R - ECG_QRS_R) /* where the QRS complex starts */

/* Copies ticks of the window or the dominant beat, scaled and with the dominant R peak up.
 * Results saturate at ECG_UPRIGHT_LIMIT, so a window's squares sum to less than 2^31. */
static inline void ecg_upright(const ecg_context *beat, const int16_t *from, int count, int16_t *to)
{
    int32_t limit = 8 * (int32_t)beat->amplitude;
    int32_t gain_q18 = beat->polarity * ((INT32_C(1) << 27) / beat->amplitude);
    for (int i = 0; i < count; i++) {
        to[i] = (int16_t)((ecg_clamp(from[i], -limit, limit) * gain_q18 + INT32_C(0x20000)) >> 18);
    }
}

#endif
