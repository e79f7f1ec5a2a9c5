/* The interrupt side, a sample at a time: checks, bridging of short gaps, and resampling to ticks. */
#include "ecg_input.h"

ECG_OUT_OF_LINE void ecg_enqueue(ecg_input *input, int32_t value)
{
    uint8_t written = input->written;
    uint8_t read;
    ECG_ACQUIRE(read, input->read);
    uint32_t owed = input->owed;
    if ((uint8_t)(written - read) + (owed != 0) >= ECG_BACKLOG_TICKS) {
        input->owed = owed + 1;
        input->overrun |= value != ECG_SKIPPED;
        return;
    }
    if (owed != 0) {
        input->backlog[written++ % ECG_BACKLOG_TICKS] =
            ECG_MISSING + (int32_t)(owed % ECG_MOST_OWED_TICKS * 2 + input->overrun);
        input->owed = 0;
        input->overrun = false;
    }
    input->backlog[written % ECG_BACKLOG_TICKS] = value;
    ECG_RELEASE(input->written, (uint8_t)(written + 1));
}

static inline void advance(const ecg_config *config, ecg_input *input, uint32_t counts)
{
    ecg_lowpass *filter = &input->lowpass;
    uint32_t earlier = filter->level;
    ecg_lowpass_poles(filter, ecg_lowpass_zeros(filter, counts) << config->shift, config->lowpass[0],
                      config->lowpass[1]);
    int32_t due = input->due_q24;
    for (; due <= 0; due += (int32_t)config->step_q24) {
        int32_t value =
            ecg_between(earlier - input->origin, filter->level - input->origin, -due, config->gain_q15);
        ecg_enqueue(input, input->centred ? value : ECG_MISSING + input->cause);
    }
    input->due_q24 = due - ECG_ONE_SAMPLE;
}

/* Fills in the missing samples, on a straight line that rises by `rise`. */
static ECG_OUT_OF_LINE void fill(const ecg_config *config, ecg_input *input, int32_t rise)
{
    for (; input->missing != 0; input->missing--) {
        int32_t step = rise / input->missing;
        rise -= step;
        advance(config, input, input->lowpass.last + (uint32_t)step);
    }
}

ECG_OUT_OF_LINE void ecg_push(ecg_state *state, int32_t counts, bool valid)
{
    const ecg_config *config = state->config;
    ecg_input *input = &state->input;
    ecg_lowpass *filter = &input->lowpass;
    uint32_t sample = (uint32_t)counts;

    /* Differences wrap, which suits converters that span all 32 bits. */
    bool taken = valid && (sample - input->lowest < 2 * config->reach || !input->centred);
    if (counts <= config->rail_low || counts >= config->rail_high) {
        /* A clipped peak is signal. It comes up to the rail, where a torn sample jumps there. */
        uint32_t half = ((uint32_t)config->rail_high - (uint32_t)config->rail_low) / 2;
        sample = (uint32_t)(counts <= config->rail_low ? config->rail_low : config->rail_high);
        valid = valid && counts != ECG_INVALID_32;
        taken = taken && valid && input->centred && sample - filter->last + half / 2 < half;
    }
    /* The first sample of a stream, or after a gap, may be torn. It waits for the next one. */
    bool trusted = taken && input->valid;
    input->valid = taken;
    if (!trusted) {
        input->cause = taken ? input->cause : (uint8_t)(input->skipping + valid);
        input->doubted = sample;
        input->missing++;
        if (input->debt < config->bridge) {
            input->debt++;
        } else {
            input->centred = false;
            fill(config, input, 0);
        }
        return;
    }
    if (input->debt != 0) {
        input->debt--;
        if (!input->centred) { /* as if the input had always been here */
            input->centred = true;
            input->lowest = sample - config->reach;
            input->origin = filter->level = 4 * sample << config->shift;
            filter->last = sample;
            filter->pair = 2 * sample;
            filter->slope = 0;
        }
        /* The doubted sample counts as far as it lies between its neighbours. */
        int32_t rise = (int32_t)(sample - filter->last);
        fill(config, input,
             ecg_clamp((int32_t)(input->doubted - filter->last), ecg_min(rise, 0), ecg_max(rise, 0)));
    }
    advance(config, input, sample);
}
