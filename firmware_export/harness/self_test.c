/* Runs an export's own self-test, and writes its result. */
#include "board.h"
#include "ecg.h"

int main(void)
{
    static ecg_state state;
    int32_t result = ecg_self_test(&state);
    board_write(&result, sizeof result);
    return 0;
}
