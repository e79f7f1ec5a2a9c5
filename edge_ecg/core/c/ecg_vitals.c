/* Heart rate, RMSSD and signal quality from the latest beats, and the Bluetooth form of the first. */
#include "ecg_math.h"
#include "ecg_rhythm.h"

#define NORMAL 0x8000u /* marks an interval between two N beats outside AF */
#define LONGEST_MS 0x7fff
#define RATE_INTERVALS 12 /* the rate is the mean of this many, */
#define RATE_SPAN_MS 6000 /* or of as few as span this, but at least two */
#define RATE_HOLDS_MS 6000
#define SHORTEST_NORMAL_MS 300
#define LONGEST_NORMAL_MS 2000
#define FEWEST_DIFFERENCES 10
#define CLARITY_BEATS 8
#define CLARITY_OF_NOISE 640 /* level: beats 15 dB above the noise have a quality of 0, */
#define CLARITY_RANGE 768    /* and those 18 dB clearer have 100 */

/* The flags of a Heart Rate Measurement. */
#define RATE_HAS_16_BITS 0x01
#define CONTACT_DETECTED 0x02
#define CONTACT_SUPPORTED 0x04
#define INTERVALS_PRESENT 0x10

/* The interval that ended `back` beats ago, with its mark; 0 at a break. */
static unsigned interval(const ecg_vitals *vitals, int back)
{
    return vitals->intervals[(unsigned)(vitals->newest - back) % ECG_VITALS_BEATS];
}

void ecg_vitals_init(ecg_vitals *vitals) { ecg_clear(vitals, sizeof *vitals); }

void ecg_vitals_interval(ecg_vitals *vitals, uint16_t rr_ms, bool normal)
{
    bool counts = normal && vitals->normal && rr_ms >= SHORTEST_NORMAL_MS && rr_ms <= LONGEST_NORMAL_MS;
    vitals->normal = normal;
    vitals->newest = (uint8_t)((vitals->newest + 1) % ECG_VITALS_BEATS);
    vitals->intervals[vitals->newest] = (uint16_t)((unsigned)ecg_min(rr_ms, LONGEST_MS) | (counts ? NORMAL : 0));
    /* A receiver takes the intervals to be consecutive, so none from before a break is sent after it. */
    vitals->unsent = (uint8_t)(rr_ms != 0 ? ecg_min(vitals->unsent + 1, ECG_VITALS_BEATS) : 0);
}

void ecg_vitals_add(ecg_vitals *vitals, const ecg_state *state, const ecg_beat *beat)
{
    bool normal = false;
    for (int i = 0; i < beat->score_count; i++) {
        normal |= state->config->labels[i] == beat->label && state->config->aami[i] == 'N';
    }
    ecg_vitals_interval(vitals, beat->rr_ms, normal && !ecg_is_open(state, ECG_EVENT_AF));
    ecg_follow(&vitals->clarity, state->beats.context.clarity, vitals->clarity ? CLARITY_BEATS : 1);
    vitals->time = state->beats.time;
}

uint16_t ecg_vitals_bpm(const ecg_vitals *vitals, uint32_t age_ms)
{
    int32_t total_ms = 0;
    int count = 0;
    while (count < RATE_INTERVALS && (count < 2 || total_ms < RATE_SPAN_MS) && interval(vitals, count)) {
        total_ms += (int32_t)(interval(vitals, count++) & LONGEST_MS);
    }
    return (uint16_t)(count < 2 || age_ms > RATE_HOLDS_MS ? 0 : (count * INT32_C(60000) + total_ms / 2) / total_ms);
}

static bool usable(const ecg_state *state) { return !ecg_is_open(state, ECG_EVENT_UNUSABLE); }

uint16_t ecg_heart_rate_bpm(const ecg_vitals *vitals, const ecg_state *state)
{
    uint32_t age = state->now - vitals->time;
    bool beating = state->machine.linked && !ecg_is_open(state, ECG_EVENT_ASYSTOLE);
    return beating ? ecg_vitals_bpm(vitals, age - 3 * (age / 128)) : 0;
}

int ecg_rmssd_ms(const ecg_vitals *vitals)
{
    uint32_t squares = 0;
    uint32_t count = 0;
    for (int back = 1; back < ECG_VITALS_BEATS; back++) {
        if (interval(vitals, back - 1) & interval(vitals, back) & NORMAL) {
            int32_t change = (int32_t)interval(vitals, back - 1) - (int32_t)interval(vitals, back);
            squares += (uint32_t)(change * change);
            count++;
        }
    }
    return count < FEWEST_DIFFERENCES ? -1 : (int)((ecg_sqrt(4 * squares / count) + 1) / 2);
}

uint8_t ecg_signal_quality(const ecg_vitals *vitals, const ecg_state *state)
{
    int32_t above = ecg_clamp((int32_t)vitals->clarity - CLARITY_OF_NOISE, 0, CLARITY_RANGE);
    return (uint8_t)(usable(state) ? (100 * above + CLARITY_RANGE / 2) / CLARITY_RANGE : 0);
}

size_t ecg_heart_rate_measurement(ecg_vitals *vitals, const ecg_state *state, uint8_t *out, size_t room)
{
    if (room < 3) {
        return 0;
    }
    uint16_t bpm = ecg_heart_rate_bpm(vitals, state);
    size_t used = 2;
    out[0] = usable(state) ? CONTACT_SUPPORTED | CONTACT_DETECTED : CONTACT_SUPPORTED;
    out[1] = (uint8_t)bpm;
    if (bpm > UINT8_MAX) {
        out[0] |= RATE_HAS_16_BITS;
        out[used++] = (uint8_t)(bpm >> 8);
    }
    while (vitals->unsent != 0 && room - used >= 2) {
        uint32_t rr_ms = interval(vitals, --vitals->unsent) & LONGEST_MS;
        uint32_t rr = (rr_ms * 128 + 62) / 125; /* in 1/1024 s */
        out[0] |= INTERVALS_PRESENT;
        out[used++] = (uint8_t)rr;
        out[used++] = (uint8_t)(rr >> 8);
    }
    return used;
}
