/*
 * Reads int16 counts at 360 Hz from standard input. It restores the patient in the file argv[1],
 * or with a second argument saves one there. Prints each beat, and exits with 0 if all went well.
 * If the file model.bin exists, that blob is the model. Written against release 0.2; never edit it.
 */
#include <stdio.h>

#include "ecg.h"

static ecg_state state;
static ecg_patient patient;
static ecg_loaded_model model;
static uint32_t blob[ECG_BLOB_BYTES / 4];

static void on_beat(void *user, const ecg_beat *beat)
{
    (void)user;
    printf("%lu,%c,%d\n", (unsigned long)beat->sample, beat->label, beat->confidence);
}

int main(int argc, char **argv)
{
    static const ecg_handlers handlers = {on_beat, NULL, NULL};
    FILE *file = fopen("model.bin", "rb");
    if (file && ecg_load_model(&model, blob, fread(blob, 1, sizeof blob, file)) != ECG_OK) {
        return 1;
    }
    if (ecg_init(&state, file ? &model.config : &ecg_model, &handlers) != ECG_OK) {
        return 2;
    }
    if (argc == 2 && (fread(&patient, 1, sizeof patient, fopen(argv[1], "rb")) != sizeof patient ||
                      ecg_restore(&state, &patient) != ECG_OK)) {
        return 3;
    }
    for (int16_t counts; fread(&counts, sizeof counts, 1, stdin) == 1; ecg_process(&state)) {
        ecg_push(&state, counts, true);
    }
    if (argc == 3) {
        ecg_save(&state, &patient);
        return fwrite(&patient, sizeof patient, 1, fopen(argv[1], "wb")) == 1 ? 0 : 4;
    }
    ecg_finish(&state);
    return 0;
}
