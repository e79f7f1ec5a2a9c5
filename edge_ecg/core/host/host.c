#include "host.h"

#include <stdlib.h>
#include <string.h>

#include "ecg_math.h"

static ECG_OUT_OF_LINE void append(host_stream *stream, int log, const void *data, size_t bytes)
{
    host_buffer *buffer = &stream->logs[log];
    if (buffer->data == NULL || buffer->used + bytes > buffer->capacity) {
        size_t capacity = 2 * (buffer->capacity + bytes) + 4096;
        char *grown = realloc(buffer->data, capacity);
        if (grown == NULL) {
            stream->out_of_memory = true;
            return;
        }
        buffer->data = grown;
        buffer->capacity = capacity;
    }
    memcpy(buffer->data + buffer->used, data, bytes);
    buffer->used += bytes;
}

/* The core's 32-bit position nearest to the present, as a full count. */
static int64_t unwrap(const host_stream *stream, uint32_t sample)
{
    int64_t position = stream->pushed + (int32_t)(sample - (uint32_t)stream->pushed);
    return position < 0 ? 0 : position > stream->pushed ? stream->pushed : position;
}

static void on_beat(void *user, const ecg_beat *beat)
{
    host_stream *stream = user;
    host_beat row;
    memset(&row, 0, sizeof row);
    row.sample = unwrap(stream, beat->sample);
    row.rr_ms = beat->rr_ms;
    row.label = beat->label;
    row.confidence = beat->confidence;
    append(stream, HOST_BEATS, &row, sizeof row);
    append(stream, HOST_SCORES, beat->scores, beat->score_count);
    if (stream->traced >> ECG_TRACE_VITALS & 1) {
        ecg_vitals *vitals = &stream->vitals;
        ecg_vitals_add(vitals, &stream->state, beat);
        int32_t figures[3] = {ecg_heart_rate_bpm(vitals, &stream->state), ecg_rmssd_ms(vitals),
                              ecg_signal_quality(vitals, &stream->state)};
        append(stream, ECG_TRACE_VITALS, figures, sizeof figures);
    }
}

static void on_peak(void *user, uint32_t sample)
{
    host_stream *stream = user;
    const ecg_state *state = &stream->state;
    uint32_t positions[2] = {sample, ecg_position(state, state->now + state->config->delay)};
    append(stream, ECG_TRACE_PEAK, positions, sizeof positions);
}

static void on_event(void *user, const ecg_event *event)
{
    host_edge row;
    memset(&row, 0, sizeof row);
    row.sample = unwrap(user, event->sample);
    row.kind = event->kind;
    row.active = event->active;
    append(user, HOST_EVENTS, &row, sizeof row);
    ecg_state *state = user;
    ECG_TRACE(state, ECG_TRACE_REPORTED, state->now);
}

static void on_status(void *user, const ecg_status *status)
{
    host_change row;
    memset(&row, 0, sizeof row);
    row.sample = unwrap(user, status->sample);
    row.state = status->state;
    row.reason = status->reason;
    append(user, HOST_CHANGES, &row, sizeof row);
}

bool ecg_is_traced(const ecg_state *state, int first, int last)
{
    return (((const host_stream *)state)->traced & ((2u << last) - (1u << first))) != 0;
}

void ecg_trace(ecg_state *state, int kind, const void *data, uint16_t bytes)
{
    host_stream *stream = (host_stream *)state;
    if (stream->traced >> kind & 1) {
        append(stream, kind, data, bytes);
    }
}

int host_init(host_stream *stream, const ecg_config *config, uint32_t traced)
{
    ecg_handlers handlers = {on_beat, on_event, stream};
    stream->traced = traced;
    int error = ecg_init(&stream->state, config, &handlers);
    ecg_set_peak_handler(&stream->state, traced >> ECG_TRACE_PEAK & 1 ? on_peak : NULL);
    ecg_set_status_handler(&stream->state, on_status);
    return error;
}

void host_push(host_stream *stream, const int32_t *counts, size_t count)
{
    while (count != 0) {
        size_t room = ecg_room(&stream->state);
        size_t now = count < room ? count : room;
        ecg_push_block(&stream->state, counts, now);
        stream->pushed += (int64_t)now;
        ecg_process(&stream->state);
        counts += now;
        count -= now;
    }
}

void host_skip(host_stream *stream, uint32_t samples)
{
    ecg_skip(&stream->state, samples);
    stream->pushed += samples;
    ecg_process(&stream->state);
}

void host_free(host_stream *stream)
{
    for (int log = 0; log < HOST_LOGS; log++) {
        free(stream->logs[log].data);
    }
}

void host_features(ecg_feature_set compute, const ecg_context *beats, size_t count, int16_t *values,
                   size_t width)
{
    for (size_t i = 0; i < count; i++) {
        compute(&beats[i], &values[i * width]);
    }
}
