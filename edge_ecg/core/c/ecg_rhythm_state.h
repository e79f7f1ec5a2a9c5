/* Constants and state of the rhythm logic. Private. */
#ifndef ECG_RHYTHM_STATE_H
#define ECG_RHYTHM_STATE_H

#include <stdint.h>

typedef struct ecg_rhythm {
    uint32_t last_beat;
} ecg_rhythm;

#endif
