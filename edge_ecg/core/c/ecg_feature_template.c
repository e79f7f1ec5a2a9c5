/* How the beat differs from the patient's own. Names and the float twin are in features/template.py. */
#include "ecg_context.h"
#include "ecg_math.h"

#define QRS_START (ECG_WINDOW_R - ECG_QRS_R)

/* Level of size over slope: high for a wide complex. */
static int32_t breadth(const int16_t *qrs)
{
    return ecg_level((uint32_t)ecg_travel(qrs, ECG_QRS, 6)) - ecg_level((uint32_t)ecg_travel(qrs, ECG_QRS, 1));
}

void ecg_feature_template(const ecg_context *beat, int16_t *values)
{
    const int16_t *qrs = &beat->window[QRS_START];
    for (int k = 0; k < ECG_REGIONS; k++) {
        *values++ = beat->distance[k];
        *values++ = (int16_t)(beat->distance[k] - beat->distance_usual[k]);
        *values++ = (int16_t)(beat->distance[k] - beat->distance_previous[k]);
    }
    *values++ = beat->like_dominant;
    *values++ = beat->like_usual;
    *values++ = beat->like_previous;
    *values++ = beat->like_next;
    *values++ = beat->like_odd;
    *values++ = beat->previous_like_dominant;
    *values++ = beat->next_like_dominant;
    *values++ = ecg_correlation(&beat->window[6], &beat->dominant[6], 26);
    *values++ = ecg_correlation(qrs, &beat->dominant[QRS_START], ECG_QRS);
    *values++ = ecg_correlation(&beat->window[50], &beat->dominant[50], 32);
    *values++ = beat->p_steadiness;
    *values++ = (int16_t)(ecg_level((uint32_t)ecg_range(qrs, ECG_QRS)) - ecg_level((uint32_t)beat->amplitude));
    *values++ = (int16_t)breadth(qrs);
    *values++ = (int16_t)breadth(&beat->dominant[QRS_START]);
    *values++ = (int16_t)ecg_min(beat->evidence, 160);
    *values++ = beat->clarity;
}
