/* Pushes int32 counts from standard input through an export, and prints how many beats it found. */
#include <stdio.h>

#include "ecg.h"

static void count(void *user, const ecg_beat *beat)
{
    (void)beat;
    ++*(long *)user;
}

int main(void)
{
    static ecg_state state;
    long beats = 0;
    ecg_handlers handlers = {count, NULL, &beats};
    int32_t counts;
    if (ecg_init(&state, &ecg_model, &handlers) != ECG_OK) {
        return 1;
    }
    while (fread(&counts, sizeof counts, 1, stdin) == 1) {
        ecg_push(&state, counts, counts != INT32_MIN);
        ecg_process(&state);
    }
    ecg_finish(&state);
    printf("%ld\n", beats);
    return 0;
}
