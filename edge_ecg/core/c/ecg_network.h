/* An int8 network as constant tables. Every tensor lives at a fixed offset in one arena. */
#ifndef ECG_NETWORK_H
#define ECG_NETWORK_H

#include <stdint.h>

typedef struct ecg_layer {
    void (*run)(const void *parameters, int8_t *arena);
    const void *parameters;
} ecg_layer;

typedef struct ecg_network {
    const ecg_layer *layers;
    uint16_t layer_count;
    uint16_t arena_bytes;
    uint16_t output; /* offset of the scores in the arena */
    uint16_t output_count;
} ecg_network;

/* Runs every layer. The arena is 4-byte aligned and holds the inputs, which may be overwritten. */
void ecg_network_run(const ecg_network *network, int8_t *arena);

#endif
