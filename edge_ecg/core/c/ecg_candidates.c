/* Peaks of the Teager envelope, each refined to its R peak and queued for the detector. */
#include "ecg_math.h"
#include "ecg_wave.h"

#define HOLD_TICKS 10     /* a peak stands once nothing has topped it for this long */
#define ENVELOPE_TICKS 10 /* delay of the band-pass, the Teager operator and the average */
#define SEARCH_TICKS 7
#define LEAST_ENERGY 32
#define LEAST_SIZE 640    /* the level of its root */
#define DYNAMIC_RANGE 768 /* peaks under an eighth of both the beats and the crest are ignored */
#define CREST_DECAY 3
#define USUAL_SHARPNESS 400                /* level of a complex's line length over its envelope */
#define SAME_BEAT 100                      /* time within which a peak of the network's is a candidate's */
#define OLDEST_OFFER (ECG_LOOKAHEAD_Q10 + 128) /* its window must still be in the ring */

/* The sharpest turn near `around`, to an eighth of a tick. One in the dominant direction counts
 * for more, so that a biphasic complex is always timed by the same wave. */
static uint32_t refine(const ecg_state *state, uint32_t around)
{
    enum { MARGIN = SEARCH_TICKS + ECG_TURN_TICKS + 1 };
    int16_t x[2 * MARGIN + 1];
    ecg_signal_copy(state, around - MARGIN * ECG_TICK_Q10, x, 2 * MARGIN + 1);

    int32_t best = 0;
    int at = MARGIN;
    for (int i = MARGIN - SEARCH_TICKS; i <= MARGIN + SEARCH_TICKS; i++) {
        int32_t turn = ecg_turn(&x[i]);
        int32_t merit = ecg_abs(turn) * (turn * state->beats.context.polarity > 0 ? 5 : 3);
        if (merit > best) {
            best = merit;
            at = i;
        }
    }
    int32_t before = ecg_turn(&x[at - 1]);
    int32_t after = ecg_turn(&x[at + 1]);
    int32_t bend = 2 * ecg_turn(&x[at]) - before - after;
    int32_t sixteenths = bend == 0 ? 0 : ecg_clamp(8 * (after - before) / bend, -8, 8);
    int32_t eighths = (sixteenths + (sixteenths < 0 ? -1 : 1)) / 2;
    return around + (uint32_t)((at - MARGIN) * ECG_TICK_Q10 + eighths);
}

static void describe(const ecg_state *state, ecg_candidate *candidate, uint32_t time, int32_t size)
{
    int16_t qrs[ECG_QRS];
    ecg_signal_copy(state, time - ECG_QRS_R * ECG_TICK_Q10, qrs, ECG_QRS);
    candidate->time = (uint16_t)time;
    candidate->size = (int16_t)size;
    candidate->correlation = ecg_correlation(qrs, &state->beats.context.dominant[ECG_WINDOW_R - ECG_QRS_R]);
}

static ECG_OUT_OF_LINE void enqueue(ecg_state *state)
{
    ecg_detector *detector = &state->detector;
    int16_t size = ecg_level(detector->peak_energy) >> 1; /* the level of its square root */
    ecg_follow(&detector->floor, ecg_level(detector->valley_energy + 1) >> 1, 8);
    detector->floor = (int16_t)ecg_min(detector->floor, size); /* falls at once after an artefact */
    detector->crest = (int16_t)ecg_max(detector->crest, size);

    int32_t bar = detector->beats ? ecg_min(detector->beat_size, detector->crest) : detector->crest;
    if (size < bar - DYNAMIC_RANGE || detector->count == ECG_CANDIDATES) {
        return;
    }
    uint32_t time = refine(state, state->now - (HOLD_TICKS + ENVELOPE_TICKS) * ECG_TICK_Q10);
    ecg_candidate *candidate = &detector->queue[detector->count++];
    describe(state, candidate, time, size);
#if ECG_WITH_WAVE
    candidate->logits[0] = candidate->logits[1] = candidate->logits[2] = ECG_WAVE_UNHEARD;
    if (size > detector->beat_size - ECG_OCTAVE) {
        state->wave.last_strong = time;
    }
#endif
    if (state->guess_peak) {
        state->guess_peak(state);
    }
}

#if ECG_WITH_WAVE
ECG_OUT_OF_LINE void ecg_candidates_offer(ecg_state *state, uint32_t time, const int16_t *peak)
{
    ecg_detector *detector = &state->detector;
    if (ecg_after(state->now, time) > OLDEST_OFFER) {
        return;
    }
    ecg_candidate *candidate = 0;
    int32_t nearest = SAME_BEAT;
    int earlier = 0;
    for (int i = 0; i < detector->count; i++) {
        int32_t after = (int16_t)((uint16_t)time - detector->queue[i].time);
        earlier += after > 0;
        if (ecg_abs(after) < nearest) {
            nearest = ecg_abs(after);
            candidate = &detector->queue[i];
        }
    }
    if (!candidate) {
        time = refine(state, time);
        int16_t qrs[ECG_QRS];
        ecg_signal_copy(state, time - ECG_QRS_R * ECG_TICK_Q10, qrs, ECG_QRS);
        /* The envelope has gone by. The complex's line length tells what it was. */
        int32_t size = ecg_level((uint32_t)ecg_line_length(qrs, ECG_QRS, 1)) - USUAL_SHARPNESS;
        if (size < LEAST_SIZE) { /* the network ignores size, and can find beats where there is no signal */
            return;
        }
        /* It displaces the newest if it must, which the network can bring back in turn. */
        detector->count = (uint8_t)ecg_min(detector->count + 1, ECG_CANDIDATES);
        earlier = (int)ecg_min(earlier, detector->count - 1);
        for (int i = detector->count - 1; i > earlier; i--) {
            detector->queue[i] = detector->queue[i - 1];
        }
        candidate = &detector->queue[earlier];
        describe(state, candidate, time, size);
    }
    for (int i = 0; i < 3; i++) {
        candidate->logits[i] = (int8_t)ecg_clamp(peak[i], -INT8_MAX, INT8_MAX);
    }
}
#endif

void ecg_candidates_tick(ecg_state *state)
{
    ecg_detector *detector = &state->detector;
    uint32_t energy = state->signal.energy;
    detector->mean_energy += (energy >> 7) - (detector->mean_energy >> 7);
    if (detector->crest > 0) {
        detector->crest -= CREST_DECAY;
    }
    if (energy < detector->valley_energy) {
        detector->valley_energy = energy;
    }
    if (energy > detector->previous_energy && energy > detector->peak_energy) {
        detector->peak_energy = energy;
        detector->peak_age = 0;
    } else if (detector->peak_energy != 0 && ++detector->peak_age == HOLD_TICKS) {
        if (detector->peak_energy >= LEAST_ENERGY) {
            enqueue(state);
        }
        detector->peak_energy = 0;
        detector->valley_energy = energy;
    }
    detector->previous_energy = energy;
}
