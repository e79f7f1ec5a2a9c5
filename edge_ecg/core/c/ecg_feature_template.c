/* The context's measures of shape. Names and the float reference are in features/template.py. */
#include "ecg_context.h"

void ecg_feature_template(const ecg_context *beat, int16_t *values)
{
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
    *values++ = beat->p_like_dominant;
    *values++ = beat->p_like_usual;
    *values++ = beat->evidence;
    *values = beat->clarity;
}
