/*
 * The signal's state: learning, beats, standstill, fibrillation, or unusable with a reason.
 *
 * Only enter() changes it, and only that opens and closes unusable, vf, pause and asystole. The rest
 * of this file weighs the evidence in three timers: of learning, of fibrillation and of silence.
 */
#include "ecg_machine.h"
#include "ecg_rhythm.h"

#define RHYTHM_Q10 3072        /* of like beats, of which each counts for a third at most, make a rhythm */
#define FAST_RR_Q10 400        /* shorter intervals count half, as an amplifier pulses this fast */
#define UNLIKE_BEAT_Q10 256    /* is taken off for any other beat */
#define SUSPECT_Q10 1024       /* of fibrillation, after which beats are withheld */
#define VF_ENDS_Q10 3072       /* of something else, after which fibrillation has ended */
#define KNOCK_Q10 2048         /* a shorter disturbance does not end a standstill */
#define LONGEST_SILENCE_Q10 32768 /* over any limit */
#define LONG_AGO_Q10 (INT32_C(1) << 28)
#define PATIENCE_BEATS 64      /* so many are a rhythm, however unlike and unsteady */
#define ALIKE 176              /* correlations */
#define UNLIKE 128
/* Logits, Q4. */
#define DOUBTFUL (-8)          /* the detector's, under which it disagrees */
#define CONVINCED 16           /* and over which it needs no next beat */
#define FIRST_BEAT_MARGIN 80   /* by which a first beat must be surer to be in an ECG */
#define VF_HOLD 32             /* by which fibrillation is harder to end than to start */
#define GAIT_PENALTY 48        /* by which it is harder to see in what repeats itself with each stride */

static bool established(const ecg_machine *machine) { return machine->learnt >= RHYTHM_Q10; }

/* Whether the stream has had neither a beat nor a change of state. */
static bool starting(const ecg_state *state)
{
    return state->machine.status.state == ECG_SIGNAL_LEARNING && state->evidence.beat_height == 0;
}

static bool is_fault(int reason) { return reason != ECG_REASON_NONE && reason < ECG_REASON_NOISE; }

static bool silent_for(const ecg_machine *machine, int32_t limit_ms)
{
    return machine->silence * 125 >= limit_ms * 128;
}

/* One bit for each episode that a standstill of this length is. */
static ECG_OUT_OF_LINE unsigned standstill_episodes(const ecg_state *state)
{
    const ecg_machine *machine = &state->machine;
    return !established(machine) ? 0
                                 : (unsigned)silent_for(machine, state->limits.pause_ms) << ECG_EVENT_PAUSE |
                                       (unsigned)silent_for(machine, state->critical_limits.asystole_ms)
                                           << ECG_EVENT_ASYSTOLE;
}

/* Dates a change no earlier than the last one, or than the last beat. */
static ECG_OUT_OF_LINE void enter(ecg_state *state, int next, int reason, uint32_t time)
{
    ecg_machine *machine = &state->machine;
    ecg_status *status = &machine->status;
    unsigned wanted = next == ECG_SIGNAL_UNUSABLE     ? ECG_BIT(UNUSABLE)
                      : next == ECG_SIGNAL_STANDSTILL ? standstill_episodes(state)
                      : ECG_WITH_FIBRILLATION && next == ECG_SIGNAL_FIBRILLATION ? ECG_BIT(VF)
                                                                                 : 0;
    if (next != status->state || reason != status->reason) {
        if (ecg_after(time, machine->settled) > 0) {
            machine->settled = time;
        }
        if (next == ECG_SIGNAL_STANDSTILL) {
            ecg_rhythm_silence(state);
        } else if (next > ECG_SIGNAL_STANDSTILL) {
            machine->linked = false;
            ecg_rhythm_break(state, machine->settled);
            if (ECG_WITH_FIBRILLATION && next == ECG_SIGNAL_FIBRILLATION) {
                ecg_rhythm_let_go(state);
            }
        }
        ecg_episodes(state, (ECG_BIT(UNUSABLE) | ECG_BIT(PAUSE) | ECG_BIT(VF) | ECG_BIT(ASYSTOLE)) & ~wanted, false,
                     machine->settled);
        status->state = (uint8_t)next;
        status->reason = (uint8_t)reason;
        status->sample = ecg_position(state, machine->settled);
        if (state->on_status) {
            state->on_status(state->handlers.user, status);
        }
    }
    ecg_episodes(state, wanted, true, machine->settled);
}

