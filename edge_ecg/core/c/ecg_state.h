/* Layout of the configuration and the state, so that callers can allocate them. Include ecg.h. */
#ifndef ECG_STATE_H
#define ECG_STATE_H

#include "ecg_build.h"
#include "ecg_context.h"
#include "ecg_network.h"
#include "ecg_wave_state.h"

#define ECG_SECTIONS 4 /* biquads: two mains notches, then two of the band-pass */
#define ECG_AVERAGE_TICKS 12
#define ECG_RING_TICKS 256
#define ECG_LOUDNESS_BLOCKS 8
#define ECG_CANDIDATES 14
#define ECG_CONFIDENCE_STEPS 16
#define ECG_VITALS_BEATS 64

/* A two-layer perceptron on int8 features, for the small decisions that precede and follow the
 * network. Each row of `weights` is one hidden unit: its inputs, then its outputs. */
typedef struct ecg_scorer {
    const int8_t *weights;
    const int16_t *biases; /* the hidden units', then the outputs' */
    uint8_t inputs;
    uint8_t hidden;
    uint8_t outputs;
} ecg_scorer;

#include "ecg_rhythm_state.h"

/* Quantizes `count` neighbouring values of a feature set into the arena:
 * round((value - center) * multiplier / 2^shift) + zero_point, saturated. */
typedef struct ecg_scaling {
    uint16_t target;
    int16_t center;
    int16_t multiplier;
    uint8_t shift;
    int8_t zero_point;
    uint8_t first;
    uint8_t count;
} ecg_scaling;

typedef struct ecg_feature_use {
    ecg_feature_set compute;
    const ecg_scaling *scalings;
    uint16_t scaling_count;
} ecg_feature_use;

/* A signal unit is 1/4096 microvolt. edge_ecg/filters.py derives the coefficients. */
typedef struct ecg_config {
    uint8_t shift;     /* the low-pass works on counts times 4 << shift */
    uint8_t bridge;    /* most samples in a row that are filled in */
    uint32_t step_q24; /* input samples a tick */
    uint32_t gain_q15; /* from the low-pass to signal units; under 2 */
    uint32_t reach;    /* counts that fit the filters, to either side of the first valid sample */
    int32_t rail_low;  /* counts at or beyond the rails are not valid */
    int32_t rail_high;
    uint32_t lowpass[2];  /* Q15, at the input rate: shares of the slope and of the error */
    uint32_t highpass[2]; /* Q15: share of the output that moves the baseline, and of that its drift */
    int32_t limit;        /* of the biquads' input, so that no sum overflows */
    int32_t biquads[5 * ECG_SECTIONS]; /* b0 b1 b2 -a1 -a2, as in CMSIS-DSP */
    ecg_limits limits;
    ecg_critical_limits critical_limits;
    uint16_t delay; /* of the low-pass and notches, 1/1024 s */
#if ECG_WITH_WAVE
    ecg_wave_model wave;
    ecg_scorer arbiter;
#endif
    ecg_scorer detector;
    ecg_scorer af; /* with no inputs, AF is not looked for */
    const ecg_feature_use *features;
    uint8_t feature_count;
    bool critical_rates;  /* whether VT and the extreme rates are looked for */
    ecg_network network;  /* with no layers, every beat is labelled Q */
    const char *labels;   /* one for each score; a beat labelled '|' is an artefact, not reported */
    const char *aami;     /* the same classes as N, S, V, F or Q, for the rhythm logic */
    uint8_t margin_shift; /* confidence[(best score - second best) >> margin_shift] */
    uint8_t confidence[ECG_CONFIDENCE_STEPS];
} ecg_config;

typedef struct ecg_lowpass {
    uint32_t last; /* sample */
    uint32_t pair; /* sum of the last two */
    uint32_t level;
    int32_t slope;
} ecg_lowpass;

/* Returns how many of the ticks that are left of a gap it has passed over. */
struct ecg_state;
typedef uint32_t (*ecg_leap)(struct ecg_state *state, uint32_t done, uint32_t left);

