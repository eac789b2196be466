// Hyperscan's API: compiling, scanning, scratches, and a client's mistakes.

#include "hs_client.h"

static hs_database_t *block_db, *stream_db;

// Compiles "zz", and "ab" with the extended parameters.
static hs_error_t compile_ext(hs_expr_ext_t ext) {
    const char *regexes[] = {"zz", "ab"};
    const hs_expr_ext_t *exts[] = {NULL, &ext};
    return hs_compile_ext_multi(regexes, NULL, NULL, exts, 2, HS_MODE_BLOCK, NULL, &db, &error);
}

static void flags_have_their_meaning(void) {
    static const struct {
        unsigned flags;
        const char *regex, *input, *matches;
    } cases[] = {
        {0, "a.b|^c|D", "a\nb\ncd", ""},
        {HS_FLAG_DOTALL, "a.b|^c|D", "a\nb\ncd", "0@3"},
        {HS_FLAG_MULTILINE, "a.b|^c|D", "a\nb\ncd", "0@5"},
        {HS_FLAG_CASELESS, "a.b|^c|D", "a\nb\ncd", "0@6"},
        {HS_FLAG_SINGLEMATCH, "a", "aa", "0@1"},
        {HS_FLAG_ALLOWEMPTY, "a*", "b", "0@0 0@1"},
        {HS_FLAG_UTF8, "^\\W$", "\xc3\xa9", "0@2"},
        {HS_FLAG_UTF8 | HS_FLAG_UCP, "^\\w$", "\xc3\xa9", "0@2"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        hs_error_t status = compile(cases[i].regex, cases[i].flags, HS_MODE_BLOCK);
        scan_once(status, cases[i].input, strlen(cases[i].input), 0);
        CHECK_LOG(cases[i].matches);
    }
}

static void each_way_to_compile(void) {
    const char *texts[] = {"a.", "b\0"};
    const unsigned flags[] = {0, HS_FLAG_CASELESS}, ids[] = {7, 9}, mode = HS_MODE_BLOCK;
    const size_t lengths[] = {2, 2};
    scan_once(hs_compile_multi(texts, flags, ids, 2, mode, NULL, &db, &error), TEXT("axBa.B\0"));
    CHECK_LOG("7@2 9@3 7@5 9@6");
    scan_once(hs_compile_multi(texts, NULL, NULL, 2, mode, NULL, &db, &error), TEXT("axBb"));
    CHECK_LOG("0@2 0@4");
    scan_once(hs_compile_lit_multi(texts, flags, ids, lengths, 2, mode, NULL, &db, &error),
              TEXT("axBa.B\0"));
    CHECK_LOG("7@5 9@7");
    scan_once(hs_compile_lit("\0(", 0, 2, mode, NULL, &db, &error), TEXT("(\0("));
    CHECK_LOG("0@3");

    hs_expr_ext_t ext = {.min_offset = 4, .max_offset = 6, .min_length = 9, .edit_distance = 1};
    static const char *const matches[] = {"0@2 0@4 0@6 0@8", "0@4 0@6 0@8", "0@2 0@4 0@6",
                                          "0@4 0@6"};
    for (ext.flags = 0; ext.flags < COUNT(matches); ext.flags++) {
        scan_once(compile_ext(ext), TEXT("abababab"));
        CHECK_LOG(matches[ext.flags]);
    }
    scan_once(compile_ext((hs_expr_ext_t){.flags = HS_EXT_FLAG_EDIT_DISTANCE}), TEXT("ab ax"));
    CHECK_LOG("0@2");
}

static void compile_errors(void) {
    const char *texts[] = {"fine", "a(", "b)"};
    const unsigned mode = HS_MODE_BLOCK;
    REFUSED(hs_compile_multi(texts, NULL, NULL, 3, mode, NULL, &db, &error), 1);
    REFUSED(compile("a*", 0, mode), 0);
    REFUSED(compile("(a)\\1", 0, mode), 0);
    REFUSED(compile("a(?=b)", 0, mode), 0);
    REFUSED(compile("a", 1u << 20, mode), 0);
    REFUSED(hs_compile_lit("a", HS_FLAG_DOTALL, 1, mode, NULL, &db, &error), 0);
    REFUSED(compile_ext((hs_expr_ext_t){.flags = 1u << 9}), 1);
    REFUSED(compile_ext((hs_expr_ext_t){.flags = 3, .min_offset = 5, .max_offset = 4}), 1);

    REFUSED(compile(NULL, 0, mode), -1);
    REFUSED(hs_compile_lit(NULL, 0, 1, mode, NULL, &db, &error), -1);
    REFUSED(hs_compile_multi(NULL, NULL, NULL, 1, mode, NULL, &db, &error), -1);
    REFUSED(hs_compile_multi(texts, NULL, NULL, 0, mode, NULL, &db, &error), -1);
    REFUSED(hs_compile_lit_multi(texts, NULL, NULL, NULL, 1, mode, NULL, &db, &error), -1);
    REFUSED(hs_compile("a", 0, mode, NULL, NULL, &error), -1);
    CHECK_EQUAL(hs_compile("a", 0, mode, NULL, &db, NULL), HS_COMPILER_ERROR);

    REFUSED(compile("a", 0, 0), -1);
    REFUSED(compile("a", 0, HS_MODE_BLOCK | HS_MODE_STREAM), -1);
    REFUSED(compile("a", 0, HS_MODE_BLOCK | 1u << 8), -1);
    REFUSED(compile("a", 0, HS_MODE_BLOCK | HS_MODE_SOM_HORIZON_SMALL), -1);
    REFUSED(compile("a", 0, HS_MODE_STREAM | HS_MODE_SOM_HORIZON_SMALL | HS_MODE_SOM_HORIZON_LARGE),
            -1);
    REFUSED(hs_compile("a", 0, mode, &(hs_platform_info_t){.tune = 99}, &db, &error), -1);
    REFUSED(hs_compile("a", 0, mode, &(hs_platform_info_t){.cpu_features = 1}, &db, &error), -1);
    scan_once(hs_compile("a", 0, mode, &(hs_platform_info_t){0}, &db, &error), TEXT("a"));
    CHECK_LOG("0@1");
    OK(hs_free_compile_error(NULL));
}

static void flags_that_exclude_each_other(void) {
    const unsigned start = HS_FLAG_SOM_LEFTMOST, mode = HS_MODE_BLOCK;
    REFUSED(compile("a", start | HS_FLAG_SINGLEMATCH, mode), 0);
    REFUSED(compile("a", start | HS_FLAG_PREFILTER, mode), 0);
    REFUSED(compile("a", start | HS_FLAG_QUIET, mode), 0);
    REFUSED(compile("a", start, HS_MODE_STREAM), 0);
    REFUSED(compile("a", 0, HS_MODE_VECTORED | HS_MODE_SOM_HORIZON_LARGE), -1);
    REFUSED(hs_compile_lit("a", HS_FLAG_QUIET, 1, mode, NULL, &db, &error), 0);
    hs_expr_ext_t ext = {.flags = HS_EXT_FLAG_EDIT_DISTANCE | HS_EXT_FLAG_HAMMING_DISTANCE};
    REFUSED(compile_ext(ext), 1);
    ext = (hs_expr_ext_t){.max_offset = 1, .min_length = 2};
    ext.flags = HS_EXT_FLAG_MAX_OFFSET | HS_EXT_FLAG_MIN_LENGTH;
    REFUSED(compile_ext(ext), 1);

    const char *texts[] = {"a", "!1"};
    const unsigned ids[] = {1, 2};
    unsigned flags[] = {0, HS_FLAG_COMBINATION | HS_FLAG_CASELESS};
    REFUSED(hs_compile_multi(texts, flags, ids, 2, mode, NULL, &db, &error), 1);
    flags[1] = HS_FLAG_COMBINATION;
    ext.flags = HS_EXT_FLAG_MIN_LENGTH;
    const hs_expr_ext_t *exts[] = {NULL, &ext};
    REFUSED(hs_compile_ext_multi(texts, flags, ids, exts, 2, mode, NULL, &db, &error), 1);
}

static void the_platform(void) {
    hs_platform_info_t one, other;
    memset(&one, 0x55, sizeof one);
    memset(&other, 0xaa, sizeof other);
    OK(hs_populate_platform(&one));
    OK(hs_populate_platform(&other));
    CHECK(memcmp(&one, &other, sizeof one) == 0);
    scan_once(hs_compile("a", 0, HS_MODE_BLOCK, &one, &db, &error), TEXT("a"));
    CHECK_LOG("0@1");
    INVALID(hs_populate_platform(NULL));
}

// Hyperscan accepts these, or crashes.
static void refusals_of_dragnet(void) {
    const unsigned mode = HS_MODE_BLOCK;
    REFUSED(hs_compile_lit("", 0, 0, mode, NULL, &db, &error), 0);
    const char *texts[] = {"a", NULL};
    REFUSED(hs_compile_multi(texts, NULL, NULL, 2, mode, NULL, &db, &error), 1);
}

// Hyperscan refuses these.
static void allowances_of_dragnet(void) {
    const char *texts[] = {"a", "b", "c^d"};
    const unsigned flags[] = {HS_FLAG_SINGLEMATCH, 0, 0};
    scan_once(hs_compile_multi(texts, flags, NULL, 3, HS_MODE_BLOCK, NULL, &db, &error),
              TEXT("aabbcd"));
    CHECK_LOG("0@1 0@3 0@4");
    const hs_expr_ext_t too_short = {.flags = HS_EXT_FLAG_MAX_OFFSET, .max_offset = 1};
    scan_once(compile_ext(too_short), TEXT("abzz"));
    CHECK_LOG("0@4");
}

static void blocks(void) {
    CHECK_EQUAL(hs_scan(block_db, TEXT("abab"), scratch, record, STOP), HS_SCAN_TERMINATED);
    CHECK_LOG("0@2");
    OK(hs_scan(block_db, TEXT("abab"), scratch, NULL, NULL));
    OK(hs_scan(block_db, TEXT(""), scratch, record, NULL));
    CHECK_EQUAL(hs_scan(stream_db, TEXT("ab"), scratch, record, NULL), HS_DB_MODE_ERROR);
    CHECK_LOG("");
}

static void vectors(void) {
    const char *data[] = {"a", "", "bz"};
    const unsigned lengths[] = {1, 0, 2};
    hs_scratch_t *own = NULL, *clone;
    OK(compile("ab|z$", 0, HS_MODE_VECTORED));
    OK(hs_alloc_scratch(db, &own));
    OK(hs_clone_scratch(own, &clone));
    CHECK_EQUAL(hs_scan_vector(db, data, lengths, 3, 0, clone, record, STOP), HS_SCAN_TERMINATED);
    CHECK_LOG("0@2");
    OK(hs_scan_vector(db, data, lengths, 3, 0, clone, record, NULL));
    CHECK_LOG("0@2 0@3");
    OK(hs_scan_vector(db, data, lengths, 1, 0, own, record, NULL));
    OK(hs_scan_vector(db, data + 2, lengths + 2, 1, 0, own, record, NULL));
    CHECK_LOG("0@2");
    OK(hs_scan_vector(db, data, lengths, 0, 0, own, record, NULL));
    OK(hs_scan_vector(db, data, lengths, 3, 0, own, NULL, NULL));

    size_t size;
    hs_stream_t *stream;
    const hs_error_t wrong_mode = HS_DB_MODE_ERROR;
    CHECK_EQUAL(hs_scan_vector(block_db, data, lengths, 3, 0, scratch, record, NULL), wrong_mode);
    CHECK_EQUAL(hs_scan_vector(stream_db, data, lengths, 3, 0, scratch, record, NULL), wrong_mode);
    CHECK_EQUAL(hs_scan(db, TEXT("ab"), own, record, NULL), wrong_mode);
    CHECK_EQUAL(hs_open_stream(db, 0, &stream), wrong_mode);
    CHECK_EQUAL(hs_stream_size(db, &size), wrong_mode);
    INVALID(hs_scan_vector(NULL, data, lengths, 3, 0, own, record, NULL));
    INVALID(hs_scan_vector(db, NULL, lengths, 0, 0, own, record, NULL));
    INVALID(hs_scan_vector(db, data, NULL, 0, 0, own, record, NULL));
    INVALID(hs_scan_vector(db, data, lengths, 3, 0, NULL, record, NULL));
    data[1] = NULL;
    INVALID(hs_scan_vector(db, data, lengths, 3, 0, own, record, NULL));
    CHECK_LOG("");
    OK(hs_free_scratch(own));
    OK(hs_free_scratch(clone));
    OK(hs_free_database(db));
}

static void streams(void) {
    hs_stream_t *stream;
    OK(hs_open_stream(stream_db, 0, &stream));
    OK(hs_scan_stream(stream, TEXT("aba"), scratch, NULL, NULL));
    OK(hs_scan_stream(stream, TEXT("bz"), scratch, record, NULL));
    CHECK_LOG("0@4");
    OK(hs_reset_stream(stream, 0, scratch, record, STOP));
    CHECK_LOG("0@5");

    CHECK_EQUAL(hs_scan_stream(stream, TEXT("ababz"), scratch, record, STOP), HS_SCAN_TERMINATED);
    CHECK_EQUAL(hs_scan_stream(stream, TEXT(""), scratch, record, NULL), HS_SCAN_TERMINATED);
    OK(hs_reset_stream(stream, 0, scratch, record, NULL));
    CHECK_LOG("0@2");

    OK(hs_scan_stream(stream, TEXT("z"), scratch, record, NULL));
    OK(hs_reset_stream(stream, 0, NULL, NULL, NULL));
    OK(hs_scan_stream(stream, TEXT("..z"), scratch, record, NULL));
    INVALID(hs_scan_stream(stream, NULL, 0, 0, scratch, record, NULL));
    INVALID(hs_scan_stream(stream, TEXT("a"), NULL, NULL, NULL));
    INVALID(hs_reset_stream(stream, 0, NULL, record, NULL));
    INVALID(hs_close_stream(stream, NULL, record, NULL));
    OK(hs_close_stream(stream, scratch, record, STOP));
    CHECK_LOG("0@3");

    CHECK_EQUAL(hs_open_stream(block_db, 0, &stream), HS_DB_MODE_ERROR);
    CHECK(stream == NULL);

    // Clients that shut down free their flows and their databases in either order.
    OK(compile("a", 0, HS_MODE_STREAM | HS_MODE_SOM_HORIZON_LARGE));
    OK(hs_open_stream(db, 0, &stream));
    OK(hs_free_database(db));
    OK(hs_close_stream(stream, NULL, NULL, NULL));
}

static void sizes_growth_and_clones(void) {
    static char texts[200][24];
    const char *regexes[COUNT(texts)];
    for (unsigned i = 0; i < COUNT(texts); i++) {
        snprintf(texts[i], sizeof texts[i], "<%u>.*!", i);
        regexes[i] = texts[i];
    }
    OK(hs_compile_multi(regexes, NULL, NULL, COUNT(texts), HS_MODE_BLOCK, NULL, &db, &error));
    size_t small, large;
    OK(hs_database_size(block_db, &small));
    OK(hs_database_size(db, &large));
    CHECK(0 < small && small < large);
    OK(hs_stream_size(stream_db, &small));
    CHECK(small > 0);
    CHECK_EQUAL(hs_stream_size(block_db, &small), HS_DB_MODE_ERROR);

    hs_scratch_t *own = NULL, *clone;
    OK(hs_alloc_scratch(block_db, &own));
    OK(hs_scratch_size(own, &small));
    INVALID(hs_scan(db, TEXT("<7>!"), own, record, NULL));
    OK(hs_alloc_scratch(db, &own));
    OK(hs_clone_scratch(own, &clone));
    OK(hs_free_scratch(own));
    OK(hs_scratch_size(clone, &large));
    CHECK(small < large);
    OK(hs_scan(db, TEXT("<7>!"), clone, record, NULL));
    OK(hs_scan(block_db, TEXT("ab"), clone, record, NULL));
    CHECK_LOG("0@4 0@2");
    OK(hs_free_scratch(clone));
    OK(hs_free_database(db));
}

static void bad_arguments(void) {
    static unsigned long long zeros[128];
    void *const bad_handles[] = {NULL, zeros};
    hs_scratch_t *no_scratch = NULL;
    hs_stream_t *no_stream;
    size_t size;
    for (size_t i = 0; i < COUNT(bad_handles); i++) {
        void *bad = bad_handles[i];
        INVALID(hs_database_size(bad, &size));
        INVALID(hs_stream_size(bad, &size));
        INVALID(hs_scratch_size(bad, &size));
        INVALID(hs_alloc_scratch(bad, &no_scratch));
        INVALID(hs_clone_scratch(bad, &no_scratch));
        INVALID(hs_open_stream(bad, 0, &no_stream));
        INVALID(hs_scan(bad, TEXT("ab"), scratch, record, NULL));
        INVALID(hs_scan(block_db, TEXT("ab"), bad, record, NULL));
        CHECK_EQUAL(hs_free_database(bad), bad ? HS_INVALID : HS_SUCCESS);
        CHECK_EQUAL(hs_free_scratch(bad), bad ? HS_INVALID : HS_SUCCESS);
    }
    INVALID(hs_database_size(block_db, NULL));
    INVALID(hs_stream_size(block_db, NULL));
    INVALID(hs_scratch_size(scratch, NULL));
    INVALID(hs_alloc_scratch(block_db, NULL));
    INVALID(hs_clone_scratch(scratch, NULL));
    INVALID(hs_open_stream(stream_db, 0, NULL));
    INVALID(hs_scan(block_db, NULL, 0, 0, scratch, record, NULL));
    INVALID(hs_scan_stream(NULL, TEXT("ab"), scratch, record, NULL));
    INVALID(hs_reset_stream(NULL, 0, scratch, record, NULL));
    INVALID(hs_close_stream(NULL, scratch, record, NULL));
}

static int reenter(unsigned id, unsigned long long from, unsigned long long to, unsigned flags,
                   void *stream) {
    const hs_error_t busy = HS_SCRATCH_IN_USE;
    CHECK_EQUAL(hs_scan(block_db, TEXT("ab"), scratch, record, NULL), busy);
    CHECK_EQUAL(hs_scan_stream(stream, TEXT("ab"), scratch, record, NULL), busy);
    CHECK_EQUAL(hs_reset_stream(stream, 0, scratch, record, NULL), busy);
    CHECK_EQUAL(hs_close_stream(stream, scratch, record, NULL), busy);
    CHECK_EQUAL(hs_alloc_scratch(block_db, &scratch), busy);
    CHECK_EQUAL(hs_free_scratch(scratch), busy);
    return record(id, from, to, flags, NULL);
}

static void a_scratch_in_use(void) {
    hs_stream_t *stream;
    OK(hs_open_stream(stream_db, 0, &stream));
    OK(hs_scan(block_db, TEXT(".ab"), scratch, reenter, stream));
    OK(hs_scan_stream(stream, TEXT("..abz"), scratch, reenter, stream));
    OK(hs_close_stream(stream, scratch, reenter, stream));
    CHECK_LOG("0@3 0@4 0@5");
}

int main(int argc, char **argv) {
    const int is_dragnet = runs_on_dragnet(argc, argv);
    CHECK(strncmp(hs_version(), "5.", 2) == 0);
    OK(hs_valid_platform());

    flags_have_their_meaning();
    each_way_to_compile();
    compile_errors();
    flags_that_exclude_each_other();
    the_platform();
    if (is_dragnet) {
        refusals_of_dragnet();
        allowances_of_dragnet();
    }

    OK(hs_compile("ab", 0, HS_MODE_BLOCK, NULL, &block_db, &error));
    OK(hs_compile("ab|z$", 0, HS_MODE_STREAM, NULL, &stream_db, &error));
    OK(hs_alloc_scratch(block_db, &scratch));
    OK(hs_alloc_scratch(stream_db, &scratch));
    blocks();
    vectors();
    streams();
    sizes_growth_and_clones();
    bad_arguments();
    a_scratch_in_use();
    OK(hs_free_scratch(scratch));
    OK(hs_free_database(block_db));
    OK(hs_free_database(stream_db));
    return summary("hs");
}
