/* Start-up and system calls for 64-bit Arm Linux, without a C library. */
    .text
    .global _start, board_stack_pointer, board_system_call

_start:
    ldr x0, =board_stack_top
    mov sp, x0
    bl board_start

board_stack_pointer:
    mov x0, sp
    ret

board_system_call:
    mov x8, x3
    svc 0
    ret

    .section .note.GNU-stack, "", %progbits
