/*
 * A program written against the header of release 0.1. It must compile and pass unchanged against
 * every later export (360 Hz, 200 counts per mV). Never edit it to follow the library.
 *
 * Reads counts from standard input: 72 beats a minute, with a lead off from 20 s to 23 s.
 */
#include <stdio.h>
#include <string.h>

#include "ecg.h"

#define CHECK(condition) ((condition) ? (void)0 : (void)(failures++, puts("failed: " #condition)))

typedef struct tally {
    long beats;
    uint32_t last_sample;
    int starts[ECG_EVENT_KINDS];
    int ends[ECG_EVENT_KINDS];
} tally;

static int failures;

static void on_beat(void *user, const ecg_beat *beat)
{
    tally *seen = user;
    const uint32_t *sample = &beat->sample;
    const uint16_t *rr_ms = &beat->rr_ms;
    const char *label = &beat->label;
    const uint8_t *confidence = &beat->confidence;
    const int8_t *scores = beat->scores;
    int best = 0;

    CHECK(beat->score_count == strlen(ECG_LABELS));
    for (int i = 1; i < beat->score_count; i++) {
        best = scores[i] > scores[best] ? i : best;
    }
    CHECK(*label == ECG_LABELS[best] && strchr("NSVFQ", *label) && *confidence > 0);
    CHECK(seen->beats == 0 ? *rr_ms == 0 : *sample > seen->last_sample);
    CHECK(*rr_ms == 0 || (*rr_ms > 750 && *rr_ms < 920));
    seen->last_sample = *sample;
    seen->beats++;
}

static void on_event(void *user, const ecg_event *event)
{
    tally *seen = user;
    const uint8_t *kind = &event->kind;
    const bool *active = &event->active;
    CHECK(event->sample <= 61u * 360);
    (*active ? seen->starts : seen->ends)[*kind]++;
}

int main(void)
{
    static ecg_state state;
    static tally seen;
    const ecg_config *config = &ecg_model;
    ecg_handlers handlers = {on_beat, on_event, &seen};
    ecg_limits limits = {80, 120, 3000, 3, 3, 3, 50};
    ecg_limits wrong = ecg_model.limits;
    long counts;

    CHECK(ECG_OK == 0 && ECG_ERR_ARGUMENT == -1 && ECG_ERR_CONFIG == -2);
    CHECK(ECG_ERR_CONSTANTS == -16 && ECG_ERR_RESULTS == -17);
    CHECK(ECG_EVENT_UNUSABLE == 0 && ECG_EVENT_AF == 1 && ECG_EVENT_BRADYCARDIA == 2);
    CHECK(ECG_EVENT_TACHYCARDIA == 3 && ECG_EVENT_PAUSE == 4 && ECG_EVENT_V_RUN == 5);
    CHECK(ECG_EVENT_S_RUN == 6 && ECG_EVENT_COUPLET == 7 && ECG_EVENT_BIGEMINY == 8);
    CHECK(ECG_EVENT_TRIGEMINY == 9 && ECG_SAMPLE_RATE_MILLIHZ == 360000);
    CHECK(limits.bradycardia_bpm == 80 && limits.tachycardia_bpm == 120 && limits.pause_ms == 3000);
    CHECK(limits.v_run_beats + limits.s_run_beats + limits.pattern_cycles + limits.af_percent == 59);

    CHECK(ecg_self_test(&state) == ECG_OK);
    CHECK(ecg_init(NULL, config, &handlers) == ECG_ERR_ARGUMENT);
    CHECK(ecg_init(&state, config, &handlers) == ECG_OK);
    CHECK(ecg_set_limits(&state, &limits) == ECG_OK);
    wrong.pause_ms = 0;
    CHECK(ecg_set_limits(&state, &wrong) == ECG_ERR_ARGUMENT);

    for (long n = 0; scanf("%ld", &counts) == 1; n++) {
        ecg_push(&state, (int32_t)counts, n < 20 * 360 || n >= 23 * 360);
        if (n % 72 == 0) {
            ecg_process(&state);
        }
    }
    ecg_finish(&state);

    CHECK(seen.beats >= 62 && seen.beats <= 69);
    CHECK(seen.starts[ECG_EVENT_UNUSABLE] >= 1 && seen.starts[ECG_EVENT_BRADYCARDIA] >= 1);
    CHECK(memcmp(seen.starts, seen.ends, sizeof seen.starts) == 0);
    return failures != 0;
}
