/* Follows a board's memory.ld, which defines FLASH and RAM.
 * Objects named *.harness.o get sections of their own, so that the rest is the library's. */
ENTRY(_start)

SECTIONS
{
    .harness : { KEEP(*(.vectors)) *.harness.o(.text* .rodata* .srodata*) } > FLASH
    .text : { *(.text*) } > FLASH
    .rodata : { *(.rodata* .srodata* .data.rel.ro* .got*) . = ALIGN(4); } > FLASH

    /* The stack comes first, so that an overflow faults instead of overwriting data. */
    .stack (NOLOAD) : {
        board_stack_limit = .;
        . += MIN(LENGTH(RAM) - SIZEOF(.data) - SIZEOF(.bss) - 32, 64K) & ~15;
        board_stack_top = .;
    } > RAM

    .data : ALIGN(4) {
        board_data_start = .;
        *.harness.o(.data* .sdata*)
        board_library_data = .;
        *(.data* .sdata*)
        board_library_data_end = .;
        . = ALIGN(4);
        board_data_end = .;
    } > RAM AT > FLASH
    board_data_load = LOADADDR(.data);

    .bss (NOLOAD) : {
        *.harness.o(.bss* .sbss* COMMON)
        board_library_bss = .;
        *(.bss* .sbss* COMMON)
        board_library_end = .;
        . = ALIGN(4);
        board_bss_end = .;
    } > RAM AT > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame* .note*) }
}
