/* Checks the constants, then plays a generated ECG and compares every result with the host's. */
#include "ecg_self_test.h"

#define ONE_TICK (INT32_C(1) << 16)

typedef struct progress {
    uint8_t beats;
    uint8_t events;
    bool failed;
} progress;

/* Any one changed byte changes this. The bytes of an element are added up first, so that byte
 * order does not matter. */
static uint32_t checksum(const ecg_table *table)
{
    uint32_t total = 0;
    for (; table->elements; table++) {
        /* Volatile, so that the memory is read and not what the compiler knows of it. */
        const volatile uint8_t *byte = (const volatile uint8_t *)table->elements;
        for (uint32_t i = 0; i < table->count; i++) {
            total *= UINT32_C(16777619);
            for (uint16_t k = 0; k < table->element_bytes; k++) {
                total += *byte++;
            }
        }
    }
    return total;
}

static bool same_beat(const ecg_beat *a, const ecg_beat *b)
{
    bool same = a->sample == b->sample && a->rr_ms == b->rr_ms && a->label == b->label &&
                a->confidence == b->confidence && a->score_count == b->score_count;
    for (int i = 0; same && i < a->score_count; i++) {
        same = a->scores[i] == b->scores[i];
    }
    return same;
}

static bool same_event(const ecg_event *a, const ecg_event *b)
{
    return a->sample == b->sample && a->kind == b->kind && a->active == b->active;
}

static void check_beat(void *user, const ecg_beat *beat)
{
    const ecg_golden *golden = &ecg_self_test_golden;
    progress *seen = (progress *)user;
    if (seen->beats == golden->beat_count || !same_beat(beat, &golden->beats[seen->beats++])) {
        seen->failed = true;
    }
}

static void check_event(void *user, const ecg_event *event)
{
    const ecg_golden *golden = &ecg_self_test_golden;
    progress *seen = (progress *)user;
    if (seen->events == golden->event_count ||
        !same_event(event, &golden->events[seen->events++])) {
        seen->failed = true;
    }
}

static void play(ecg_state *state, const ecg_stimulus *stimulus)
{
    int32_t previous = 0;
    int32_t phase = 0;
    uint16_t noise = 0;
    for (int beat = 0; beat < stimulus->beats; beat++) {
        const int8_t *shape = &stimulus->shapes[stimulus->rhythm[2 * beat] * stimulus->shape_ticks];
        for (int tick = 0; tick < stimulus->rhythm[2 * beat + 1]; tick++) {
            noise = (uint16_t)(noise * 25173u + 13849u);
            int32_t level = (tick < stimulus->shape_ticks ? shape[tick] : 0) + (int)(noise >> 15);
            for (; phase < ONE_TICK; phase += stimulus->step_q16) {
                int32_t level_q8 = previous * 256 + (((level - previous) * phase) >> 8);
                int32_t counts = (int32_t)(((int64_t)level_q8 * stimulus->counts_per_mv) >> 14);
                ecg_push(state, stimulus->baseline + counts, true);
            }
            ecg_process(state);
            phase -= ONE_TICK;
            previous = level;
        }
    }
}

int ecg_self_test(ecg_state *state)
{
    const ecg_golden *golden = &ecg_self_test_golden;
    progress seen = {0, 0, false};
    ecg_handlers handlers = {check_beat, check_event, &seen};

    if (checksum(ecg_model_tables) != golden->checksum) {
        return ECG_ERR_CONSTANTS;
    }
    int error = ecg_init(state, &ecg_model, &handlers);
    if (error != ECG_OK) {
        return error;
    }
    play(state, &ecg_self_test_stimulus);
    /* `seen` is about to go out of scope. */
    state->handlers.on_beat = 0;
    state->handlers.on_event = 0;
    bool complete = seen.beats == golden->beat_count && seen.events == golden->event_count;
    return complete && !seen.failed ? ECG_OK : ECG_ERR_RESULTS;
}
