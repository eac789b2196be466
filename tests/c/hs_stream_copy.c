// Hyperscan's API: copying, compressing and expanding streams.

#include "hs_client.h"

static const char REGEX[] = "a[^!]*b|z$";
static hs_database_t *other_db;
static hs_scratch_t *other_scratch;
static char packed[4096];
static size_t length;

static hs_stream_t *stream_after(const char *input) {
    hs_stream_t *stream;
    OK(hs_open_stream(db, 0, &stream));
    OK(hs_scan_stream(stream, input, strlen(input), 0, scratch, record, NULL));
    return stream;
}

// Checks that a stream is where one is after ".a.z", and closes it.
static void close_as_original(hs_stream_t *stream) {
    OK(hs_scan_stream(stream, TEXT("bz"), scratch, record, NULL));
    OK(hs_close_stream(stream, scratch, record, NULL));
    CHECK_LOG("0@5 0@6");
}

static void copies(hs_stream_t *original) {
    hs_stream_t *copy;
    OK(hs_copy_stream(&copy, original));
    close_as_original(copy);

    copy = stream_after("z");
    OK(hs_reset_and_copy_stream(copy, original, scratch, record, STOP));
    CHECK_LOG("0@1");
    close_as_original(copy);
    copy = stream_after("z");
    INVALID(hs_reset_and_copy_stream(copy, original, NULL, record, NULL));
    INVALID(hs_reset_and_copy_stream(copy, NULL, scratch, record, NULL));
    INVALID(hs_reset_and_copy_stream(copy, copy, scratch, record, NULL));
    OK(hs_reset_and_copy_stream(copy, original, NULL, NULL, NULL));
    close_as_original(copy);

    OK(hs_open_stream(other_db, 0, &copy));
    INVALID(hs_reset_and_copy_stream(copy, original, scratch, record, NULL));
    OK(hs_close_stream(copy, NULL, NULL, NULL));
    INVALID(hs_reset_and_copy_stream(NULL, original, scratch, record, NULL));
    INVALID(hs_copy_stream(NULL, original));
    INVALID(hs_copy_stream(&copy, NULL));
    CHECK(copy == NULL);
}

static void compressing(hs_stream_t *original) {
    size_t needed;
    CHECK_EQUAL(hs_compress_stream(original, NULL, 0, &needed), HS_INSUFFICIENT_SPACE);
    packed[needed - 1] = '!';
    CHECK_EQUAL(hs_compress_stream(original, packed, needed - 1, &length), HS_INSUFFICIENT_SPACE);
    CHECK(length == needed && packed[needed - 1] == '!');
    INVALID(hs_compress_stream(original, NULL, needed, &length));
    INVALID(hs_compress_stream(original, packed, needed, NULL));
    INVALID(hs_compress_stream(NULL, packed, needed, &length));
    OK(hs_compress_stream(original, packed, needed, &length));
    CHECK_EQUAL(length, needed);
}

static void expanding(void) {
    hs_stream_t *copy;
    OK(hs_expand_stream(db, &copy, packed, length));
    close_as_original(copy);
    OK(hs_expand_stream(db, &copy, packed, sizeof packed));
    close_as_original(copy);

    copy = stream_after("z");
    INVALID(hs_reset_and_expand_stream(copy, NULL, length, scratch, record, NULL));
    INVALID(hs_reset_and_expand_stream(copy, packed, length, NULL, record, NULL));
    OK(hs_reset_and_expand_stream(copy, packed, length, scratch, record, STOP));
    CHECK_LOG("0@1");
    OK(hs_reset_and_expand_stream(copy, packed, length, NULL, NULL, NULL));
    close_as_original(copy);

    INVALID(hs_reset_and_expand_stream(NULL, packed, length, scratch, record, NULL));
    INVALID(hs_expand_stream(NULL, &copy, packed, length));
    INVALID(hs_expand_stream(db, NULL, packed, length));
    INVALID(hs_expand_stream(db, &copy, NULL, length));

    hs_database_t *twin;
    OK(hs_compile(REGEX, 0, HS_MODE_STREAM, NULL, &twin, &error));
    OK(hs_expand_stream(twin, &copy, packed, length));
    close_as_original(copy);
    OK(hs_free_database(twin));
    OK(hs_compile(REGEX, 0, HS_MODE_BLOCK, NULL, &twin, &error));
    CHECK_EQUAL(hs_expand_stream(twin, &copy, packed, length), HS_DB_MODE_ERROR);
    OK(hs_free_database(twin));
}

