/* From reset to main, and the instruction counter. Part of every image. */
#include "board.h"

extern uint32_t board_data_load[], board_data_start[], board_data_end[], board_bss_end[];

/* Emulated time runs at 256 ns an instruction, so a tick is this many 1024ths of one. */
#define TICK_Q10 (BOARD_TICK_HZ ? (uint32_t)(4000000000u / (BOARD_TICK_HZ + !BOARD_TICK_HZ)) : 0)

static uint32_t last_ticks;
static uint32_t lap_overhead;

__attribute__((noinline)) uint32_t board_lap(void)
{
    uint32_t now = board_ticks();
    uint32_t ticks = now - last_ticks;
    last_ticks = now;
    return (ticks >> 10) * TICK_Q10 + (((ticks & 1023) * TICK_Q10 + 512) >> 10) - lap_overhead;
}

void board_start(void)
{
    board_init();
    board_lap();
    lap_overhead = board_lap();
    board_exit(main());
}

void board_reset(void)
{
    const uint32_t *from = board_data_load;
    /* Volatile, so that this does not become a call of memcpy. */
    for (volatile uint32_t *to = board_data_start; to != board_bss_end; to++) {
        *to = to < board_data_end ? *from++ : 0;
    }
    board_start();
}

void board_fault(void) { board_exit(BOARD_FAULT_STATUS); }
