/* The program's own ioctl and gettimeofday take the place of libc's in the library too. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/time.h>

#include "card.h"

/* The numbers of DAHDI's requests, and the values that they carry. */
enum { PARAMETERS = 5, EVENT = 8, POLL = 9, CHANNEL = 34, BITS = 43 };
enum { CAN_READ = 1, CAN_WRITE = 2, HAS_EVENT = 8, BITS_CHANGED = 13, SIGNALLING_FIELD = 3, CAS = 1 << 15 };
enum { FRAMES_OF_KEY = 3, FRAMES_PER_KEY = 7 };

struct circuit circuits[CIRCUITS];
long milliseconds;

int gettimeofday(struct timeval *restrict time, void *restrict zone) {
    (void)zone;
    *time = (struct timeval){.tv_sec = milliseconds / 1000, .tv_usec = milliseconds % 1000 * 1000};
    return 0;
}

/* One thing that is ready, of those that are asked for. */
static int poll_once(struct circuit *circuit, int asked) {
    /* The library names its tone before each poll, unless its register is off. */
    circuit->tone_out = circuit->tone_wanted;
    circuit->tone_wanted = 0;
    circuit->is_dialling = asked & CAN_WRITE;
    if (circuit->bits_have_changed) return HAS_EVENT;
    if (circuit->may_read) {
        circuit->may_read = 0;
        return CAN_READ;
    }
    if (!circuit->is_dialling || !circuit->may_write) return 0;
    circuit->may_write = 0;
    return CAN_WRITE;
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    int *value = va_arg(arguments, int *), index = 0;
    va_end(arguments);
    while (circuits[index].descriptor != descriptor)
        if (++index == CIRCUITS) abort();
    struct circuit *circuit = &circuits[index];

    switch (_IOC_NR(request)) {
    case PARAMETERS: value[SIGNALLING_FIELD] = CAS; break;
    case CHANNEL: *value = index; break;
    case POLL: *value = poll_once(circuit, *value); break;
    case EVENT:
        *value = BITS_CHANGED;
        circuit->bits_have_changed = 0;
        break;
    case BITS:
        if (_IOC_DIR(request) == _IOC_READ) *value = circuit->bits_in << 2 | 1;
        else circuit->bits_out = *value >> 2;
        break;
    }
    return 0;
}

static void *start_mf(void *circuit, int is_forward) {
    (void)is_forward;
    return circuit;
}

static int detect_tone(void *circuit, const int16_t samples[], int count) {
    (void)samples, (void)count;
    return ((struct circuit *)circuit)->tone_in;
}

static int select_tone(void *circuit, char tone) {
    (void)circuit, (void)tone;
    return 0;
}

static int wants_samples(void *circuit, int tone) {
    ((struct circuit *)circuit)->tone_wanted = tone;
    return 0;
}

openr2_mflib_interface_t symbolic_mf = {
    .mf_read_init = start_mf,
    .mf_write_init = start_mf,
    .mf_detect_tone = detect_tone,
    .mf_select_tone = select_tone,
    .mf_want_generate = wants_samples,
};

static void *start_dialling(void *circuit) {
    ((struct circuit *)circuit)->frames = 0;
    return circuit;
}

static void set_timing(void *circuit, int on, int off) { (void)circuit, (void)on, (void)off; }

static int put_keys(void *circuit, const char *keys, int count) {
    (void)count;
    snprintf(((struct circuit *)circuit)->keys, OR2_MAX_DNIS, "%s", keys);
    return 0;
}

static int dial_frame(void *handle, int16_t samples[], int room) {
    struct circuit *circuit = handle;
    char key = circuit->keys[circuit->frames / FRAMES_PER_KEY];
    (void)room;
    circuit->key_out = circuit->frames++ % FRAMES_PER_KEY < FRAMES_OF_KEY ? key : 0;
    samples[0] = 0;
    return key != 0;
}

static void *start_listening(void *handle, openr2_digits_rx_callback_t on_key, void *data) {
    struct circuit *circuit = handle;
    circuit->on_key = on_key;
    circuit->on_key_data = data;
    circuit->key_heard = 0;
    return circuit;
}

static int hears_key(void *circuit) { return ((struct circuit *)circuit)->key_heard != 0; }

static int listen_to_frame(void *handle, const int16_t samples[], int count) {
    struct circuit *circuit = handle;
    char key[] = {circuit->tone_in, 0};
    (void)samples, (void)count;
    if (key[0] && key[0] != circuit->key_heard) circuit->on_key(circuit->on_key_data, key, 1);
    circuit->key_heard = key[0];
    return 0;
}

openr2_dtmf_interface_t symbolic_dtmf = {
    .dtmf_tx_init = start_dialling,
    .dtmf_tx_set_timing = set_timing,
    .dtmf_tx_put = put_keys,
    .dtmf_tx = dial_frame,
    .dtmf_rx_init = start_listening,
    .dtmf_rx_status = hears_key,
    .dtmf_rx = listen_to_frame,
};
