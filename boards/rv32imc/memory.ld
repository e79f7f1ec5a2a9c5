/* QEMU's virt machine, which starts at the base of its DRAM */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x80000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x80800000, LENGTH = 4M
}
