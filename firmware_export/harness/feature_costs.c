/* Runs every feature set in SETS on each context read; writes its instruction count and values. */
#include "board.h"
#include "ecg_build.h"
#include "ecg_context.h"

typedef void feature_set(const ecg_context *beat, int16_t *values);
feature_set SETS;

static ecg_context beat;
static struct {
    uint32_t instructions;
    int16_t values[ECG_FEATURE_VALUES];
} result;

int main(void)
{
    static feature_set *const sets[] = {SETS};
    for (;;) {
        for (uint32_t held = 0, came; held < sizeof beat; held += came) {
            came = board_read((char *)&beat + held, sizeof beat - held);
            if (came == 0) {
                return held != 0;
            }
        }
        for (uint32_t i = 0; i < sizeof sets / sizeof *sets; i++) {
            board_lap();
            sets[i](&beat, result.values);
            result.instructions = board_lap();
            board_write(&result, sizeof result);
        }
    }
}
