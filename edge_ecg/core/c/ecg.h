/*
 * Streaming ECG beat detection, classification and rhythm events.
 * Not a medical device.
 *
 * Integer C99 with no heap and no globals. The caller owns one ecg_state a lead:
 *
 *     ecg_init(&state, &config, &handlers);
 *     ecg_push(&state, counts, lead_is_on);   for each sample, e.g. in the ADC interrupt
 *     ecg_process(&state);                    in the main loop; calls the handlers
 *
 * Positions count the samples pushed since ecg_init, from 0, modulo 2^32.
 */
#ifndef ECG_H
#define ECG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum ecg_error {
    ECG_OK = 0,
    ECG_ERR_ARGUMENT = -1, /* a null pointer, or a limit out of range */
    ECG_ERR_CONFIG = -2,   /* the configuration does not fit this build */
    ECG_ERR_DAMAGED = -3,  /* a blob or a saved patient is cut short, or fails its CRC */
    ECG_ERR_MISMATCH = -4  /* it is whole, but not for this build */
};

enum ecg_event_kind {
    ECG_EVENT_UNUSABLE, /* lead off, gap, flat or railed input, or noise: no beats are reported */
    ECG_EVENT_AF,
    ECG_EVENT_BRADYCARDIA,
    ECG_EVENT_TACHYCARDIA,
    ECG_EVENT_PAUSE,
    ECG_EVENT_V_RUN,
    ECG_EVENT_S_RUN,
    ECG_EVENT_COUPLET,
    ECG_EVENT_BIGEMINY,
    ECG_EVENT_TRIGEMINY,
    ECG_EVENT_VF, /* ventricular fibrillation or flutter: no beats are reported */
    ECG_EVENT_VT,
    ECG_EVENT_ASYSTOLE,
    ECG_EVENT_EXTREME_BRADYCARDIA,
    ECG_EVENT_EXTREME_TACHYCARDIA,
    ECG_EVENT_KINDS
};

/* The signal is always in one of these. */
enum ecg_signal_state {
    ECG_SIGNAL_LEARNING,     /* no rhythm is established yet: beats are reported, but no rhythm events */
    ECG_SIGNAL_BEATS,
    ECG_SIGNAL_STANDSTILL,   /* during a pause or asystole */
    ECG_SIGNAL_FIBRILLATION, /* during ECG_EVENT_VF */
    ECG_SIGNAL_UNUSABLE      /* during ECG_EVENT_UNUSABLE */
};

/* Why it is unusable. */
enum ecg_reason {
    ECG_REASON_NONE,
    ECG_REASON_LEAD_OFF, /* samples that were not valid, for over a second */
    ECG_REASON_GAP,      /* fewer of them, or samples left out with ecg_skip */
    ECG_REASON_OVERRUN,  /* ecg_process was called too late, and signal was lost */
    ECG_REASON_RAIL,
    ECG_REASON_FLAT,
    ECG_REASON_NOISE,
    ECG_REASON_NO_ECG,   /* no rhythm has been seen, and the signal does not look like an ECG */
    ECG_REASON_LEARNING  /* no rhythm has been seen, and the signal is quiet */
};

typedef struct ecg_status {
    uint32_t sample; /* since when it has been so, which is earlier than the call */
    uint8_t state;   /* an ecg_signal_state */
    uint8_t reason;  /* an ecg_reason */
} ecg_status;

/* One heartbeat. Beats arrive in order, each once the next has been found. */
typedef struct ecg_beat {
    uint32_t sample;      /* position of the R peak, filter delay removed */
    uint16_t rr_ms;       /* since the previous beat; 0 for the first one after unusable signal */
    char label;           /* one of the model's classes: N, S, V, F or Q for the shipped ones */
    uint8_t confidence;   /* the probability that the label is right, in 255ths */
    uint8_t score_count;
    const int8_t *scores; /* the network's outputs, valid until the handler returns */
} ecg_beat;

/* One end of an episode. For each kind, starts and ends alternate. */
typedef struct ecg_event {
    uint32_t sample; /* where the episode began or ended, which is earlier than the call */
    uint8_t kind;    /* an ecg_event_kind */
    bool active;     /* true at the start, false at the end */
} ecg_event;

/* Called from ecg_process and ecg_finish. Either function may be null. */
typedef struct ecg_handlers {
    void (*on_beat)(void *user, const ecg_beat *beat);
    void (*on_event)(void *user, const ecg_event *event);
    void *user;
} ecg_handlers;

/* Thresholds of the rhythm events. */
typedef struct ecg_limits {
    uint16_t bradycardia_bpm; /* a sustained rate under this */
    uint16_t tachycardia_bpm; /* a sustained rate over this */
    uint16_t pause_ms;        /* usable signal without a beat for this long */
    uint8_t v_run_beats;      /* this many V beats in a row */
    uint8_t s_run_beats;      /* this many S beats in a row */
    uint8_t pattern_cycles;   /* this many repeats of N V (bigeminy) or N N V (trigeminy) */
    uint8_t af_percent;       /* evidence needed for AF: lower finds more */
} ecg_limits;

/* Thresholds of the life-threatening rhythms. */
typedef struct ecg_critical_limits {
    uint16_t vf_ms;                    /* fibrillation or flutter for this long */
    uint16_t asystole_ms;              /* usable signal without a beat for this long */
    uint16_t vt_bpm;                   /* V beats at a rate over this, */
    uint16_t extreme_bradycardia_bpm;  /* beats at a rate under this, */
    uint16_t extreme_tachycardia_bpm;  /* or beats at a rate over this, */
    uint8_t vt_beats;                  /* each for this many beats in a row */
    uint8_t extreme_bradycardia_beats;
    uint8_t extreme_tachycardia_beats;
} ecg_critical_limits;

