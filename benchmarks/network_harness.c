/* Runs networks alone. For each request (a network's index, then its arena) it writes the
 * instructions of one inference, and the arena as the inference left it. */
#include "board.h"
#include "ecg_network.h"

extern const ecg_network *const networks[];
extern int32_t arena[];

static void read_all(void *data, uint32_t bytes)
{
    for (uint32_t done = 0; done < bytes;) {
        done += board_read((char *)data + done, bytes - done);
    }
}

int main(void)
{
    uint32_t requests;
    read_all(&requests, sizeof requests);
    while (requests-- != 0) {
        uint32_t index;
        read_all(&index, sizeof index);
        const ecg_network *network = networks[index];
        read_all(arena, network->arena_bytes);
        board_lap();
        ecg_network_run(network, (int8_t *)arena);
        uint32_t instructions = board_lap();
        board_write(&instructions, sizeof instructions);
        board_write(arena, network->arena_bytes);
    }
    return 0;
}
