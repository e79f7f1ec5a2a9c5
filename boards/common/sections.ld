/* Follows a board's memory.ld, which defines FLASH and RAM.
 * Objects named *.harness.o get sections of their own, so that the rest is the library's. */
ENTRY(_start)

PHDRS
{
    flash PT_LOAD FLAGS(5);
    stack PT_LOAD FLAGS(6);
    ram PT_LOAD FLAGS(6);
    stack_is_not_code PT_GNU_STACK FLAGS(6);
}

SECTIONS
{
    .harness : { KEEP(*(.vectors)) *.harness.o(.text* .rodata* .srodata*) } > FLASH :flash
    .text : { *(.text*) } > FLASH
    .rodata : { *(.rodata* .srodata* .data.rel.ro* .got*) . = ALIGN(4); } > FLASH

    /* The stack comes first, so that an overflow faults instead of overwriting data. */
    .stack (NOLOAD) : {
        board_stack_limit = .;
        . += MIN(LENGTH(RAM) - SIZEOF(.data) - SIZEOF(.bss) - 32, 64K) & ~15;
        board_stack_top = .;
    } > RAM :stack

    .data : ALIGN(4) {
        board_data_start = .;
        *.harness.o(.data* .sdata*)
        board_library_data = .;
        *(.data* .sdata*)
        board_library_data_end = .;
        . = ALIGN(4);
        board_data_end = .;
    } > RAM AT > FLASH :ram
    board_data_load = LOADADDR(.data);

    .bss (NOLOAD) : {
        *.harness.o(.bss* .sbss* COMMON)
        board_library_bss = .;
        *(.bss* .sbss* COMMON)
        board_library_end = .;
        . = ALIGN(4);
        board_bss_end = .;
    } > RAM :ram

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame* .note*) }
}
