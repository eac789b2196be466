// What the tests of dragnet.h share.

#ifndef NATIVE_H
#define NATIVE_H

#include "check.h"
#include <dragnet.h>

#define OK(call) CHECK_EQUAL(call, DRAGNET_OK)
// The data and length arguments for a string literal.
#define TEXT(literal) literal, sizeof(literal) - 1

static inline int record(const dragnet_match *match, void *context) {
    (void)context;
    log_match(match->id, match->end);
    return 0;
}

static inline int record_and_stop(const dragnet_match *match, void *context) {
    return record(match, context) - 1;
}

// A database of one regex with id 1.
static inline dragnet_database *database_of(const char *regex, uint32_t mode) {
    const dragnet_pattern pattern = dragnet_regex(1, regex, 0);
    const dragnet_options options = {.size = sizeof options, .mode = mode};
    dragnet_database *database;
    OK(dragnet_compile(&pattern, 1, &options, &database, NULL));
    return database;
}

// A stream database that needs a larger scratch than any of one short regex. Pattern n matches
// "<n>", any text, and "!".
static inline dragnet_database *large_database(void) {
    static char texts[2000][24];
    static dragnet_pattern patterns[COUNT(texts)];
    for (unsigned id = 0; id < COUNT(texts); id++) {
        snprintf(texts[id], sizeof texts[id], "<%u>.*!", id);
        patterns[id] = dragnet_regex(id, texts[id], DRAGNET_SINGLE_MATCH);
    }
    const dragnet_options options = {.size = sizeof options, .mode = DRAGNET_MODE_STREAM};
    dragnet_database *database;
    OK(dragnet_compile(patterns, COUNT(patterns), &options, &database, NULL));
    return database;
}

static inline dragnet_scratch *scratch_for(const dragnet_database *database) {
    dragnet_scratch *scratch;
    OK(dragnet_scratch_new(database, &scratch));
    return scratch;
}

static inline dragnet_stream *stream_of(const dragnet_database *database) {
    dragnet_stream *stream;
    OK(dragnet_stream_open(database, &stream));
    return stream;
}

#endif
