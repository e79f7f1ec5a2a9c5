/* Input and exit through Arm semihosting. The file "input" stands in for an ADC. */
#include "board.h"

enum { SYS_OPEN = 0x01, SYS_READ = 0x06, SYS_EXIT_EXTENDED = 0x20 };
#define READ_BINARY 1
#define APPLICATION_EXIT 0x20026

uintptr_t board_semihost(uintptr_t operation, const uintptr_t *arguments);

uint32_t board_read(void *data, uint32_t bytes)
{
    static const char name[] = "input";
    static uintptr_t file;
    uintptr_t arguments[3];
    if (file == 0) {
        arguments[0] = (uintptr_t)name;
        arguments[1] = READ_BINARY;
        arguments[2] = sizeof name - 1;
        file = board_semihost(SYS_OPEN, arguments);
    }
    arguments[0] = file;
    arguments[1] = (uintptr_t)data;
    arguments[2] = bytes;
    uint32_t unread = board_semihost(SYS_READ, arguments);
    return unread < bytes ? bytes - unread : 0;
}

void board_exit(int status)
{
    uintptr_t arguments[2];
    arguments[0] = APPLICATION_EXIT;
    arguments[1] = (uintptr_t)status;
    for (;;) {
        board_semihost(SYS_EXIT_EXTENDED, arguments);
    }
}
