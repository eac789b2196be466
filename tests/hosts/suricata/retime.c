/* `retime CAPTURE...` joins little-endian pcap files of one link type on standard output, with the
 * packets a microsecond apart.
 *
 * The real traffic is pieced together from many years. Where its clock jumps, Suricata's flow manager
 * races the packet threads to expire flows, and no two runs need agree. */

#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { FILE_HEADER = 24, RECORD_HEADER = 16, LONGEST_FRAME = 1 << 18 };

static void set_word(unsigned char *at, uint32_t value) {
    for (int byte = 0; byte < 4; byte++)
        at[byte] = (value >> 8 * byte) & 0xff;
}

static int copy(FILE *file, int with_header) {
    static unsigned char bytes[RECORD_HEADER + LONGEST_FRAME];
    static uint32_t packets;
    if (!fread(bytes, FILE_HEADER, 1, file) || memcmp(bytes, "\xd4\xc3\xb2\xa1", 4) != 0)
        return 0;
    fwrite(bytes, FILE_HEADER, with_header, stdout);
    for (; fread(bytes, RECORD_HEADER, 1, file); packets++) {
        const size_t size = bytes[8] | bytes[9] << 8 | bytes[10] << 16 | (size_t)bytes[11] << 24;
        if (size > LONGEST_FRAME || fread(bytes + RECORD_HEADER, 1, size, file) != size)
            return 0;
        set_word(bytes, 1700000000 + packets / 1000000);
        set_word(bytes + 4, packets % 1000000);
        fwrite(bytes, 1, RECORD_HEADER + size, stdout);
    }
    return !ferror(file);
}

int main(int argc, char **argv) {
    for (int index = 1; index < argc; index++) {
        FILE *file = fopen(argv[index], "rb");
        if (!file || !copy(file, index == 1)) {
            fprintf(stderr, "retime: cannot read %s\n", argv[index]);
            return 1;
        }
        fclose(file);
    }
    return fflush(stdout) != 0;
}