/* Written by the calls that push, apart from `read`. */
typedef struct ecg_input {
    volatile uint8_t written;
    volatile uint8_t read;
    bool centred;     /* false at the start and in a gap */
    bool valid;       /* the last sample was */
    uint8_t cause;    /* why the last sample that was not valid was not, as its entry above ECG_MISSING */
    uint8_t skipping; /* that cause while ecg_skip pushes, or else 0 */
    bool overrun;     /* some of the owed ticks are signal that found no room */
    uint8_t missing;  /* samples that wait to be filled in */
    uint8_t debt;     /* samples filled in, less the good ones since: too many make a gap */
    ecg_lowpass lowpass;
    int32_t due_q24; /* input samples until the next tick */
    uint32_t lowest; /* count that is in reach */
    uint32_t origin; /* the level of the low-pass that is a signal of 0 */
    uint32_t doubted;
    uint32_t owed; /* ticks of gap that the backlog has not yet taken */
    volatile ecg_leap leap; /* set by ecg_skip */
    volatile int32_t backlog[ECG_BACKLOG_TICKS];
} ecg_input;

typedef struct ecg_signal {
    uint8_t oldest; /* in `teager` */
    uint8_t settling;
    uint32_t energy;   /* the sum of `teager` */
    uint32_t baseline; /* which the high-pass takes off; it wraps */
    uint32_t drift;
    int32_t history[2 * ECG_SECTIONS + 2]; /* the last two inputs, then each section's outputs */
    uint32_t teager[ECG_AVERAGE_TICKS];
} ecg_signal;

/* Members are in the order that makes the shortest instructions. Timers are in 1/1024 s. */
typedef struct ecg_machine {
    ecg_status status;
    uint8_t hidden;       /* the ecg_reason of a short stretch since the last beat that could hold another */
    bool linked;          /* a beat was reported, and no other can have been missed since */
    bool withholding;     /* beats, as fibrillation is likely */
    bool settling;        /* the beats so far have included the pulses of an amplifier */
    uint8_t learning_beats; /* since the rhythm was last forgotten, until one is established */
    int32_t learnt;       /* timer of like beats, which establishes a rhythm */
    int32_t least_extent; /* of their height times their interval */
    int32_t silence;      /* timer of quiet signal since `silent_from` */
    int32_t disturbance;  /* timer of signal that is not quiet, which ends a standstill */
    int32_t unusable_for; /* timer after which the rhythm is forgotten */
    uint32_t settled;     /* no change is dated before this: the last one, or the last beat */
    uint32_t silent_from;
    uint32_t hidden_from;
    uint32_t hidden_until;
    int32_t vf_timer;     /* of what speaks for the next start or end of fibrillation, since `vf_from` */
    uint32_t vf_from;
} ecg_machine;

typedef struct ecg_evidence {
    uint8_t fault;          /* the ecg_reason of the latest */
    uint8_t fault_ticks;    /* that are left of its margin; 0 once it is over */
    uint8_t rests;          /* flat stretches in a row, as between very clean beats */
    uint8_t restless_ticks; /* since the last of them */
    bool flat_baseline;     /* there were enough of them at the last beat */
    bool railed;
    bool disturbed;      /* the last block could hide a beat, or is louder than the baseline */
    uint8_t oscillation; /* an ecg_oscillation */
    int16_t baseline;    /* level of the slope between beats */
    int32_t flat_ticks;
    int32_t non_ecg_sum; /* of the logits that the signal is no ECG, Q4 */
    int32_t beat_height; /* of the dominant beat, as last reported, in microvolts; 0 before the first */
    uint32_t fault_from;
    int32_t previous;                      /* input */
    int32_t rest;                          /* half the input when it last lay still */
    int32_t slope;                         /* running mean of the input's absolute slope, mains included */
    int32_t least_slope;                   /* its lowest in this block */
    int16_t loudness[ECG_LOUDNESS_BLOCKS]; /* the level of that, for the latest blocks */
    uint8_t faults[ECG_RING_TICKS / 8];    /* a bit for each tick in the ring */
} ecg_evidence;

