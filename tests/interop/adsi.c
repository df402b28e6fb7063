/* Sends a display block through spandsp's modem to spandsp's ADSI receiver, which checks its length and
 * checksum, and prints each field that it finds as "type:value" in hexadecimal.
 *
 * Usage: adsi class|clip HEX */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <spandsp.h>

enum { SEIZURE = 300, MARKS = 180, TAIL = 40, LONGEST = 258 };

static uint8_t block[LONGEST];
static int length, sent;
static adsi_rx_state_t *receiver;

/* Channel seizure, marks, and then each octet between a start bit and a stop bit. */
static int next_bit(void *unused) {
    int at = sent++, bit = (at - SEIZURE - MARKS) % 10, octet = (at - SEIZURE - MARKS) / 10;
    (void)unused;
    if (at < SEIZURE) return at & 1;
    if (at < SEIZURE + MARKS || octet >= length) return 1;
    return bit == 0 ? 0 : bit == 9 ? 1 : block[octet] >> (bit - 1) & 1;
}

static void received(void *unused, const uint8_t *message, int size) {
    const uint8_t *value;
    uint8_t type;
    int at = -1, value_size;
    (void)unused;
    while ((at = adsi_next_field(receiver, message, size, at, &type, &value, &value_size)) > 0) {
        printf("%02X:", type);
        for (int index = 0; value && index < value_size; index++) printf("%02X", value[index]);
        printf("\n");
    }
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    int is_class = strcmp(arguments[1], "class") == 0;
    while (length < LONGEST && sscanf(arguments[2] + 2 * length, "%2hhx", &block[length]) == 1) length++;

    receiver = adsi_rx_init(NULL, is_class ? ADSI_STANDARD_CLASS : ADSI_STANDARD_CLIP, received, NULL);
    fsk_tx_state_t *modem = fsk_tx_init(NULL, &preset_fsk_specs[is_class ? FSK_BELL202 : FSK_V23CH1], next_bit, NULL);
    while (sent < SEIZURE + MARKS + 10 * length + TAIL) {
        int16_t samples[160];
        adsi_rx(receiver, samples, fsk_tx(modem, samples, 160));
    }
    return 0;
}
