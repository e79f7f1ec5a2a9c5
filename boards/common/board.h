/* What a program on a board may use. The program defines main; its result is the exit status. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define BOARD_FAULT_STATUS 70 /* the exit status after a processor fault */

int main(void);

/* Reads input. Returns how many bytes came: at least one, or 0 at its end. */
uint32_t board_read(void *data, uint32_t bytes);

/* Writes output, and returns when all of it has gone. */
void board_write(const void *data, uint32_t bytes);

void board_exit(int status) __attribute__((noreturn));

/* Instructions (not cycles) since the previous call, without those of the calls themselves.
 * Always 0 where the emulator cannot count. */
uint32_t board_lap(void);

/* The caller's stack pointer. This takes exactly two instructions. */
uintptr_t board_stack_pointer(void);

/* The lowest address that the stack may reach, from the linker script. */
extern uint32_t board_stack_limit[];

/* For the start-up code and a board's own files. */
void board_reset(void); /* sets up static data, then calls board_start */
void board_start(void); /* runs main */
void board_fault(void);
void board_init(void);      /* prepares the I/O and the timer */
uint32_t board_ticks(void); /* a 32-bit timer that counts up at BOARD_TICK_HZ */

#define BOARD_REGISTER(address) (*(volatile uint32_t *)(uintptr_t)(address))

#endif
