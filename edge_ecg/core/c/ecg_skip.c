/* A long stretch with no signal, at a cost that hardly grows with its length. */
#include "ecg_evidence.h"
#include "ecg_input.h"

#define SETTLE_TICKS 4096  /* of a gap, by which every mean has decayed and all timers but one have run out */
#define ROUND_TICKS 256    /* leaps are multiples of this, so that rings and phases stay in step */
#define MOST_ROUNDS 32768  /* in one leap: a quarter of the range in which times can be compared */

/* On the main-loop side: moves the clock over ticks in which nothing could happen. */
static uint32_t leap(ecg_state *state, uint32_t done, uint32_t left)
{
    bool remembers = ecg_after_arrest(state) && state->machine.unusable_for < ECG_LONG_NOISE_Q10;
    if (done < SETTLE_TICKS || remembers || left < 2 * ROUND_TICKS) {
        return 0;
    }
    uint32_t rounds = (uint32_t)ecg_min((int32_t)(left / ROUND_TICKS - 1), MOST_ROUNDS);
    uint32_t step_q24 = state->config->step_q24;
    uint32_t fraction_q16 = (state->position_q24 >> 8) + rounds * (step_q24 & 0xffff);
    state->position += rounds * (step_q24 >> 16) + (fraction_q16 >> 16);
    state->position_q24 = (fraction_q16 & 0xffff) << 8 | (state->position_q24 & 0xff);
    state->now += rounds * ROUND_TICKS * ECG_TICK_Q10;
    return rounds * ROUND_TICKS;
}

void ecg_skip(ecg_state *state, uint32_t samples)
{
    const ecg_config *config = state->config;
    ecg_input *input = &state->input;
    /* Until the gap is too long to bridge. */
    input->skipping = ECG_SKIPPED - ECG_MISSING;
    for (bool open = false; samples != 0 && !open; samples--) {
        ecg_push(state, 0, false);
        open = input->missing == 0;
    }
    input->skipping = 0;
    ECG_RELEASE(input->leap, leap);
    while (samples != 0) {
        uint32_t now = samples < ECG_MOST_OWED_TICKS / 2 ? samples : ECG_MOST_OWED_TICKS / 2;
        samples -= now;
        /* Long division, as that of 64 bits would take 700 bytes of the compiler's library. */
        int64_t past_q24 = (int64_t)(now - 1) * ECG_ONE_SAMPLE - input->due_q24;
        if (past_q24 >= 0) {
            uint32_t ticks = 1;
            int64_t stride = config->step_q24;
            for (; 2 * stride <= past_q24; stride *= 2) {
                ticks *= 2;
            }
            for (; ticks != 0; ticks /= 2, stride /= 2) {
                if (stride <= past_q24) {
                    past_q24 -= stride;
                    input->owed += ticks;
                }
            }
            ecg_enqueue(input, ECG_SKIPPED);
            past_q24 -= config->step_q24;
        }
        input->due_q24 = (int32_t)-past_q24 - ECG_ONE_SAMPLE;
    }
}
