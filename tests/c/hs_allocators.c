// Hyperscan's API: which hook each object comes from, and what a failing hook leads to.

#include "hs_client.h"

enum { DATABASE, SCRATCH, STREAM, MISC, KINDS };
static int live[KINDS];
static size_t last_size;

#define COUNTING_HOOKS(kind)                                                                       \
    static void *allocate_##kind(size_t size) {                                                    \
        live[kind]++;                                                                              \
        return malloc(last_size = size);                                                           \
    }                                                                                              \
    static void free_##kind(void *memory) {                                                        \
        live[kind] -= memory != NULL;                                                              \
        free(memory);                                                                              \
    }
COUNTING_HOOKS(DATABASE)
COUNTING_HOOKS(SCRATCH)
COUNTING_HOOKS(STREAM)
COUNTING_HOOKS(MISC)

#define CHECK_LIVE(...) CHECK(memcmp(live, (int[KINDS]){__VA_ARGS__}, sizeof live) == 0)

static void *allocate_nothing(size_t size) {
    (void)size;
    return NULL;
}

static void *allocate_misaligned(size_t size) { return (char *)allocate_MISC(size + 4) + 4; }

static void free_misaligned(void *memory) { free_MISC((char *)memory - 4); }

static void each_kind_has_its_hooks(void) {
    size_t size, length;
    char *bytes, *text, packed[4096];
    hs_database_t *loaded;
    hs_scratch_t *clone;
    hs_stream_t *streams[3];
    hs_expr_info_t *info;
    OK(hs_set_database_allocator(allocate_DATABASE, free_DATABASE));
    OK(hs_set_scratch_allocator(allocate_SCRATCH, free_SCRATCH));
    OK(hs_set_stream_allocator(allocate_STREAM, free_STREAM));
    OK(hs_set_misc_allocator(allocate_MISC, free_MISC));

    OK(compile("a.*b", 0, HS_MODE_STREAM));
    OK(hs_database_size(db, &size));
    CHECK_EQUAL(size, last_size);
    OK(hs_alloc_scratch(db, &scratch));
    OK(hs_clone_scratch(scratch, &clone));
    OK(hs_scratch_size(clone, &size));
    CHECK_EQUAL(size, last_size);
    CHECK_LIVE(1, 2, 0, 0);
    OK(hs_open_stream(db, 0, &streams[0]));
    OK(hs_stream_size(db, &size));
    CHECK_EQUAL(size, last_size);
    OK(hs_copy_stream(&streams[1], streams[0]));
    OK(hs_compress_stream(streams[0], packed, sizeof packed, &length));
    OK(hs_expand_stream(db, &streams[2], packed, length));
    CHECK_LIVE(1, 2, 3, 0);
    OK(hs_serialize_database(db, &bytes, &length));
    OK(hs_deserialize_database(bytes, length, &loaded));
    OK(hs_database_info(db, &text));
    OK(hs_expression_info("a", 0, &info, &error));
    CHECK_LIVE(2, 2, 3, 3);
    free_MISC(bytes);
    free_MISC(text);
    free_MISC(info);

    for (size_t i = 0; i < COUNT(streams); i++) OK(hs_close_stream(streams[i], NULL, NULL, NULL));
    OK(hs_free_scratch(scratch));
    OK(hs_free_scratch(clone));
    OK(hs_free_database(db));
    OK(hs_free_database(loaded));
    CHECK_EQUAL(compile("a(", 0, HS_MODE_BLOCK), HS_COMPILER_ERROR);
    CHECK(live[MISC] > 0);
    OK(hs_free_compile_error(error));
    CHECK_LIVE(0, 0, 0, 0);
    scratch = NULL;
}

static void one_pair_serves_all_and_null_restores_malloc(void) {
    for (int hooked = 1; hooked >= 0; hooked--) {
        hs_stream_t *stream;
        OK(hs_set_allocator(hooked ? allocate_MISC : NULL, hooked ? free_MISC : NULL));
        OK(compile("a", 0, HS_MODE_STREAM));
        OK(hs_alloc_scratch(db, &scratch));
        OK(hs_open_stream(db, 0, &stream));
        CHECK_LIVE(0, 0, 0, 3 * hooked);
        OK(hs_close_stream(stream, NULL, NULL, NULL));
        OK(hs_free_scratch(scratch));
        OK(hs_free_database(db));
        scratch = NULL;
    }
}

// Hyperscan crashes on some of these if a hook gives null, and does not check a stream's alignment.
static void failing_hooks(hs_alloc_t allocate, hs_error_t wanted, int is_dragnet) {
    hs_database_t *good;
    hs_scratch_t *no_scratch = NULL;
    char *bytes, *text;
    size_t length, size;
    OK(hs_compile("a", 0, HS_MODE_STREAM, NULL, &good, &error));
    OK(hs_alloc_scratch(good, &scratch));
    OK(hs_serialize_database(good, &bytes, &length));

    OK(hs_set_allocator(allocate, free_misaligned));
    CHECK_EQUAL(compile("a", 0, HS_MODE_BLOCK), HS_COMPILER_ERROR);
    CHECK(db == NULL && *error->message);
    OK(hs_free_compile_error(error));
    CHECK_EQUAL(hs_alloc_scratch(good, &no_scratch), wanted);
    CHECK_EQUAL(hs_clone_scratch(scratch, &no_scratch), wanted);
    CHECK_EQUAL(hs_serialize_database(good, &text, &size), wanted);
    CHECK_EQUAL(hs_deserialize_database(bytes, length, &db), wanted);
    CHECK_EQUAL(hs_database_info(good, &text), wanted);
    CHECK_EQUAL(hs_serialized_database_info(bytes, length, &text), wanted);
    if (is_dragnet) {
        hs_stream_t *stream;
        hs_expr_info_t *info;
        CHECK_EQUAL(hs_open_stream(good, 0, &stream), wanted);
        REFUSED(hs_expression_info("a", 0, &info, &error), -1);
        CHECK_LIVE(0, 0, 0, 0);
    }
    OK(hs_set_allocator(NULL, NULL));

    free(bytes);
    OK(hs_free_scratch(scratch));
    OK(hs_free_database(good));
    scratch = NULL;
}

int main(int argc, char **argv) {
    const int is_dragnet = runs_on_dragnet(argc, argv);
    each_kind_has_its_hooks();
    one_pair_serves_all_and_null_restores_malloc();
    failing_hooks(allocate_misaligned, HS_BAD_ALLOC, is_dragnet);
    if (is_dragnet) failing_hooks(allocate_nothing, HS_NOMEM, is_dragnet);
    return summary("hs_allocators");
}