static void restart_silence(ecg_machine *machine, uint32_t time)
{
    machine->silent_from = time;
    machine->silence = 0;
}

/* The signal is unusable, though not by a fault: from the last beat on, or else from `time`. */
static ECG_OUT_OF_LINE void give_up(ecg_state *state, uint32_t time)
{
    ecg_machine *machine = &state->machine;
    int reason = established(machine)              ? ECG_REASON_NOISE
                 : state->evidence.non_ecg_sum > 0 ? ECG_REASON_NO_ECG
                                                   : ECG_REASON_LEARNING;
    if (machine->status.state < ECG_SIGNAL_STANDSTILL) {
        time = machine->settled + (machine->linked ? ECG_BEAT_REACH_Q10 : 0);
    } else if (machine->status.state == ECG_SIGNAL_UNUSABLE) {
        /* A reason stands for a while, and a fault's until a first beat is overdue. */
        bool fault = is_fault(machine->status.reason);
        if (ecg_after(time, fault ? machine->hidden_until : machine->settled) < ECG_FIRST_WAIT_Q10) {
            return;
        }
        time = fault ? machine->hidden_until : time;
    }
    enter(state, ECG_SIGNAL_UNUSABLE, reason, time);
}

/* Notes a short stretch that could hold a beat. It is unusable once it turns out not to be part of
 * a standstill or of fibrillation. */
static void hide(ecg_machine *machine, int reason, uint32_t from, uint32_t until)
{
    if (machine->hidden == ECG_REASON_NONE) {
        machine->hidden = (uint8_t)reason;
        machine->hidden_from = from;
    }
    machine->hidden_until = until;
    machine->linked = false;
}

static ECG_OUT_OF_LINE void report_hidden(ecg_state *state)
{
    ecg_machine *machine = &state->machine;
    if (machine->hidden != ECG_REASON_NONE && machine->status.state < ECG_SIGNAL_STANDSTILL) {
        enter(state, ECG_SIGNAL_UNUSABLE, machine->hidden, machine->hidden_from);
    }
    machine->hidden = ECG_REASON_NONE;
}

bool ecg_machine_admit(ecg_state *state, bool alone)
{
    ecg_machine *machine = &state->machine;
    const ecg_beats *beats = &state->beats;
    const ecg_context *beat = &beats->context;
    uint32_t time = beats->time;
    int32_t waited = ecg_after(time, machine->settled);
    bool jolt = alone && !established(machine) && beat->noise > ECG_SOME_NOISE;
    /* In noise the network's opinion wavers. The first beat after it needs the detector's word, or,
     * unless the noise was long, a next beat that is like it. */
    bool first = starting(state) || machine->status.state == ECG_SIGNAL_UNUSABLE;
    bool doubtful = ECG_HAS_WAVE(state) && first && beat->evidence < DOUBTFUL &&
                    (beat->like_next < UNLIKE || machine->unusable_for > ECG_LONG_NOISE_Q10 / 2);
    bool ecg = state->evidence.non_ecg_sum + (machine->linked ? 0 : FIRST_BEAT_MARGIN) <= 0;
    /* A scrap of signal between two gaps may hold only a P or T wave. */
    bool scrap = ECG_HAS_WAVE(state) && first && beat->evidence < CONVINCED &&
                 ecg_in_fault(state, state->now - ECG_LOOKAHEAD_Q10);
    if (jolt || scrap || (waited <= 0 && machine->status.state != ECG_SIGNAL_LEARNING)) {
        return false;
    }
    if (ecg_withholding(state)) {
        hide(machine, ECG_REASON_NOISE, machine->settled + ECG_BEAT_REACH_Q10, time + ECG_BEAT_REACH_Q10);
    } else if (ECG_IN_TRAIN(beats) || (ecg && !doubtful)) {
        return true;
    } else if (!starting(state) || waited > ECG_FIRST_WAIT_Q10) {
        give_up(state, time);
    }
    restart_silence(machine, time);
    return false;
}

/* A rhythm is a few like beats that keep their size and pace. The pulses of an amplifier that
 * settles are alike too, but they soon grow and slow down by a third. */
