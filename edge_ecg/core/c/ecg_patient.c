/* Keeps what was learnt of a patient while the state is lost. A restored stream goes on as after a gap. */
#include "ecg_math.h"
#include "ecg_private.h"

#define FORMAT 1 /* raise it when a saved member changes its meaning */

/* Bytes, so that the padding which the CRC covers is copied too. */
static void copy(void *to, const void *from, size_t bytes)
{
    while (bytes-- != 0) {
        ((uint8_t *)to)[bytes] = ((const uint8_t *)from)[bytes];
    }
}

/* Of all that gives the saved values their meaning. The weights and the rate do not. */
static uint32_t setting_of(const ecg_config *config)
{
    uint32_t setting[3] = {FORMAT, sizeof(ecg_patient), config->gain_q15 << 8 | config->shift};
    return ecg_crc32(ecg_crc32(0, setting, sizeof setting), config->biquads, sizeof config->biquads);
}

static uint32_t crc_of(const ecg_patient *patient)
{
    return ecg_crc32(0, patient, offsetof(ecg_patient, crc));
}

void ecg_save(const ecg_state *state, ecg_patient *patient)
{
    ecg_clear(patient, sizeof *patient);
    patient->setting = setting_of(state->config);
#if ECG_WITH_WAVE
    copy(patient->wave_usual, state->wave.usual, sizeof patient->wave_usual);
    patient->wave_beat_logit = state->wave.beat_logit;
#endif
    copy(&patient->detector, &state->detector, sizeof patient->detector);
    copy(&patient->beats, &state->beats, sizeof patient->beats);
    patient->crc = crc_of(patient);
}

int ecg_restore(ecg_state *state, const ecg_patient *patient)
{
    if (!state || !patient || state->now != 0) {
        return ECG_ERR_ARGUMENT;
    }
    if (patient->crc != crc_of(patient)) {
        return ECG_ERR_DAMAGED;
    }
    if (patient->setting != setting_of(state->config)) {
        return ECG_ERR_MISMATCH;
    }
#if ECG_WITH_WAVE
    copy(state->wave.usual, patient->wave_usual, sizeof state->wave.usual);
    state->wave.beat_logit = (int16_t)patient->wave_beat_logit;
#endif
    const size_t learnt = offsetof(ecg_detector, beats);
    copy((uint8_t *)&state->detector + learnt, (const uint8_t *)&patient->detector + learnt,
         offsetof(ecg_detector, queue) - learnt);
    state->detector.floor = patient->detector.floor;
    copy(&state->beats, &patient->beats, sizeof state->beats);
    state->detector.last_beat = state->beats.time = 0;
    state->beats.waiting = state->beats.linked = false;
    state->beats.train = 0;
    return ECG_OK;
}
