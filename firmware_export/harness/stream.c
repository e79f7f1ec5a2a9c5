/* Reads one ADC count a line, and prints beats and events as they are found. A line that is no
 * whole number is a lost sample. With ECHO it is a device for `edge-ecg monitor`: it repeats each
 * count, or "!", and starts its own lines with "#". */
#include "board.h"
#include "ecg.h"

#ifdef ECHO
#define MARK "# "
#else
#define MARK ""
#endif

typedef struct parser {
    enum { BEFORE, SIGNED, DIGITS, AFTER, BAD } place;
    bool begun;
    bool negative;
    uint32_t magnitude;
} parser;

static const char *const event_names[ECG_EVENT_KINDS] = {EVENT_NAMES};
static ecg_state state;
static char line[64];
static uint32_t length;

static void print(const char *text)
{
    for (; *text != '\0'; text++) {
        line[length++] = *text;
        if (*text == '\n' || length == sizeof line) {
            board_write(line, length);
            length = 0;
        }
    }
}

static void print_number(uint32_t number)
{
    char digits[11];
    char *first = &digits[10];
    *first = '\0';
    do {
        *--first = (char)('0' + number % 10);
        number /= 10;
    } while (number != 0);
    print(first);
}

static void on_beat(void *user, const ecg_beat *beat)
{
    const char label[] = {',', beat->label, ',', '\0'};
    (void)user;
    print(MARK "beat,");
    print_number(beat->sample);
    print(label);
    print_number(beat->confidence * UINT32_C(100) / 255);
    print("%\n");
}

static void on_event(void *user, const ecg_event *event)
{
    (void)user;
    print(MARK "event,");
    print_number(event->sample);
    print(",");
    print(event_names[event->kind]);
    print(event->active ? ",start\n" : ",end\n");
}

static void end_line(parser *p)
{
    bool valid = (p->place == DIGITS || p->place == AFTER) &&
                 p->magnitude <= (uint32_t)INT32_MAX + p->negative;
#ifdef ECHO
    print(!valid ? "!" : p->negative ? "-" : "");
    if (valid) {
        print_number(p->magnitude);
    }
    print("\n");
#endif
    ecg_push(&state, !valid ? 0 : (int32_t)(p->negative ? 0 - p->magnitude : p->magnitude), valid);
    ecg_process(&state);
    p->place = BEFORE;
    p->begun = p->negative = false;
    p->magnitude = 0;
}

static void take(parser *p, char c)
{
    p->begun = true;
    if (c == '\n') {
        end_line(p);
    } else if (c == ' ' || c == '\t' || c == '\r') {
        p->place = p->place == DIGITS ? AFTER : p->place == SIGNED ? BAD : p->place;
    } else if ((c == '-' || c == '+') && p->place == BEFORE) {
        p->place = SIGNED;
        p->negative = c == '-';
    } else if (c >= '0' && c <= '9' && p->place <= DIGITS && p->magnitude <= INT32_MAX / 10) {
        p->place = DIGITS;
        p->magnitude = p->magnitude * 10 + (uint32_t)(c - '0');
    } else {
        p->place = BAD;
    }
}

int main(void)
{
    static const ecg_handlers handlers = {on_beat, on_event, 0};
    static char input[512];
    static parser p;

    if (ecg_self_test(&state) != ECG_OK || ecg_init(&state, &ecg_model, &handlers) != ECG_OK) {
        print("# self-test failed\n");
        return 1;
    }
    for (uint32_t bytes; (bytes = board_read(input, sizeof input)) != 0;) {
        for (uint32_t i = 0; i < bytes; i++) {
            take(&p, input[i]);
        }
    }
    if (p.begun) {
        end_line(&p);
    }
    ecg_finish(&state);
    return 0;
}