static void learn(ecg_state *state)
{
    ecg_machine *machine = &state->machine;
    const ecg_context *beat = &state->beats.context;
    int32_t rr = beat->rr[0], step = -UNLIKE_BEAT_Q10;
    if (beat->beats != 0 && beat->noise <= 0 &&
        ecg_max(ecg_max(beat->like_previous, beat->like_dominant), beat->like_odd) >= ALIKE) {
        int32_t height = ecg_range(&beat->window[ECG_WINDOW_R - ECG_QRS_R], ECG_QRS);
        int32_t extent = height * rr;
        bool pulse = (rr < FAST_RR_Q10 || machine->settling) && 8 * ecg_abs(rr - beat->rr[1]) < rr;
        if (pulse && machine->learnt != 0 && 3 * extent > 4 * machine->least_extent) {
            machine->settling = true;
            machine->learnt = 0;
        }
        if (!pulse || machine->learnt == 0 || extent < machine->least_extent) {
            machine->least_extent = extent;
        }
        step = rr < FAST_RR_Q10 ? rr >> 1 : ecg_min(rr, RHYTHM_Q10 / 3);
    }
    machine->learnt = ++machine->learning_beats < PATIENCE_BEATS ? ecg_max(machine->learnt + step, 0) : RHYTHM_Q10;
    if (machine->settling && established(machine)) {
        machine->settling = false;
        ecg_rhythm_forget(state);
    }
}

ECG_OUT_OF_LINE uint16_t ecg_machine_beat(ecg_state *state, uint32_t time)
{
    ecg_machine *machine = &state->machine;
    int32_t rr = machine->linked ? ecg_min(ecg_after(time, state->rhythm.last_beat), UINT16_MAX) : 0;
    /* A standstill can be over before the beat that began it has been reported. */
    machine->silence = machine->silent_from == state->rhythm.last_beat ? rr : 0;
    if (standstill_episodes(state) != 0) {
        enter(state, ECG_SIGNAL_STANDSTILL, ECG_REASON_NONE, machine->silent_from);
    }
    report_hidden(state);
    if (!established(machine)) {
        learn(state);
    }
    uint32_t from = is_fault(machine->status.reason)               ? machine->hidden_until
                    : machine->status.state > ECG_SIGNAL_STANDSTILL ? time - ECG_BEAT_REACH_Q10
                                                                    : time;
    enter(state, established(machine) ? ECG_SIGNAL_BEATS : ECG_SIGNAL_LEARNING, ECG_REASON_NONE, from);
    machine->settled = time;
    machine->linked = true;
    if (ecg_after(time, machine->silent_from) > 0) { /* nothing disturbed the signal while it waited */
        machine->silent_from = time;
    }
    machine->silence = ecg_after(state->now - ECG_LOOKAHEAD_Q10, machine->silent_from);
    state->evidence.beat_height = state->beats.context.amplitude;
    return (uint16_t)rr;
}

#if ECG_WITH_FIBRILLATION
/* Page's cumulative sum of time, so that the start is dated back to where its evidence began. */
static ECG_OUT_OF_LINE void follow_fibrillation(ecg_state *state, uint32_t time, bool fault)
{
    ecg_machine *machine = &state->machine;
    bool called = machine->status.state == ECG_SIGNAL_FIBRILLATION && machine->withholding;
    bool vt = ecg_is_open(state, ECG_EVENT_VT) && machine->linked;
    bool gait = state->evidence.oscillation == ECG_OSCILLATION_GAIT;
    bool train = ECG_IN_TRAIN(&state->beats) && state->beats.waiting;
    bool seen = !fault && !train && ecg_fibrillation_over(state, (gait ? GAIT_PENALTY : 0) - (called ? VF_HOLD : 0));
    /* A lead that was beating does not turn into a test signal. */
    bool likely = seen || (!fault && established(machine) && !vt && ecg_sees_organised_waves(state));
    if (machine->vf_timer == 0) {
        machine->vf_from = time;
    }
    /* Noise is weak evidence that fibrillation has ended. */
    int32_t step = called && (fault || ecg_noise_over(state, 0, false)) ? ECG_TICK_Q10 / 4 : ECG_TICK_Q10;
    int32_t timer = ecg_max(machine->vf_timer + (likely != called ? step : -ECG_TICK_Q10), 0);
    if (called) {
        machine->withholding = timer < VF_ENDS_Q10;
        timer = machine->withholding ? timer : 0;
    } else if (timer * 125 >= (int32_t)state->critical_limits.vf_ms * 128) {
        bool after_beat = ecg_after(machine->vf_from, machine->settled) <= 0;
        enter(state, ECG_SIGNAL_FIBRILLATION, ECG_REASON_NONE,
              after_beat ? machine->settled + ECG_WAVE_STEP_Q10 : machine->vf_from);
        machine->learnt = RHYTHM_Q10;
        machine->withholding = true;
        timer = 0;
    } else if (machine->withholding) {
        machine->withholding = timer >= SUSPECT_Q10 / 2;
    } else { /* the first beats of a ventricular run are let through, as they may be VT */
        machine->withholding = seen && timer >= SUSPECT_Q10 && (vt || !ecg_rhythm_in_v_run(state));
    }
    machine->vf_timer = timer;
    if (likely && (called || timer > SUSPECT_Q10 / 2)) {
        restart_silence(machine, time);
    }
}
#endif

