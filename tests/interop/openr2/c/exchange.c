/* An exchange on OpenR2, driven by lines on its standard input. It prints each of the library's callbacks as
 * "event CIRCUIT TEXT". Causes and categories have the library's own names, and "-" is silence or no number.
 *
 * Usage: exchange VARIANT CALLED_LENGTH CALLING_LENGTH
 *
 *   set NAME=VALUE                      one of the switches in set(), or a line of OpenR2's advanced settings
 *   verdict charged|free|special|CAUSE  what every offered call gets
 *   call CIRCUIT CALLED CALLING|restricted CATEGORY
 *   answer|answer-twice|block|unblock CIRCUIT
 *   release CIRCUIT CAUSE
 *   hear CIRCUIT BITS TONE              what the other end now sends
 *   time MILLISECONDS                   sets the clock
 *   frame                               runs; prints "send CIRCUIT BITS TONE" for each, then "wake MILLISECONDS" */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "card.h"

enum { HOUR = 3600000 };

static openr2_context_t *context;
static openr2_chan_t *channels[CIRCUITS];
static char verdict[64] = "charged";
/* The callbacks only note these, so that the library is not entered from within itself. */
static int is_offered[CIRCUITS], is_disconnected[CIRCUITS];

static int is(const char *text, const char *other) { return strcmp(text, other) == 0; }

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "exchange: failed: %s\n", what);
    exit(1);
}

static void tell(openr2_chan_t *channel, const char *what, const char *detail) {
    printf("event %d %s%s\n", openr2_chan_get_number(channel), what, detail);
}

static void offered(openr2_chan_t *channel, const char *calling, const char *called,
                    openr2_calling_party_category_t category) {
    const char *digits = openr2_chan_get_ani(channel);
    printf("event %d offered %s from %s%s, %s\n", openr2_chan_get_number(channel), called, *digits ? digits : "-",
           calling ? "" : " restricted", openr2_proto_get_category_string(category));
    is_offered[openr2_chan_get_number(channel)] = !openr2_context_get_immediate_accept(context);
}

static void accepted(openr2_chan_t *channel, openr2_call_mode_t mode) {
    tell(channel, "accepted", mode == OR2_CALL_WITH_CHARGE ? " charged" : mode == OR2_CALL_NO_CHARGE ? " free" : "");
}

static void disconnected(openr2_chan_t *channel, openr2_call_disconnect_cause_t cause) {
    tell(channel, "disconnected ", openr2_proto_get_disconnect_string(cause));
    is_disconnected[openr2_chan_get_number(channel)] = 1;
}

static void failed(openr2_chan_t *channel, openr2_protocol_error_t error) {
    tell(channel, "error ", openr2_proto_get_error(error));
}

static void answered(openr2_chan_t *channel) { tell(channel, "answered", ""); }
static void ended(openr2_chan_t *channel) { tell(channel, "ended", ""); }
static void metered(openr2_chan_t *channel) { tell(channel, "metered", ""); }
static void blocked(openr2_chan_t *channel) { tell(channel, "blocked", ""); }

static openr2_event_interface_t callbacks = {
    .on_call_offered = offered,
    .on_call_accepted = accepted,
    .on_call_answered = answered,
    .on_call_disconnect = disconnected,
    .on_call_end = ended,
    .on_protocol_error = failed,
    .on_billing_pulse_received = metered,
    .on_line_blocked = blocked,
};

static int release(openr2_chan_t *channel, const char *name) {
    for (int cause = 0; cause <= OR2_CAUSE_NUMBER_CHANGED; cause++)
        if (is(name, openr2_proto_get_disconnect_string(cause))) return openr2_chan_disconnect_call(channel, cause);
    return -1;
}

static int give_verdict(openr2_chan_t *channel) {
    if (is(verdict, "charged")) return openr2_chan_accept_call(channel, OR2_CALL_WITH_CHARGE);
    if (is(verdict, "free")) return openr2_chan_accept_call(channel, OR2_CALL_NO_CHARGE);
    if (is(verdict, "special")) return openr2_chan_accept_call(channel, OR2_CALL_SPECIAL);
    return release(channel, verdict);
}

