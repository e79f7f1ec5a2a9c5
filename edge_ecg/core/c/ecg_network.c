#include "ecg_network.h"

void ecg_network_run(const ecg_network *network, int8_t *arena)
{
    for (uint16_t i = 0; i < network->layer_count; i++) {
        network->layers[i].run(network->layers[i].parameters, arena);
    }
}
