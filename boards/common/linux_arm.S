/* Start-up and system calls for 32-bit Arm Linux, without a C library. */
    .syntax unified
    .arm
    .text
    .global _start, board_stack_pointer, board_system_call

    .type _start, %function
_start:
    ldr sp, =board_stack_top
    bl board_start

    .type board_stack_pointer, %function
board_stack_pointer:
    mov r0, sp
    bx lr

    .type board_system_call, %function
board_system_call:
    push {r7, lr}
    mov r7, r3
    svc 0
    pop {r7, pc}

    .section .note.GNU-stack, "", %progbits