/* A peak of the Teager envelope. */
typedef struct ecg_candidate {
    uint16_t time; /* low bits */
    int16_t size;  /* level of the envelope */
    int16_t correlation;
#if ECG_WITH_WAVE
    int8_t logits[3]; /* the waveform network's, of a QRS complex, noise and pacing */
#endif
} ecg_candidate;

typedef struct ecg_detector {
    uint32_t previous_energy;
    uint32_t peak_energy;
    uint32_t mean_energy;
    uint32_t valley_energy;
    int16_t crest; /* decaying maximum of recent sizes */
    int16_t floor; /* running mean level of the valleys between peaks */
    uint8_t peak_age;
    uint8_t count;
    uint8_t beats; /* this and all that follows, up to the queue, is learnt from judged peaks */
    uint32_t last_beat;
    int16_t beat_size;
    int16_t noise_size;
    int16_t last_size;
    int16_t rejected_size;
    int16_t beat_sharpness;
    int16_t beat_correlation;
    int16_t rr_mean;
    int16_t rr_last;
    int16_t rr_spread;
    ecg_candidate queue[ECG_CANDIDATES];
} ecg_detector;

#define ECG_SETTLED 60 /* ticks of the window: the P wave and the QRS complex */

typedef struct ecg_history {
    int16_t interval; /* level of the settled one */
    uint8_t calm;     /* beats that have confirmed it */
    uint8_t odd_bits; /* which beats were not of the dominant shape, the newest in bit 0 */
    ecg_af af;
    int16_t settled[ECG_SETTLED]; /* the dominant beat, as it was before any run began */
} ecg_history;

typedef struct ecg_beats {
    ecg_context context;
    int16_t odd[ECG_QRS];
    uint32_t time; /* of the beat in `context` */
    uint8_t intervals;
    int8_t trust;  /* in the dominant shape */
    bool waiting;  /* it is not yet classified */
    bool linked;   /* no unusable signal since */
    bool timed;    /* its rr[0] was measured */
    uint8_t train; /* a bit for each of the last two intervals that lay between like, sharp complexes */
#if ECG_WITH_HISTORY
    ecg_history history;
#endif
} ecg_beats;

typedef struct ecg_state {
    const ecg_config *config;
    uint32_t now; /* time of the newest tick */
    uint16_t episodes; /* one bit for each open ecg_event_kind */
    bool finishing;
    ecg_machine machine;
    ecg_evidence evidence;
    ecg_limits limits;
    uint32_t position; /* in input samples at the last ECG_POSITION_STEP, and its fraction */
    uint32_t position_q24;
    uint32_t end; /* the position after the last sample, once `finishing` */
    ecg_handlers handlers;
    void (*on_peak)(void *user, uint32_t sample);
    void (*on_status)(void *user, const ecg_status *status);
    void (*guess_peak)(struct ecg_state *state); /* looks at the newest candidate, for `on_peak` */
    ecg_detector detector;
    ecg_input input;
    ecg_signal signal;
    ecg_critical_limits critical_limits;
    ecg_rhythm rhythm;
    ecg_beats beats;
#if ECG_WITH_WAVE
    ecg_wave wave;
#endif
    int16_t ring[ECG_RING_TICKS + 2]; /* filtered signal in microvolts; then its first tick again */
    int32_t arena[ECG_ARENA_BYTES / 4];
} ecg_state;

typedef struct ecg_vitals {
    uint32_t time;   /* of the last beat */
    int16_t clarity; /* running mean of the beats' */
    uint8_t newest;
    uint8_t unsent; /* intervals that no Heart Rate Measurement has held */
    bool normal;    /* the last beat was an N outside AF */
    uint16_t intervals[ECG_VITALS_BEATS];
} ecg_vitals;

typedef struct ecg_patient {
    uint32_t setting;
    int32_t reserved;
    int16_t wave_usual[2];
    int32_t wave_beat_logit;
    ecg_detector detector;
    ecg_beats beats;
    uint32_t crc;
} ecg_patient;

#endif
