// Finds matches that span the packets of a flow, without keeping the packets.

#include <dragnet.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { LOGIN, PASSWORD_FILE, LAST_WORD };
static const char *const NAMES[] = {"root login", "password file", "last word"};
static const char *const PACKETS[] = {"USER ro", "ot\r\nRETR /etc/pa", "sswd\r\n", "QUIT"};

static void check(dragnet_status status) {
    if (status < 0) {
        fprintf(stderr, "dragnet: %s\n", dragnet_status_text(status));
        exit(EXIT_FAILURE);
    }
}

static int on_match(const dragnet_match *match, void *context) {
    (void)context;
    printf("  %s, ends at offset %" PRIu64 "\n", NAMES[match->id], match->end);
    return 0;
}

int main(void) {
    const dragnet_pattern patterns[] = {
        dragnet_regex(LOGIN, "^user +root\\r\\n", DRAGNET_CASELESS),
        dragnet_literal(PASSWORD_FILE, "/etc/passwd", 11, 0),
        dragnet_regex(LAST_WORD, "\\w+$", 0), // Only the close can tell that this matches.
    };
    const dragnet_options options = {.size = sizeof options, .mode = DRAGNET_MODE_STREAM};
    dragnet_database *database;
    check(dragnet_compile(patterns, sizeof patterns / sizeof *patterns, &options, &database, NULL));

    dragnet_scratch *scratch; // One for each thread.
    dragnet_stream *stream;   // One for each flow.
    check(dragnet_scratch_new(database, &scratch));
    check(dragnet_stream_open(database, &stream));

    for (size_t i = 0; i < sizeof PACKETS / sizeof *PACKETS; i++) {
        printf("packet %zu\n", i + 1);
        check(dragnet_stream_feed(stream, scratch, PACKETS[i], strlen(PACKETS[i]), on_match, NULL));
    }
    puts("close");
    check(dragnet_stream_close(stream, scratch, on_match, NULL));

    check(dragnet_scratch_free(scratch));
    check(dragnet_database_free(database));
    return EXIT_SUCCESS;
}
