/* The address space of a static Linux executable */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00400000, LENGTH = 8M
    RAM (rw) : ORIGIN = 0x01000000, LENGTH = 8M
}
