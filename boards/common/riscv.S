/* Start-up for 32-bit RISC-V in machine mode. Any trap is a fault. */
    .section .vectors, "ax"
    .global _start, board_stack_pointer, board_semihost

_start:
    la sp, board_stack_top
    la t0, fault
    .insn i 0x73, 1, x0, t0, 0x305 /* csrw mtvec, t0: spelled out, as rv32imc lacks Zicsr */
    call board_reset

    .balign 4
fault:
    la sp, board_stack_top
    call board_fault

board_stack_pointer:
    mv a0, sp
    ret

    .balign 16
    .option norvc
board_semihost:
    slli x0, x0, 0x1f
    ebreak
    srai x0, x0, 7
    ret
