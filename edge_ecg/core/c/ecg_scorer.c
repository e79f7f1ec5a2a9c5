/* Cues and hidden units are in Q4 and weights in Q5; biases are in Q9. */
#include "ecg_math.h"
#include "ecg_private.h"

ECG_OUT_OF_LINE void ecg_score(const ecg_scorer *scorer, const int8_t *cues, int32_t *scores)
{
    const int8_t *weight = scorer->weights;
    int inputs = scorer->inputs;
    int outputs = scorer->outputs;
    for (int k = 0; k < outputs; k++) {
        scores[k] = scorer->biases[scorer->hidden + k];
    }
    for (int unit = 0; unit < scorer->hidden; unit++) {
        int32_t sum = scorer->biases[unit];
        for (int i = 0; i < inputs; i++) {
            sum += (int16_t)(weight[i] * cues[i]);
        }
        sum = sum < 0 ? 0 : (sum + 16) >> 5;
        for (int k = 0; k < outputs; k++) {
            scores[k] += sum * weight[inputs + k];
        }
        weight += inputs + outputs;
    }
    for (int k = 0; k < outputs; k++) {
        scores[k] = (scores[k] + 16) >> 5;
    }
}
