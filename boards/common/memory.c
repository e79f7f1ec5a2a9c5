/* What a compiler may call even in freestanding code. Linked only if it does, and then counted
 * as the library's. GCC images need this because they have no C library. */
#include <stddef.h>

void *memcpy(void *to, const void *from, size_t bytes);
void *memmove(void *to, const void *from, size_t bytes);
void *memset(void *to, int value, size_t bytes);

void *memcpy(void *to, const void *from, size_t bytes)
{
    volatile unsigned char *target = to;
    const unsigned char *source = from;
    while (bytes-- != 0) {
        *target++ = *source++;
    }
    return to;
}

void *memmove(void *to, const void *from, size_t bytes)
{
    volatile unsigned char *target = to;
    const unsigned char *source = from;
    if (to < from) {
        return memcpy(to, from, bytes);
    }
    while (bytes-- != 0) {
        target[bytes] = source[bytes];
    }
    return to;
}

void *memset(void *to, int value, size_t bytes)
{
    volatile unsigned char *target = to;
    while (bytes-- != 0) {
        *target++ = (unsigned char)value;
    }
    return to;
}
