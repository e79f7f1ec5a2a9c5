/* Runs and patterns. They are counted, and last from their first ectopic beat to their last. */
#include "ecg_rhythm.h"

static void cut(ecg_state *state, int kind, uint32_t time)
{
    state->rhythm.count[kind] = 0;
    ecg_episode(state, kind, false, time);
}

static void extend(ecg_state *state, int kind, uint32_t time, int needed)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (rhythm->count[kind] == 0) {
        rhythm->from[kind] = time;
    }
    if (rhythm->count[kind] < needed) {
        rhythm->count[kind]++;
    }
    if (rhythm->count[kind] >= needed) {
        ecg_rhythm_episode(state, kind, true, rhythm->from[kind]);
    }
}

static void end_v_run(ecg_state *state)
{
    ecg_rhythm *rhythm = &state->rhythm;
    if (rhythm->count[ECG_EVENT_V_RUN] == 2) {
        ecg_episode(state, ECG_EVENT_COUPLET, true, rhythm->from[ECG_EVENT_V_RUN]);
        ecg_episode(state, ECG_EVENT_COUPLET, false, rhythm->last_v);
    }
    cut(state, ECG_EVENT_V_RUN, rhythm->last_v);
}

/* No run or pattern reaches across a pause or unusable signal. */
void ecg_rhythm_end_sequences(ecg_state *state)
{
    ecg_rhythm *rhythm = &state->rhythm;
    end_v_run(state);
    cut(state, ECG_EVENT_S_RUN, rhythm->last_beat);
    cut(state, ECG_EVENT_BIGEMINY, rhythm->last_v);
    cut(state, ECG_EVENT_TRIGEMINY, rhythm->last_v);
}

void ecg_rhythm_ectopy(ecg_state *state, uint32_t time, char aami)
{
    ecg_rhythm *rhythm = &state->rhythm;
    bool v = aami == 'V';
    unsigned bits = rhythm->v_bits = (uint8_t)(rhythm->v_bits << 1 | v);
    if (v) {
        extend(state, ECG_EVENT_V_RUN, time, state->limits.v_run_beats);
    } else {
        end_v_run(state);
    }
    /* AF and VT are dated back. So no S run goes on while their evidence mounts, and AF starts after it. */
    if (aami == 'S' && !(ECG_WITH_AF && rhythm->af_mounting) && ecg_rhythm_v_beats(state) == 0) {
        extend(state, ECG_EVENT_S_RUN, time, state->limits.s_run_beats);
        if (ECG_WITH_AF && ecg_is_open(state, ECG_EVENT_S_RUN)) {
            rhythm->from[ECG_EVENT_AF] = time;
        }
    } else {
        cut(state, ECG_EVENT_S_RUN, rhythm->last_beat);
    }
    /* A cycle is 2 or 3 beats. It fails if a V is overdue, or comes at another distance. */
    for (int kind = ECG_EVENT_BIGEMINY; kind <= ECG_EVENT_TRIGEMINY; kind++) {
        unsigned cycle = kind == ECG_EVENT_BIGEMINY ? bits & 3 : bits & 7;
        if (cycle == 1) {
            extend(state, kind, time, state->limits.pattern_cycles);
        } else if (v || cycle == 0) {
            cut(state, kind, rhythm->last_v);
        }
    }
    if (v) {
        rhythm->last_v = time;
    }
}
