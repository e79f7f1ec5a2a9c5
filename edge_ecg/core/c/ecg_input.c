/* The interrupt side: offset, gain, anti-alias filter and resampling to ticks. */
#include "ecg_private.h"

#define ONE_SAMPLE (INT32_C(1) << 24)
/* 131 mV from the first sample. The rest of 32 bits is headroom for the filters. */
#define RANGE_Q8 (INT64_C(1) << 37)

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

    if (!input->running) {
        input->offset = counts;
        history[0] = history[1] = history[2] = history[3] = 0;
    }
    /* The difference wraps, which suits converters that span all 32 bits. */
    int64_t scaled = (int64_t)(int32_t)((uint32_t)counts - (uint32_t)input->offset) * config->gain_q8;
    input->running = valid && counts > config->rail_low && counts < config->rail_high &&
                     scaled >= -RANGE_Q8 && scaled < RANGE_Q8;
    if (input->running) {
        ecg_biquad(config->lowpass, history, 1, (int32_t)(scaled >> 8));
    } else {
        input->broken = true;
    }

    int32_t due = input->due_q24;
    while (due <= 0) {
        int32_t back = (int32_t)((((int64_t)history[2] - history[3]) * due) >> 24);
        enqueue(input, input->broken ? ECG_GAP : history[2] + back);
        input->broken = !input->running;
        due += (int32_t)config->step_q24;
    }
    input->due_q24 = due - ONE_SAMPLE;
}
