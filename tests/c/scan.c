// Blocks, streams and scratches in proper use, and the texts that the library gives.

#include "native.h"

static void versions_and_status_texts(void) {
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", DRAGNET_VERSION_MAJOR, DRAGNET_VERSION_MINOR,
             DRAGNET_VERSION_PATCH);
    CHECK(strcmp(dragnet_version(), version) == 0 && strcmp(DRAGNET_VERSION, version) == 0);

    // Each status has a text of its own. The first number past them gives the unknown one's.
    for (int one = DRAGNET_ERROR_NO_ROOM; one <= DRAGNET_STOPPED; one++) {
        int twins = 0;
        for (int other = one + 1; other <= DRAGNET_STOPPED + 1; other++)
            twins += strcmp(dragnet_status_text(one), dragnet_status_text(other)) == 0;
        CHECK_EQUAL(twins, 0);
    }
    CHECK(strstr(dragnet_status_text(INT32_MIN), "unknown"));
}

static int copy_match(const dragnet_match *match, void *context) {
    *(dragnet_match *)context = *match;
    return 0;
}

static void blocks(uint32_t mode) {
    dragnet_database *database = database_of("ab|^$", mode);
    dragnet_scratch *scratch = scratch_for(database);
    CHECK_EQUAL(dragnet_scan(database, scratch, TEXT("abab"), record_and_stop, NULL),
                DRAGNET_STOPPED);
    CHECK_LOG("1@2");
    OK(dragnet_scan(database, scratch, TEXT("abab"), record, NULL));
    CHECK_LOG("1@2 1@4");
    OK(dragnet_scan(database, scratch, NULL, 0, record, NULL));
    CHECK_LOG("1@0");

    dragnet_match match = {0};
    OK(dragnet_scan(database, scratch, TEXT("..ab"), copy_match, &match));
    CHECK(match.size == sizeof match && match.id == 1 && match.end == 4);
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_database_free(database));
}

static void streams(void) {
    dragnet_database *database = database_of("abc|x$", DRAGNET_MODE_STREAM);
    dragnet_scratch *scratch = scratch_for(database), *other = scratch_for(database);
    dragnet_stream *stream = stream_of(database), *second = stream_of(database);

    // Streams are independent of each other and of the scratch.
    OK(dragnet_stream_feed(stream, scratch, TEXT("a"), record, NULL));
    OK(dragnet_stream_feed(second, scratch, TEXT("bc ab"), record, NULL));
    OK(dragnet_stream_feed(stream, scratch, NULL, 0, record, NULL));
    CHECK_LOG("");
    OK(dragnet_stream_feed(stream, other, TEXT("bcx"), record, NULL));
    CHECK_LOG("1@3");
    OK(dragnet_stream_reset(stream, scratch, record, NULL));
    CHECK_LOG("1@4");

    // The newline is held back, since the end would put a match before it.
    OK(dragnet_stream_feed(stream, scratch, TEXT("x\n"), record, NULL));
    CHECK_LOG("");
    CHECK_EQUAL(dragnet_stream_reset(stream, scratch, record_and_stop, NULL), DRAGNET_STOPPED);
    CHECK_LOG("1@1");

    // A stop lasts until the reset.
    CHECK_EQUAL(dragnet_stream_feed(stream, scratch, TEXT("abcabcx"), record_and_stop, NULL),
                DRAGNET_STOPPED);
    CHECK_EQUAL(dragnet_stream_feed(stream, scratch, TEXT("abcx"), record, NULL), DRAGNET_STOPPED);
    CHECK(dragnet_stream_reset(stream, scratch, record, NULL) >= 0);
    CHECK_LOG("1@3");

    // A reset without a callback drops what waits, and what has begun.
    OK(dragnet_stream_feed(stream, scratch, TEXT("x"), record, NULL));
    OK(dragnet_stream_reset(stream, NULL, NULL, NULL));
    OK(dragnet_stream_reset(second, NULL, NULL, NULL));
    OK(dragnet_stream_feed(second, scratch, TEXT("cx"), record, NULL));
    OK(dragnet_stream_close(stream, scratch, record, NULL));
    CHECK_LOG("");
    CHECK_EQUAL(dragnet_stream_close(second, scratch, record_and_stop, NULL), DRAGNET_STOPPED);
    CHECK_LOG("1@2");

    OK(dragnet_stream_close(stream_of(database), NULL, NULL, NULL));
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_scratch_free(other));
    OK(dragnet_database_free(database));
}