/* ecg_config holds the ADC rate and gain and the model; an export provides one.
 * The members of ecg_state, ecg_vitals and ecg_patient are private. */
#include "ecg_state.h"

/* Starts a stream. config must outlive the state; handlers is copied.
 * Returns ECG_OK or a negative ecg_error. */
int ecg_init(ecg_state *state, const ecg_config *config, const ecg_handlers *handlers);

/* Takes one ADC sample. Pass valid = false for each sample that was lost or taken with a lead
 * off, so that time keeps running. Up to 50 ms of such samples are filled in by the next good ones.
 * The work is short and bounded, and no handler is called.
 *
 * The calls from here to ecg_room are the pushing side. Make them from one place at a time, which
 * may interrupt ecg_process or run on another core. */
void ecg_push(ecg_state *state, int32_t counts, bool valid);

/* In a block, these stand for a sample that is not valid. */
#define ECG_INVALID_32 INT32_MIN
#define ECG_INVALID_16 INT16_MIN

/* Take a DMA buffer or the content of a FIFO: the same results as ecg_push, for less work. */
void ecg_push_block(ecg_state *state, const int32_t *counts, size_t count);
void ecg_push_block16(ecg_state *state, const int16_t *counts, size_t count);

/* As pushing this many samples that are not valid. Hours of them cost ecg_process little more
 * than the first 32 s. */
void ecg_skip(ecg_state *state, uint32_t samples);

/* How many samples can be pushed before ecg_process must run. At least 1 once it has. */
size_t ecg_room(const ecg_state *state);

/* Analyses all that was pushed and calls the handlers. Call it at least every
 * ECG_BACKLOG_TICKS / 128 seconds: signal beyond that backlog is reported as unusable.
 * Short of that, results do not depend on how often it is called. */
void ecg_process(ecg_state *state);

/* Ends a recording: reports the last beats and ends open episodes after the last sample.
 * Stop pushing first, and call ecg_init before using the state again. */
void ecg_finish(ecg_state *state);

/* Replaces the thresholds, between calls of ecg_process.
 * Returns ECG_OK, or ECG_ERR_ARGUMENT and changes nothing. */
int ecg_set_limits(ecg_state *state, const ecg_limits *limits);
int ecg_set_critical_limits(ecg_state *state, const ecg_critical_limits *limits);

/* ---- A linker drops each of these unless it is called. Call them where ecg_process is called. ---- */

/* The state of the signal. A stream starts in ECG_SIGNAL_LEARNING. */
void ecg_get_status(const ecg_state *state, ecg_status *status);

/* The ecg_reason of a lead off, gap, overrun, rail or flat line in which the newest 0.3 s lie, or
 * ECG_REASON_NONE. It tells a second sooner than the state, which looks ahead: use it for a light. */
uint8_t ecg_input_fault(const ecg_state *state);

/* Asks for a call from ecg_process at each change of the state or its reason. ecg_init or null turns it off. */
void ecg_set_status_handler(ecg_state *state, void (*on_status)(void *user, const ecg_status *status));

/* Asks for a call from ecg_process within 250 ms of each likely R peak, for a beep or an LED.
 * It is a guess: a few are not beats, and a few beats get none. ecg_init or null turns it off. */
void ecg_set_peak_handler(ecg_state *state, void (*on_peak)(void *user, uint32_t sample));

/* An ecg_vitals holds the last 64 beats. Start it with the state, and add each beat from on_beat. */
void ecg_vitals_init(ecg_vitals *vitals);
void ecg_vitals_add(ecg_vitals *vitals, const ecg_state *state, const ecg_beat *beat);

/* The mean over the last 12 intervals or 6 s of them, whichever is shorter. It is 0 without two
 * intervals, in unusable signal, fibrillation or asystole, and 6 s after the last beat. */
uint16_t ecg_heart_rate_bpm(const ecg_vitals *vitals, const ecg_state *state);

/* The root mean square of successive differences of intervals between N beats outside AF.
 * It is -1 with fewer than ten of them. */
int ecg_rmssd_ms(const ecg_vitals *vitals);

/* How far the last beats stand above the noise: 0 at 15 dB or in unusable signal, 100 at 33 dB. */
uint8_t ecg_signal_quality(const ecg_vitals *vitals, const ecg_state *state);

/* Fills a Bluetooth Heart Rate Measurement (characteristic 0x2A37) with the rate, sensor contact,
 * and as many intervals not yet sent as fit. `room` is the ATT MTU less 3, so 20 by default.
 * Returns its length, or 0 if `room` is under 3. */
size_t ecg_heart_rate_measurement(ecg_vitals *vitals, const ecg_state *state, uint8_t *out, size_t room);

/* Copies what has been learnt of the patient (usual size, shape and intervals), with a CRC, to memory
 * that outlasts deep sleep. */
void ecg_save(const ecg_state *state, ecg_patient *patient);

/* Takes it back, between ecg_init and the first ecg_process. Returns ECG_OK, or changes nothing and
 * returns ECG_ERR_DAMAGED (as after a cold start), ECG_ERR_MISMATCH or ECG_ERR_ARGUMENT. */
int ecg_restore(ecg_state *state, const ecg_patient *patient);

#ifdef __cplusplus
}
#endif

#endif
