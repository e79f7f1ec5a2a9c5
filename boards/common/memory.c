/* What a compiler may call even in freestanding code. Linked only if it does, and then counted
 * as the library's. Images have no C library. */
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

#ifdef __ARM_EABI__
/* The Arm run-time ABI's names for the same, each also for 4- and 8-byte aligned data. */
#define ALIGNED_TOO(name, parameters)                        \
    void name##4 parameters __attribute__((alias(#name))); \
    void name##8 parameters __attribute__((alias(#name)))

void __aeabi_memcpy(void *to, const void *from, size_t bytes) { memcpy(to, from, bytes); }
void __aeabi_memmove(void *to, const void *from, size_t bytes) { memmove(to, from, bytes); }
void __aeabi_memset(void *to, size_t bytes, int value) { memset(to, value, bytes); }
void __aeabi_memclr(void *to, size_t bytes) { memset(to, 0, bytes); }
ALIGNED_TOO(__aeabi_memcpy, (void *, const void *, size_t));
ALIGNED_TOO(__aeabi_memmove, (void *, const void *, size_t));
ALIGNED_TOO(__aeabi_memset, (void *, size_t, int));
ALIGNED_TOO(__aeabi_memclr, (void *, size_t));
#endif
