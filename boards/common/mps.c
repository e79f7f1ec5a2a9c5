/* Arm's MPS2 and MPS3: a CMSDK UART at MPS_UART, and the counter of the FPGA at MPS_FPGAIO. */
#include "board.h"

#define UART_DATA BOARD_REGISTER(MPS_UART)
#define UART_STATE BOARD_REGISTER(MPS_UART + 0x04)
#define UART_CONTROL BOARD_REGISTER(MPS_UART + 0x08)
#define UART_DIVIDER BOARD_REGISTER(MPS_UART + 0x10)
#define TX_FULL 1u
#define TX_ENABLE 1u

void board_init(void)
{
    UART_DIVIDER = BOARD_TICK_HZ / 115200;
    UART_CONTROL = TX_ENABLE;
}

uint32_t board_ticks(void) { return BOARD_REGISTER(MPS_FPGAIO + 0x18); }

void board_write(const void *data, uint32_t bytes)
{
    for (uint32_t i = 0; i < bytes; i++) {
        UART_DATA = ((const uint8_t *)data)[i];
        while (UART_STATE & TX_FULL) {
        }
    }
}
