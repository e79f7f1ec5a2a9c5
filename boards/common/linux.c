/* Standard input and output by system calls, so that one static file runs on any distribution. */
#include "board.h"

#ifdef __aarch64__
enum { READ = 63, WRITE = 64, EXIT = 94 };
#else
enum { READ = 3, WRITE = 4, EXIT = 248 };
#endif
#define INTERRUPTED (-4)
#define IO_ERROR_STATUS 74

long board_system_call(long a, const void *b, long c, long number);

static uint32_t transfer(long number, long file, const void *data, uint32_t bytes)
{
    long result;
    do {
        result = board_system_call(file, data, (long)bytes, number);
    } while (result == INTERRUPTED);
    if (result < 0) {
        board_exit(IO_ERROR_STATUS);
    }
    return (uint32_t)result;
}

void board_init(void) {}

uint32_t board_ticks(void) { return 0; }

uint32_t board_read(void *data, uint32_t bytes) { return transfer(READ, 0, data, bytes); }

void board_write(const void *data, uint32_t bytes)
{
    for (uint32_t done = 0; done != bytes;) {
        done += transfer(WRITE, 1, (const char *)data + done, bytes - done);
    }
}

void board_exit(int status)
{
    for (;;) {
        board_system_call(status, 0, 0, EXIT);
    }
}