static void vectors(void) {
    dragnet_database *database = database_of("ab|z$", DRAGNET_MODE_VECTORED);
    dragnet_scratch *scratch = scratch_for(database);
    dragnet_buffer buffers[] = {{TEXT("aba")}, {NULL, 0}, {TEXT("bz")}};
    CHECK_EQUAL(dragnet_scan_vectored(database, scratch, buffers, 3, record_and_stop, NULL),
                DRAGNET_STOPPED);
    CHECK_LOG("1@2");
    OK(dragnet_scan_vectored(database, scratch, buffers, 3, record, NULL));
    CHECK_LOG("1@2 1@4 1@5");
    OK(dragnet_scan(database, scratch, TEXT("abz"), record, NULL));
    CHECK_LOG("1@2 1@3");
    OK(dragnet_scan_vectored(database, scratch, NULL, 0, record, NULL));

    const dragnet_status null = DRAGNET_ERROR_NULL, mode = DRAGNET_ERROR_MODE;
    dragnet_database *for_streams = database_of("ab|z$", DRAGNET_MODE_STREAM);
    dragnet_scratch *without_state = scratch_for(for_streams);
    dragnet_stream *stream;
    CHECK_EQUAL(dragnet_stream_open(database, &stream), mode);
    CHECK_EQUAL(dragnet_scan_vectored(for_streams, scratch, buffers, 3, record, NULL), mode);
    CHECK_EQUAL(dragnet_scan_vectored(database, without_state, buffers, 3, record, NULL),
                DRAGNET_ERROR_WRONG_SCRATCH);
    CHECK_EQUAL(dragnet_scan_vectored(database, scratch, NULL, 1, record, NULL), null);
    CHECK_EQUAL(dragnet_scan_vectored(database, scratch, buffers, 3, NULL, NULL), null);
    buffers[1].length = 1;
    CHECK_EQUAL(dragnet_scan_vectored(database, scratch, buffers, 3, record, NULL), null);
    CHECK_LOG("");
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_scratch_free(without_state));
    OK(dragnet_database_free(database));
    OK(dragnet_database_free(for_streams));
}

static size_t size_of(const dragnet_scratch *scratch) {
    size_t size;
    OK(dragnet_scratch_size(scratch, &size));
    return size;
}

static void growing_and_cloning(void) {
    dragnet_database *small = database_of("!", DRAGNET_MODE_BLOCK), *large = large_database();
    dragnet_scratch *scratch = scratch_for(small), *clone;
    dragnet_stream *stream = stream_of(large);
    const size_t first_size = size_of(scratch);

    const dragnet_status wrong = DRAGNET_ERROR_WRONG_SCRATCH;
    CHECK_EQUAL(dragnet_scan(large, scratch, TEXT("<7>!"), record, NULL), wrong);
    CHECK_EQUAL(dragnet_stream_feed(stream, scratch, TEXT("<7>!"), record, NULL), wrong);
    CHECK_EQUAL(dragnet_stream_reset(stream, scratch, record, NULL), wrong);
    CHECK_EQUAL(dragnet_stream_close(stream, scratch, record, NULL), wrong);
    CHECK_LOG("");

    OK(dragnet_scratch_grow(large, &scratch));
    CHECK(size_of(scratch) > first_size);
    const dragnet_scratch *grown = scratch;
    OK(dragnet_scratch_grow(small, &scratch));
    CHECK(scratch == grown);

    OK(dragnet_scratch_clone(scratch, &clone));
    CHECK_EQUAL(size_of(clone), size_of(scratch));
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_scan(small, clone, TEXT("<7>!"), record, NULL));
    OK(dragnet_scan(large, clone, TEXT("<7>!"), record, NULL));
    OK(dragnet_stream_feed(stream, clone, TEXT("<1999>!"), record, NULL));
    OK(dragnet_stream_close(stream, clone, record, NULL));
    CHECK_LOG("1@4 7@4 1999@7");

    OK(dragnet_scratch_free(clone));
    OK(dragnet_database_free(small));
    OK(dragnet_database_free(large));
}

int main(void) {
    versions_and_status_texts();
    blocks(DRAGNET_MODE_BLOCK);
    blocks(DRAGNET_MODE_STREAM);
    streams();
    vectors();
    growing_and_cloning();
    return summary("scan");
}
