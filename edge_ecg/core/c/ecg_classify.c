/* From a beat's context to its label: features, quantization, network, confidence. */
#include "ecg_math.h"
#include "ecg_private.h"

ECG_OUT_OF_LINE void ecg_classify_inputs(ecg_state *state, const ecg_context *context)
{
    const ecg_config *config = state->config;
    int16_t values[ECG_FEATURE_VALUES];
    for (int set = 0; set < config->feature_count; set++) {
        const ecg_feature_use *use = &config->features[set];
        use->compute(context, values);
        for (uint16_t k = 0; k < use->scaling_count; k++) {
            const ecg_scaling *scaling = &use->scalings[k];
            const int16_t *value = &values[scaling->first];
            int8_t *target = (int8_t *)state->arena + scaling->target;
            /* Multipliers are under 2^14, so this cannot overflow. */
            int32_t multiplier = scaling->multiplier;
            int shift = scaling->shift;
            int32_t bias = ((INT32_C(1) << shift) >> 1) - scaling->center * multiplier;
            int32_t zero_point = scaling->zero_point;
            for (int i = 0, count = scaling->count; i < count; i++) {
                int32_t scaled = (value[i] * multiplier + bias) >> shift;
                target[i] = (int8_t)ecg_clamp(scaled + zero_point, -128, 127);
            }
        }
    }
}

char ecg_classify(ecg_state *state, ecg_beat *beat)
{
    const ecg_config *config = state->config;
    const int8_t *scores = (int8_t *)state->arena + config->network.output;
    beat->scores = scores;
    beat->score_count = (uint8_t)config->network.output_count;
    if (config->network.layer_count == 0) {
        beat->confidence = 0;
        return beat->label = 'Q';
    }
    ecg_classify_inputs(state, &state->beats.context);
    ecg_network_run(&config->network, (int8_t *)state->arena);

    int best = 0;
    int32_t second = -128;
    for (int i = 1; i < beat->score_count; i++) {
        second = ecg_max(second, ecg_min(scores[i], scores[best]));
        best = scores[i] > scores[best] ? i : best;
    }
    int32_t step = ecg_min((scores[best] - second) >> config->margin_shift, ECG_CONFIDENCE_STEPS - 1);
    beat->confidence = config->confidence[step];
    beat->label = config->labels[best];
    return config->aami[best];
}
