// A caller's mistakes: null arguments, handles of the wrong type, and handles that are in use.

#include "native.h"
#include <pthread.h>

static dragnet_database *database;
static dragnet_scratch *scratch;
static dragnet_stream *stream;

// Passes `bad` wherever a database goes.
static void as_database(void *bad, dragnet_status wanted) {
    size_t size;
    dragnet_scratch *new_scratch = scratch, *kept = scratch;
    dragnet_stream *new_stream = stream;
    CHECK_EQUAL(dragnet_database_size(bad, &size), wanted);
    CHECK_EQUAL(dragnet_stream_size(bad, &size), wanted);
    CHECK_EQUAL(dragnet_scratch_new(bad, &new_scratch), wanted);
    CHECK_EQUAL(dragnet_scratch_grow(bad, &kept), wanted);
    CHECK_EQUAL(dragnet_stream_open(bad, &new_stream), wanted);
    CHECK(new_scratch == NULL && new_stream == NULL && kept == scratch);
    CHECK_EQUAL(dragnet_scan(bad, scratch, TEXT("a"), record, NULL), wanted);
    CHECK_EQUAL(dragnet_database_free(bad), bad ? wanted : DRAGNET_OK);
}

static void as_scratch(void *bad, dragnet_status wanted) {
    size_t size;
    dragnet_scratch *clone = scratch, *kept = bad;
    CHECK_EQUAL(dragnet_scratch_size(bad, &size), wanted);
    CHECK_EQUAL(dragnet_scratch_clone(bad, &clone), wanted);
    CHECK_EQUAL(dragnet_scratch_grow(database, &kept), wanted);
    CHECK(clone == NULL && kept == bad);
    CHECK_EQUAL(dragnet_scan(database, bad, TEXT("a"), record, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_feed(stream, bad, TEXT("a"), record, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_reset(stream, bad, record, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_close(stream, bad, record, NULL), wanted);
    CHECK_EQUAL(dragnet_scratch_free(bad), bad ? wanted : DRAGNET_OK);
}

static void as_stream(void *bad, dragnet_status wanted) {
    CHECK_EQUAL(dragnet_stream_feed(bad, scratch, TEXT("a"), record, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_reset(bad, scratch, record, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_reset(bad, NULL, NULL, NULL), wanted);
    CHECK_EQUAL(dragnet_stream_close(bad, scratch, record, NULL), bad ? wanted : DRAGNET_OK);
    CHECK_EQUAL(dragnet_stream_close(bad, NULL, NULL, NULL), bad ? wanted : DRAGNET_OK);
}

static void bad_handles(void) {
    as_database(NULL, DRAGNET_ERROR_NULL);
    as_scratch(NULL, DRAGNET_ERROR_NULL);
    as_stream(NULL, DRAGNET_ERROR_NULL);

    uint64_t zeros[2] = {0};
    void *const handles[] = {database, scratch, stream, zeros, (char *)zeros + 1};
    for (size_t i = 0; i < COUNT(handles); i++) {
        if (handles[i] != database) as_database(handles[i], DRAGNET_ERROR_HANDLE);
        if (handles[i] != scratch) as_scratch(handles[i], DRAGNET_ERROR_HANDLE);
        if (handles[i] != stream) as_stream(handles[i], DRAGNET_ERROR_HANDLE);
    }
    CHECK_LOG("");
}

static void other_nulls(void) {
    const dragnet_status null = DRAGNET_ERROR_NULL;
    CHECK_EQUAL(dragnet_database_size(database, NULL), null);
    CHECK_EQUAL(dragnet_scratch_size(scratch, NULL), null);
    CHECK_EQUAL(dragnet_stream_size(database, NULL), null);
    CHECK_EQUAL(dragnet_scratch_new(database, NULL), null);
    CHECK_EQUAL(dragnet_scratch_grow(database, NULL), null);
    CHECK_EQUAL(dragnet_scratch_clone(scratch, NULL), null);
    CHECK_EQUAL(dragnet_stream_open(database, NULL), null);
    CHECK_EQUAL(dragnet_scan(database, scratch, NULL, 1, record, NULL), null);
    CHECK_EQUAL(dragnet_scan(database, scratch, TEXT("a"), NULL, NULL), null);
    CHECK_EQUAL(dragnet_stream_feed(stream, scratch, NULL, 1, record, NULL), null);
    CHECK_EQUAL(dragnet_stream_feed(stream, scratch, TEXT("a"), NULL, NULL), null);
}

static void wrong_mode(void) {
    dragnet_database *blocks_only = database_of("a", DRAGNET_MODE_BLOCK);
    dragnet_stream *none = stream;
    size_t size;
    CHECK_EQUAL(dragnet_stream_size(blocks_only, &size), DRAGNET_ERROR_MODE);
    CHECK_EQUAL(dragnet_stream_open(blocks_only, &none), DRAGNET_ERROR_MODE);
    CHECK(none == NULL);
    OK(dragnet_database_free(blocks_only));
}

// Tries everything on the scratch and the stream while a call is inside both.
static void *intrude(void *unused) {
    dragnet_status busy = DRAGNET_ERROR_SCRATCH_BUSY;
    dragnet_stream *idle = stream_of(database);
    CHECK_EQUAL(dragnet_scan(database, scratch, TEXT("a"), record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_feed(idle, scratch, TEXT("a"), record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_reset(idle, scratch, record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_close(idle, scratch, record, NULL), busy);
    CHECK_EQUAL(dragnet_scratch_grow(database, &scratch), busy);
    CHECK_EQUAL(dragnet_scratch_free(scratch), busy);

    dragnet_scratch *clone;
    OK(dragnet_scratch_clone(scratch, &clone));
    busy = DRAGNET_ERROR_STREAM_BUSY;
    CHECK_EQUAL(dragnet_stream_feed(stream, clone, TEXT("a"), record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_reset(stream, clone, record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_reset(stream, NULL, NULL, NULL), busy);
    CHECK_EQUAL(dragnet_stream_close(stream, clone, record, NULL), busy);
    CHECK_EQUAL(dragnet_stream_close(stream, NULL, NULL, NULL), busy);

    OK(dragnet_stream_feed(idle, clone, TEXT("........a"), record, NULL));
    OK(dragnet_stream_close(idle, clone, record, NULL));
    OK(dragnet_scratch_free(clone));
    return unused;
}

static int intrude_from_here_and_from_a_thread(const dragnet_match *match, void *context) {
    pthread_t thread;
    intrude(NULL);
    CHECK(pthread_create(&thread, NULL, intrude, NULL) == 0 && pthread_join(thread, NULL) == 0);
    return record(match, context);
}

static void handles_in_use(void) {
    const dragnet_callback callback = intrude_from_here_and_from_a_thread;
    OK(dragnet_stream_feed(stream, scratch, TEXT("aaz"), callback, NULL));
    CHECK_LOG("1@9 1@9 1@1 1@9 1@9 1@2");
    OK(dragnet_stream_close(stream, scratch, callback, NULL));
    CHECK_LOG("1@9 1@9 1@3");
}

static int count(const dragnet_match *match, void *context) {
    (void)match;
    ++*(unsigned *)context;
    return 0;
}

// Each scan must either have the scratch to itself or be refused.
static void *compete(void *wrong_results) {
    for (int round = 0; round < 100000; round++) {
        unsigned matches = 0;
        dragnet_status status = dragnet_scan(database, scratch, TEXT("a.a.a.z"), count, &matches);
        *(unsigned *)wrong_results += status != (matches ? DRAGNET_OK : DRAGNET_ERROR_SCRATCH_BUSY);
        *(unsigned *)wrong_results += matches != 0 && matches != 4;
    }
    return NULL;
}

static void two_threads_race_for_one_scratch(void) {
    unsigned wrong_here = 0, wrong_there = 0;
    pthread_t thread;
    CHECK_EQUAL(pthread_create(&thread, NULL, compete, &wrong_there), 0);
    compete(&wrong_here);
    CHECK_EQUAL(pthread_join(thread, NULL), 0);
    CHECK_EQUAL(wrong_here + wrong_there, 0);
}

int main(void) {
    database = database_of("a|z$", DRAGNET_MODE_STREAM);
    scratch = scratch_for(database);
    stream = stream_of(database);
    bad_handles();
    other_nulls();
    wrong_mode();
    handles_in_use();
    two_threads_race_for_one_scratch();
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_database_free(database));
    return summary("misuse");
}
