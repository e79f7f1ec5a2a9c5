/* The interrupt side: offset, gain, anti-alias filter and resampling to ticks. */
#include "ecg_private.h"

#define ONE_SAMPLE (INT32_C(1) << 24)

static void enqueue(ecg_input *input, int32_t value)
{
    uint8_t written = input->written;
    /* Lost ticks are newer than all in the backlog, so none may join it until they are read. */
    if ((uint8_t)(written - input->read) == ECG_BACKLOG_TICKS || input->lost != input->lost_read) {
        input->lost++;
        return;
    }
    input->backlog[written % ECG_BACKLOG_TICKS] = value;
    input->written = (uint8_t)(written + 1);
}

void ecg_push(ecg_state *state, int32_t counts, bool valid)
{
    const ecg_config *config = state->config;
    ecg_input *input = &state->input;
    int32_t *history = input->lowpass;

    if (input->span == 0) {
        input->offset = counts;
        input->span = config->span;
        history[0] = history[1] = history[2] = history[3] = 0;
    }
    /* The difference wraps, which suits converters that span all 32 bits. */
    uint32_t change = (uint32_t)counts - (uint32_t)input->offset;
    if (valid && counts > config->rail_low && counts < config->rail_high &&
        change + input->span / 2 < input->span) {
        int32_t x = (int32_t)(((int64_t)(int32_t)change * config->gain_q8) >> 8);
        ecg_biquad(config->lowpass, history, 1, x);
    } else {
        input->span = 0;
        input->broken = true;
    }

    int32_t due = input->due_q24;
    while (due <= 0) {
        int32_t back = (int32_t)((((int64_t)history[2] - history[3]) * due) >> 24);
        enqueue(input, input->broken ? ECG_GAP : history[2] + back);
        input->broken = input->span == 0;
        due += (int32_t)config->step_q24;
    }
    input->due_q24 = due - ONE_SAMPLE;
}