static void a_stopped_stream_stays_stopped(void) {
    hs_stream_t *stopped = stream_after(""), *copies[2];
    char bytes[sizeof packed];
    size_t count;
    CHECK_EQUAL(hs_scan_stream(stopped, TEXT("ab"), scratch, record, STOP), HS_SCAN_TERMINATED);
    OK(hs_copy_stream(&copies[0], stopped));
    OK(hs_compress_stream(stopped, bytes, sizeof bytes, &count));
    OK(hs_expand_stream(db, &copies[1], bytes, count));
    for (size_t i = 0; i < COUNT(copies); i++) {
        CHECK_EQUAL(hs_scan_stream(copies[i], TEXT("b"), scratch, record, NULL),
                    HS_SCAN_TERMINATED);
        OK(hs_close_stream(copies[i], scratch, record, NULL));
    }
    OK(hs_close_stream(stopped, scratch, record, NULL));
    CHECK_LOG("0@2");
}

// Hyperscan leaves these undefined.
static void bad_bytes_change_nothing(hs_stream_t *original) {
    hs_stream_t *none;
    INVALID(hs_expand_stream(other_db, &none, packed, length));
    for (size_t count = 0; count < length; count++) {
        INVALID(hs_expand_stream(db, &none, packed, count));
        INVALID(hs_reset_and_expand_stream(original, packed, count, scratch, record, NULL));
    }
    for (size_t bit = 0; bit < 8 * length; bit++) {
        packed[bit / 8] ^= 1 << bit % 8;
        INVALID(hs_expand_stream(db, &none, packed, length));
        INVALID(hs_reset_and_expand_stream(original, packed, length, scratch, record, NULL));
        packed[bit / 8] ^= 1 << bit % 8;
    }
    CHECK(none == NULL);
}

static int close_the_stream(unsigned id, unsigned long long from, unsigned long long to,
                            unsigned flags, void *stream) {
    OK(hs_scan_stream(stream, TEXT("!!"), other_scratch, record, NULL));
    OK(hs_close_stream(stream, NULL, NULL, NULL));
    return record(id, from, to, flags, NULL);
}

static int free_the_bytes(unsigned id, unsigned long long from, unsigned long long to,
                          unsigned flags, void *bytes) {
    // The write is volatile, since a plain one before a `free` is optimized away.
    for (size_t at = 0; at < length; at++) ((volatile char *)bytes)[at] = '\xff';
    free(bytes);
    return record(id, from, to, flags, NULL);
}

// The copy is of the source as it was when the call began. Hyperscan leaves this undefined.
static void the_handler_may_destroy_the_source(void) {
    OK(hs_clone_scratch(scratch, &other_scratch));
    hs_stream_t *copy = stream_after("z"), *source = stream_after(".a.z");
    OK(hs_reset_and_copy_stream(copy, source, scratch, close_the_stream, source));
    CHECK_LOG("0@1");
    close_as_original(copy);

    char *bytes = memcpy(malloc(length), packed, length);
    copy = stream_after("z");
    OK(hs_reset_and_expand_stream(copy, bytes, length, scratch, free_the_bytes, bytes));
    CHECK_LOG("0@1");
    close_as_original(copy);
    OK(hs_free_scratch(other_scratch));
}

int main(int argc, char **argv) {
    const int is_dragnet = runs_on_dragnet(argc, argv);
    OK(hs_compile("a[^!]*c|z$", 0, HS_MODE_STREAM, NULL, &other_db, &error));
    OK(compile(REGEX, 0, HS_MODE_STREAM));
    OK(hs_alloc_scratch(other_db, &scratch));
    OK(hs_alloc_scratch(db, &scratch));
    hs_stream_t *original = stream_after(".a.z");
    copies(original);
    compressing(original);
    expanding();
    a_stopped_stream_stays_stopped();
    if (is_dragnet) bad_bytes_change_nothing(original);
    if (is_dragnet) the_handler_may_destroy_the_source();
    close_as_original(original);
    OK(hs_free_scratch(scratch));
    OK(hs_free_database(db));
    OK(hs_free_database(other_db));
    return summary("hs_stream_copy");
}
