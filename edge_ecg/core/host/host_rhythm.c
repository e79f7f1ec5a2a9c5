/* Runs the rhythm logic alone, on beats that come from elsewhere. */
#include "ecg_machine.h"
#include "ecg_rhythm.h"
#include "host.h"

typedef struct edge_list {
    host_edge *edges;
    size_t count;
} edge_list;

static void on_event(void *user, const ecg_event *event)
{
    edge_list *list = user;
    host_edge *edge = &list->edges[list->count++];
    edge->sample = event->sample;
    edge->kind = event->kind;
    edge->active = event->active;
}

size_t host_rhythm(const ecg_config *config, const host_rhythm_beat *beats,
                   const ecg_context *contexts, size_t count, host_edge *edges, ecg_af *evidence)
{
    /* With no waveform, each beat is taken to have the usual shape. */
    static const ecg_context blank = {.like_dominant = 256};
    edge_list list = {edges, 0};
    ecg_handlers handlers = {NULL, on_event, &list};
    ecg_state state;
    if (count == 0 || ecg_init(&state, config, &handlers) != ECG_OK) {
        return 0;
    }
    state.machine.learnt = INT16_MAX; /* given beats need no learning */
    state.machine.settled = state.machine.silent_from = beats[0].time;
    for (size_t i = 0; i < count; i++) {
        if (beats[i].rr == 0 && i != 0) {
            ecg_rhythm_break(&state, state.now);
            state.machine.linked = false;
        }
        state.now = beats[i].time;
        state.position = state.now - state.now % ECG_POSITION_STEP_Q10;
        ecg_rhythm_tick(&state);
        uint16_t rr = ecg_machine_beat(&state, state.now);
        ecg_rhythm_beat(&state, state.now, rr, beats[i].aami, contexts ? &contexts[i] : &blank);
        if (evidence) {
            evidence[i] = state.rhythm.af;
        }
    }
    ecg_rhythm_stop(&state, state.now);
    return list.count;
}