static void follow_silence(ecg_state *state, uint32_t time)
{
    ecg_machine *machine = &state->machine;
    bool disturbed = state->evidence.disturbed;
    int32_t step = disturbed ? ECG_TICK_Q10 : -ECG_TICK_Q10;
    machine->disturbance = ecg_clamp(machine->disturbance + step, 0, KNOCK_Q10);
    if (!disturbed) {
        machine->silence = ecg_min(machine->silence + ECG_TICK_Q10, LONGEST_SILENCE_Q10);
    } else if (machine->status.state != ECG_SIGNAL_STANDSTILL || machine->disturbance == KNOCK_Q10) {
        restart_silence(machine, time);
    }
    if (ecg_withholding(state) || state->beats.waiting) {
        return;
    }
    if (standstill_episodes(state) != 0) {
        enter(state, ECG_SIGNAL_STANDSTILL, ECG_REASON_NONE, machine->silent_from);
    } else if (!established(machine)                       ? ecg_after(time, machine->settled) > ECG_FIRST_WAIT_Q10
               : machine->status.state == ECG_SIGNAL_BEATS ? machine->silent_from != machine->settled
                                                           : disturbed) {
        give_up(state, time - (uint32_t)machine->disturbance);
    }
}

/* A short gap stops the timers. One that lasts is unusable, but fibrillation ends by its own timer. */
static void follow_fault(ecg_state *state, uint32_t time, bool lasting)
{
    ecg_machine *machine = &state->machine;
    int reason = state->evidence.fault;
    hide(machine, reason == ECG_REASON_LEAD_OFF ? ECG_REASON_GAP : reason, time, time + ECG_TICK_Q10);
    if (lasting) {
        restart_silence(machine, time);
        if (!ecg_withholding(state)) {
            bool late = is_fault(machine->status.reason) ||
                        (ECG_WITH_FIBRILLATION && machine->status.state == ECG_SIGNAL_FIBRILLATION);
            enter(state, ECG_SIGNAL_UNUSABLE, reason,
                  late ? time : starting(state) ? machine->settled : state->evidence.fault_from);
        }
    }
}

void ecg_machine_tick(ecg_state *state)
{
    ecg_machine *machine = &state->machine;
    uint32_t time = state->now - ECG_LOOKAHEAD_Q10;
    if (ecg_after(time, machine->settled) > LONG_AGO_Q10) { /* keeps differences of times in range for ever */
        machine->settled = machine->silent_from = time - (uint32_t)LONG_AGO_Q10;
    }
    bool fault = ecg_in_fault(state, time), lasting = fault && ecg_fault_lasts(state);
#if ECG_WITH_FIBRILLATION
    bool idle = machine->vf_timer == 0 && !machine->withholding && !ecg_fibrillation_over(state, 0) &&
                state->evidence.oscillation != ECG_OSCILLATION_ORGANISED;
    if (!idle && fault == lasting) {
        follow_fibrillation(state, time, lasting);
    }
#endif
    if (fault) {
        follow_fault(state, time, lasting);
    } else {
        follow_silence(state, time);
    }
    bool gap = is_fault(machine->status.reason) && !ecg_after_arrest(state);
    if (machine->status.state != ECG_SIGNAL_UNUSABLE) {
        machine->unusable_for = 0;
    } else if (machine->unusable_for < (gap ? ECG_LONG_GAP_Q10 : ECG_LONG_NOISE_Q10)) {
        machine->unusable_for += ECG_TICK_Q10;
    } else {
        machine->learnt = machine->learning_beats = 0;
    }
}

void ecg_machine_finish(ecg_state *state, uint32_t time)
{
    if (starting(state)) {
        give_up(state, time);
    }
    report_hidden(state);
    ecg_rhythm_stop(state, time);
    state->on_status = NULL;
    enter(state, ECG_SIGNAL_LEARNING, ECG_REASON_NONE, time);
}
