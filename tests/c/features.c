// The flags and fields of dragnet.h that shape what is reported, in each mode.

#include "native.h"
#include <inttypes.h>

static int record_start(const dragnet_match *match, void *context) {
    record(match, context);
    const size_t used = strlen(match_log);
    snprintf(match_log + used, sizeof match_log - used, "<%" PRIu64, match->start);
    return 0;
}

// Logs the matches as id@end<start. The input is cut in two where the mode allows.
static void match(const dragnet_pattern *patterns, size_t count, uint32_t mode, const char *input) {
    const dragnet_options options = {.size = sizeof options, .mode = mode};
    const size_t length = strlen(input), half = length / 2;
    const dragnet_buffer buffers[] = {{input, half}, {input + half, length - half}};
    dragnet_database *database;
    OK(dragnet_compile(patterns, count, &options, &database, NULL));
    dragnet_scratch *scratch = scratch_for(database);
    if (mode == DRAGNET_MODE_BLOCK) {
        OK(dragnet_scan(database, scratch, input, length, record_start, NULL));
    } else if (mode == DRAGNET_MODE_VECTORED) {
        OK(dragnet_scan_vectored(database, scratch, buffers, COUNT(buffers), record_start, NULL));
    } else {
        dragnet_stream *stream = stream_of(database);
        for (const dragnet_buffer *next = buffers; next < buffers + COUNT(buffers); next++)
            OK(dragnet_stream_feed(stream, scratch, next->data, next->length, record_start, NULL));
        OK(dragnet_stream_close(stream, scratch, record_start, NULL));
    }
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_database_free(database));
}

static void in_mode(uint32_t mode) {
    dragnet_pattern pattern = dragnet_regex(1, "a+", DRAGNET_START_OF_MATCH);
    match(&pattern, 1, mode, ".aa.a");
    CHECK_LOG("1@2<1 1@3<1 1@5<4");
    pattern.flags = 0;
    pattern.min_length = 2;
    match(&pattern, 1, mode, ".aa.a");
    CHECK_LOG("1@3<0");

    pattern = dragnet_literal(1, TEXT("abc!"), 0);
    pattern.edit_distance = 1;
    match(&pattern, 1, mode, "ac! axc!");
    CHECK_LOG("1@3<0 1@8<0");
    pattern.edit_distance = 0;
    pattern.hamming_distance = 1;
    match(&pattern, 1, mode, "ac! axc!");
    CHECK_LOG("1@8<0");

    pattern = dragnet_regex(1, "(ab|cd)=\\1", DRAGNET_PREFILTER);
    match(&pattern, 1, mode, "ab=x cd=cd");
    CHECK_LOG("1@10<0");

    const dragnet_pattern patterns[] = {
        dragnet_regex(1, "a", DRAGNET_QUIET),
        dragnet_regex(2, "b", 0),
        dragnet_regex(3, "1 & 2", DRAGNET_COMBINATION),
    };
    match(patterns, COUNT(patterns), mode, "b..a");
    CHECK_LOG("2@1<0 3@4<0");
}

int main(void) {
    in_mode(DRAGNET_MODE_BLOCK);
    in_mode(DRAGNET_MODE_STREAM);
    in_mode(DRAGNET_MODE_VECTORED);
    return summary("features");
}
