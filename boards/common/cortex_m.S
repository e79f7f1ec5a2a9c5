/* Start-up for every Cortex-M. No interrupt is enabled, so any exception is a fault. */
    .syntax unified
    .thumb

    .section .vectors, "a"
    .word board_stack_top
    .word _start
    .rept 14
    .word fault
    .endr

    .text
    .global _start, board_stack_pointer, board_semihost

    .thumb_func
fault:
    ldr r0, =board_stack_top
    mov sp, r0
    bl board_fault

    .thumb_func
_start:
    ldr r0, =board_stack_top
    mov sp, r0
#if (defined(__ARM_FP) || defined(__ARM_FEATURE_MVE)) && !defined(BOARD_UNICORN)
    ldr r0, =0xe000ed88 /* CPACR: full access to the floating-point and vector unit */
    ldr r1, =0x00f00000
    str r1, [r0]
    dsb
    isb
#endif
    bl board_reset

    .thumb_func
board_stack_pointer:
    mov r0, sp
    bx lr

    .thumb_func
board_semihost:
    bkpt 0xab
    bx lr
