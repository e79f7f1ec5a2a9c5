/* The golden vectors of the self-test. Private. */
#ifndef ECG_SELF_TEST_H
#define ECG_SELF_TEST_H

#include "ecg.h"

/* An array of constants. A list of them ends with a null `elements`. */
typedef struct ecg_table {
    const void *elements;
    uint32_t count;
    uint16_t element_bytes;
} ecg_table;

#define ECG_TABLE(array) {array, sizeof(array) / sizeof((array)[0]), sizeof((array)[0])}

/* A generated ECG: stored beat shapes, played to a rhythm and resampled to the ADC's rate. */
typedef struct ecg_stimulus {
    const int8_t *shapes;  /* one after another, a value a tick, in 1/64 mV */
    const uint8_t *rhythm; /* pairs: a beat's shape, and the ticks until the next beat */
    uint8_t shape_ticks;
    uint8_t beats;
    int32_t step_q16; /* ticks a sample */
    int32_t baseline;
    int32_t counts_per_mv;
} ecg_stimulus;

/* What the host reported for it. */
typedef struct ecg_golden {
    const ecg_beat *beats;
    const ecg_event *events;
    uint8_t beat_count;
    uint8_t event_count;
    uint32_t checksum; /* of ecg_model_tables */
} ecg_golden;

extern const ecg_table ecg_model_tables[];
extern const ecg_stimulus ecg_self_test_stimulus;
extern const ecg_golden ecg_self_test_golden;

#endif
