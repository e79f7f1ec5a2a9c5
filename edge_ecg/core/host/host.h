/* Runs the core over arrays and collects what it reports, for the Python binding. */
#ifndef HOST_H
#define HOST_H

#include <stddef.h>

#include "ecg_private.h"

enum host_log { HOST_BEATS = ECG_TRACE_KINDS, HOST_SCORES, HOST_EVENTS, HOST_CHANGES, HOST_LOGS };

typedef struct host_beat {
    int64_t sample;
    uint16_t rr_ms;
    char label;
    uint8_t confidence;
} host_beat;

typedef struct host_edge {
    int64_t sample;
    uint8_t kind;
    bool active;
} host_edge;

typedef struct host_change {
    int64_t sample;
    uint8_t state;
    uint8_t reason;
} host_change;

typedef struct host_buffer {
    char *data;
    size_t used;
    size_t capacity;
} host_buffer;

typedef struct host_stream {
    ecg_state state; /* first, so that ecg_trace can find the rest */
    ecg_vitals vitals;
    int64_t pushed;
    uint32_t traced; /* one bit for each ecg_trace_kind to keep */
    bool out_of_memory;
    host_buffer logs[HOST_LOGS];
} host_stream;

int host_init(host_stream *stream, const ecg_config *config, uint32_t traced);
/* INT32_MIN marks a sample that is not valid. */
void host_push(host_stream *stream, const int32_t *counts, size_t count);
void host_skip(host_stream *stream, uint32_t samples);
void host_free(host_stream *stream);
/* Runs one feature set over many beats, `width` values each. */
void host_features(ecg_feature_set compute, const ecg_context *beats, size_t count, int16_t *values,
                   size_t width);

typedef struct host_rhythm_beat {
    uint32_t time;
    uint16_t rr; /* 0 after unusable signal, which is taken to start at the beat before */
    char aami;
} host_rhythm_beat;

/* Runs the rhythm logic under a configuration for 1024 Hz, and returns the number of edges.
 * `edges` has room for 2 * ECG_EVENT_KINDS a beat. `contexts` and `evidence`, which takes the AF
 * state after each beat, may be null. */
size_t host_rhythm(const ecg_config *config, const host_rhythm_beat *beats,
                   const ecg_context *contexts, size_t count, host_edge *edges, ecg_af *evidence);

#endif
