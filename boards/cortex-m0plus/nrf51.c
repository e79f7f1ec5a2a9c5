/* The micro:bit's nRF51822: UART0 on the USB bridge's pin, and TIMER0 at 16 MHz. */
#include "board.h"

#define UART(offset) BOARD_REGISTER(0x40002000 + (offset))
#define TIMER(offset) BOARD_REGISTER(0x40008000 + (offset))

enum { STARTTX = 0x008, TXDRDY = 0x11c, ENABLE = 0x500, PSELTXD = 0x50c, TXD = 0x51c };
enum { BAUDRATE = 0x524, BAUD_115200 = 0x01d7e000, TX_PIN = 24, UART_ON = 4 };
enum { START = 0x000, CAPTURE0 = 0x040, BITMODE = 0x508, PRESCALER = 0x510, CC0 = 0x540 };
enum { BITS_32 = 3 };

void board_init(void)
{
    UART(ENABLE) = UART_ON;
    UART(PSELTXD) = TX_PIN;
    UART(BAUDRATE) = BAUD_115200;
    UART(STARTTX) = 1;
    TIMER(BITMODE) = BITS_32;
    TIMER(PRESCALER) = 0;
    TIMER(START) = 1;
}

uint32_t board_ticks(void)
{
    TIMER(CAPTURE0) = 1;
    return TIMER(CC0);
}

void board_write(const void *data, uint32_t bytes)
{
    for (uint32_t i = 0; i < bytes; i++) {
        UART(TXDRDY) = 0;
        UART(TXD) = ((const uint8_t *)data)[i];
        while (!UART(TXDRDY)) {
        }
    }
}
