/* The input as it comes: how fast it moves, and where it is missing, flat or at a rail. */
#include "ecg_evidence.h"

#define FLAT_SLOPE 32                /* half signal units a tick: what is left of a constant input */
#define ACTIVITY_SHIFT 6             /* the waveform network sees the mean slope of half a second */
#define SLOPE_SHIFT 2                /* this mean fits between two beats */
#define SETTLING_TICKS 12            /* of a step into a flat line */
#define REST_TICKS 8                 /* the shortest that counts as a flat baseline between beats */
#define RAIL_TICKS 24                /* longer than a clipped peak */
#define RAIL_STEP (INT32_C(1) << 20) /* half signal units: half a millivolt */
#define FLAT_TICKS 160               /* a line is flat after 1.25 s, before its edge is reported as a beat, */
#define FIRST_FLAT_TICKS 300         /* but among the first beats only after the slowest interval */
#define FIRST_BEATS 4
#define BEFORE_TICKS 6               /* margins in which the edge of a gap could pass for a beat */
#define AFTER_TICKS 9

static void mark(ecg_evidence *evidence, uint32_t time, bool fault)
{
    unsigned tick = (unsigned)(time / ECG_TICK_Q10 % ECG_RING_TICKS);
    uint8_t *byte = &evidence->faults[tick / 8];
    *byte = (uint8_t)((*byte & ~(1u << tick % 8)) | (unsigned)fault << tick % 8);
}

bool ecg_in_fault(const ecg_state *state, uint32_t time)
{
    unsigned tick = (unsigned)(time / ECG_TICK_Q10 % ECG_RING_TICKS);
    return (state->evidence.faults[tick / 8] >> tick % 8 & 1) != 0;
}

ECG_OUT_OF_LINE bool ecg_fault_lasts(const ecg_state *state)
{
    return state->evidence.fault_ticks != 0 && ecg_after(state->now, state->evidence.fault_from) >= ECG_LOOKAHEAD_Q10;
}

/* A very clean ECG is constant between beats, and comes back to where it lay. An input that swings
 * to a rail does not. */
static int follow_flat(ecg_state *state, int32_t half)
{
    ecg_evidence *evidence = &state->evidence;
    int32_t ticks = evidence->flat_ticks = ecg_min(evidence->flat_ticks + 1, FIRST_FLAT_TICKS);
    if (ticks == RAIL_TICKS) {
        evidence->railed = ecg_abs(half - evidence->rest) > RAIL_STEP;
        evidence->rest = half;
    }
    if (evidence->railed) {
        return ECG_REASON_RAIL;
    }
    bool flat = ticks >= (state->detector.beats < FIRST_BEATS ? FIRST_FLAT_TICKS : FLAT_TICKS);
    return flat && !evidence->flat_baseline ? ECG_REASON_FLAT : ECG_REASON_NONE;
}

static void follow_slope(ecg_state *state, int32_t slope)
{
    ecg_evidence *evidence = &state->evidence;
#if ECG_WITH_WAVE
    state->wave.activity += (slope - state->wave.activity) >> ACTIVITY_SHIFT;
#endif
    evidence->slope += (slope - evidence->slope) >> SLOPE_SHIFT;
    evidence->least_slope = ecg_min(evidence->least_slope, evidence->slope);
}

bool ecg_faults_tick(ecg_state *state, int32_t value, int fault)
{
    ecg_evidence *evidence = &state->evidence;
    int32_t slope = fault ? 0 : ecg_abs((value >> 1) - (evidence->previous >> 1));
    int32_t back = BEFORE_TICKS;
    evidence->previous = value;
    if (fault) {
        evidence->rest = 0;
    }
    if (!fault && slope < FLAT_SLOPE) {
        fault = follow_flat(state, value >> 1);
        back += evidence->flat_ticks + SETTLING_TICKS;
    } else {
        if (evidence->flat_ticks >= REST_TICKS) {
            evidence->rests = (uint8_t)ecg_min(evidence->rests + 1, ECG_FLAT_RESTS);
            evidence->restless_ticks = 0;
        } else if (++evidence->restless_ticks == 0) {
            evidence->rests = 0;
        }
        evidence->flat_ticks = 0;
        evidence->railed = false;
    }
    uint32_t time = state->now;
    if (fault) {
        if (evidence->fault_ticks == 0) {
            evidence->fault_from = time -= (uint32_t)back * ECG_TICK_Q10;
        }
        evidence->fault = (uint8_t)fault;
        evidence->fault_ticks = AFTER_TICKS;
    } else if (evidence->fault_ticks != 0) {
        evidence->fault_ticks--;
    }
    for (; time != state->now + ECG_TICK_Q10; time += ECG_TICK_Q10) {
        mark(evidence, time, evidence->fault_ticks != 0);
    }
    follow_slope(state, slope);
    return !fault;
}
