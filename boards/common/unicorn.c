/* Replaces a board's I/O under Unicorn, which has no peripherals. The emulator serves a port. */
#include "board.h"

#define PORT(word) BOARD_REGISTER(BOARD_UNICORN + 4 * (word))
enum { ADDRESS, READ, WRITE, EXIT };
#define INSTRUCTIONS BOARD_REGISTER(BOARD_UNICORN + 0x1000)

void board_init(void) {}

uint32_t board_ticks(void) { return INSTRUCTIONS; }

uint32_t board_read(void *data, uint32_t bytes)
{
    PORT(ADDRESS) = (uint32_t)(uintptr_t)data;
    PORT(READ) = bytes;
    return PORT(READ);
}

void board_write(const void *data, uint32_t bytes)
{
    PORT(ADDRESS) = (uint32_t)(uintptr_t)data;
    PORT(WRITE) = bytes;
}

void board_exit(int status)
{
    for (;;) {
        PORT(EXIT) = (uint32_t)status;
    }
}
