// Which calls allocate, whether the reported sizes are true, and what happens without memory.
// The linker sends the static library's calls of the allocator through the wrappers here.

#include "native.h"

static size_t allocations, last_size;
static int exhausted;

static int may_allocate(size_t size) {
    allocations++;
    last_size = size;
    return !exhausted;
}

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);

void *__wrap_malloc(size_t size) { return may_allocate(size) ? __real_malloc(size) : NULL; }

void *__wrap_calloc(size_t count, size_t size) {
    return may_allocate(count * size) ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *old, size_t size) {
    return may_allocate(size) ? __real_realloc(old, size) : NULL;
}

int main(void) {
    size_t size;
    dragnet_database *small = database_of("!", DRAGNET_MODE_BLOCK), *large = large_database();
    OK(dragnet_database_size(large, &size));
    CHECK_EQUAL(size, last_size);

    allocations = 0;
    dragnet_scratch *scratch = scratch_for(large);
    OK(dragnet_scratch_size(scratch, &size));
    CHECK(allocations == 1 && size == last_size);
    dragnet_stream *stream = stream_of(large);
    OK(dragnet_stream_size(large, &size));
    CHECK(allocations == 2 && size == last_size);
    dragnet_scratch *too_small = scratch_for(small);
    dragnet_database *vectored = database_of("a.*b", DRAGNET_MODE_VECTORED);
    OK(dragnet_scratch_grow(vectored, &scratch));
    dragnet_stream *twin = stream_of(large);

    exhausted = 1;
    dragnet_scratch *no_scratch = scratch, *kept = too_small;
    dragnet_stream *no_stream = stream;
    CHECK_EQUAL(dragnet_scratch_new(large, &no_scratch), DRAGNET_ERROR_NO_MEMORY);
    CHECK_EQUAL(dragnet_scratch_clone(scratch, &no_scratch), DRAGNET_ERROR_NO_MEMORY);
    CHECK_EQUAL(dragnet_scratch_grow(large, &kept), DRAGNET_ERROR_NO_MEMORY);
    CHECK_EQUAL(dragnet_stream_open(large, &no_stream), DRAGNET_ERROR_NO_MEMORY);
    CHECK_EQUAL(dragnet_stream_clone(stream, &no_stream), DRAGNET_ERROR_NO_MEMORY);
    CHECK(no_scratch == NULL && no_stream == NULL && kept == too_small);

    allocations = 0;
    OK(dragnet_scan(small, too_small, TEXT("!"), record, NULL));
    OK(dragnet_scan(large, scratch, TEXT("<5> !"), record, NULL));
    OK(dragnet_stream_feed(stream, scratch, TEXT("<6>"), record, NULL));
    OK(dragnet_stream_feed(stream, scratch, TEXT("!"), record, NULL));
    OK(dragnet_stream_copy(stream, twin));
    char packed[512];
    OK(dragnet_stream_compress(twin, packed, sizeof packed, &size));
    const dragnet_buffer buffers[] = {{TEXT("a")}, {TEXT("b")}};
    OK(dragnet_scan_vectored(vectored, scratch, buffers, 2, record, NULL));
    OK(dragnet_stream_close(twin, NULL, NULL, NULL));
    OK(dragnet_stream_reset(stream, scratch, record, NULL));
    OK(dragnet_stream_close(stream, scratch, record, NULL));
    CHECK_LOG("1@1 5@5 6@4 1@2");
    CHECK_EQUAL(allocations, 0);
    exhausted = 0;

    OK(dragnet_scratch_free(too_small));
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_database_free(vectored));
    OK(dragnet_database_free(small));
    OK(dragnet_database_free(large));
    return summary("memory");
}
