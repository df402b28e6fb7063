/* A telephony card and a clock for OpenR2, with no hardware. Tones pass as symbols, and 0 is silence. */
#include <openr2.h>

enum { CIRCUITS = 2 };

struct circuit {
    int descriptor;
    /* The line bits ab, as a number from 0 to 3. */
    int bits_in, bits_out;
    char tone_in, tone_out, key_out;
    int bits_have_changed, may_read, may_write;
    char tone_wanted, key_heard;
    /* The DTMF digits to dial, and how many frames of them have gone. */
    char keys[OR2_MAX_DNIS];
    int frames, is_dialling;
    openr2_digits_rx_callback_t on_key;
    void *on_key_data;
};

extern struct circuit circuits[CIRCUITS];
extern long milliseconds;
extern openr2_mflib_interface_t symbolic_mf;
extern openr2_dtmf_interface_t symbolic_dtmf;
