/* QEMU's RISC-V virt machine: a 16550 UART, and the CLINT's timer at 10 MHz. */
#include "board.h"

#define UART ((volatile uint8_t *)0x10000000)
#define MTIME BOARD_REGISTER(0x0200bff8)

enum { TRANSMIT = 0, LINE_CONTROL = 3, LINE_STATUS = 5, EIGHT_BITS = 3, TRANSMITTER_EMPTY = 0x40 };

void board_init(void) { UART[LINE_CONTROL] = EIGHT_BITS; }

uint32_t board_ticks(void) { return MTIME; }

void board_write(const void *data, uint32_t bytes)
{
    for (uint32_t i = 0; i < bytes; i++) {
        UART[TRANSMIT] = ((const uint8_t *)data)[i];
        while (!(UART[LINE_STATUS] & TRANSMITTER_EMPTY)) {
        }
    }
}