static void set(const char *setting) {
    int on, ends[2];
    char path[32];
    if (sscanf(setting, "calling_first=%d", &on) == 1) openr2_context_set_ani_first(context, on);
    else if (sscanf(setting, "immediate_accept=%d", &on) == 1) openr2_context_set_immediate_accept(context, on);
    else if (sscanf(setting, "detects_dtmf=%d", &on) == 1) openr2_context_set_dtmf_detection(context, on);
    else if (sscanf(setting, "dials_dtmf=%d", &on) == 1) openr2_context_set_dtmf_dialing(context, on, 0, 0);
    else {
        require(pipe(ends) == 0 && dprintf(ends[1], "%s\n", setting) > 0 && close(ends[1]) == 0, setting);
        snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
        require(openr2_context_configure_from_advanced_file(context, path) == 0 && close(ends[0]) == 0, setting);
    }
}

static void run_frame(void) {
    int wait = HOUR;
    for (int index = 0; index < CIRCUITS; index++) {
        struct circuit *circuit = &circuits[index];
        openr2_chan_t *channel = channels[index];
        circuit->may_read = circuit->may_write = 1;
        openr2_chan_process_event(channel);
        if (is_disconnected[index]) release(channel, "Normal Clearing");
        else if (is_offered[index]) require(give_verdict(channel) == 0, verdict);
        is_offered[index] = is_disconnected[index] = 0;
        openr2_chan_process_event(channel);

        char tone = circuit->is_dialling ? circuit->key_out : circuit->tone_out;
        printf("send %d %d %c\n", index, circuit->bits_out, tone ? tone : '-');
        int next = circuit->is_dialling ? 0 : openr2_chan_get_time_to_next_event(channel);
        if (next >= 0 && next < wait) wait = next;
    }
    printf("wake %ld\n", milliseconds + wait);
    fflush(stdout);
}

/* A command for one circuit. Gives 0 if it was carried out. */
static int obey(const char *verb, int index, const char *rest) {
    openr2_chan_t *channel = channels[index];
    struct circuit *circuit = &circuits[index];
    char called[64], calling[64], category[64], tone;
    int bits;
    if (is(verb, "answer")) return openr2_chan_answer_call(channel);
    if (is(verb, "answer-twice")) return openr2_chan_answer_call_with_mode(channel, OR2_ANSWER_DOUBLE);
    if (is(verb, "block")) return openr2_chan_set_blocked(channel);
    if (is(verb, "unblock")) return openr2_chan_set_idle(channel);
    if (is(verb, "release")) return release(channel, rest);
    if (is(verb, "call") && sscanf(rest, "%63s %63s %63[^\n]", called, calling, category) == 3)
        return openr2_chan_make_call(channel, is(calling, "restricted") ? NULL : is(calling, "-") ? "" : calling,
                                     called, openr2_proto_get_category(category));
    if (!is(verb, "hear") || sscanf(rest, "%d %c", &bits, &tone) != 2) return -1;
    circuit->bits_have_changed |= bits != circuit->bits_in;
    circuit->bits_in = bits;
    circuit->tone_in = tone == '-' ? 0 : tone;
    return 0;
}

int main(int count, char **arguments) {
    require(count == 4, "three arguments");
    context = openr2_context_new(&symbolic_mf, &callbacks, NULL, openr2_proto_get_variant(arguments[1]),
                                 atoi(arguments[3]), atoi(arguments[2]));
    require(context && openr2_context_set_dtmf_interface(context, &symbolic_dtmf) == 0, arguments[1]);
    openr2_context_set_log_level(context, OR2_LOG_NOTHING);
    for (int index = 0; index < CIRCUITS; index++) {
        struct circuit *circuit = &circuits[index];
        *circuit = (struct circuit){.descriptor = open("/dev/zero", O_RDWR), .bits_in = 2, .bits_have_changed = 1};
        channels[index] = openr2_chan_new_from_fd(context, circuit->descriptor, circuit, circuit);
        require(channels[index] != NULL, "a channel");
        openr2_chan_set_dtmf_handles(channels[index], circuit, circuit);
        openr2_chan_set_idle(channels[index]);
    }

    char line[256], verb[16];
    while (fgets(line, sizeof line, stdin)) {
        char rest[sizeof line] = "";
        int index;
        if (sscanf(line, "time %ld", &milliseconds) == 1) continue;
        if (is(line, "frame\n")) run_frame();
        else if (sscanf(line, "set %255s", rest) == 1) set(rest);
        else if (sscanf(line, "verdict %63[^\n]", verdict) != 1)
            require(sscanf(line, "%15s %d %255[^\n]", verb, &index, rest) >= 2 && index >= 0 && index < CIRCUITS &&
                        obey(verb, index, rest) == 0,
                    line);
    }
    return 0;
}
