// Hyperscan's API: each flag and extended parameter as a block, a stream and a vector, and with a
// database that has been serialized.

#include "hs_client.h"

#define START HS_FLAG_SOM_LEFTMOST
#define QUIET HS_FLAG_QUIET
#define LOGIC HS_FLAG_COMBINATION
#define ONCE HS_FLAG_SINGLEMATCH
#define EXT(name, field, value) {.flags = HS_EXT_FLAG_##name, .field = value}

// Expression n has the id n + 1, and the last one has the extended parameters. A match is logged as
// id@end, with start@ in between unless that is 0. Matches share no end, so their order is fixed.
static const struct example {
    const char *texts[3];
    unsigned flags[3];
    hs_expr_ext_t ext;
    const char *input, *matches;
} examples[] = {
    {{"a.*b", "^x", "c\\b"}, {0}, {0}, "xa.b c c", "2@1 1@4 3@6 3@8"},
    {{"ab$"}, {0}, {0}, "ab\nab\n", "1@5"},
    {{"ab"}, {ONCE | HS_FLAG_CASELESS}, EXT(MIN_OFFSET, min_offset, 3), "abABab", "1@4"},
    {{"a*"}, {HS_FLAG_ALLOWEMPTY}, {0}, "", "1@0"},
    {{"a+b", "c[^!]*d"}, {START, START}, {0}, ".aaab c.c.d", "1@1@5 2@6@11"},
    {{"abc|bcd?"}, {START}, {0}, "..abcd", "1@2@5 1@3@6"},
    {{"a+$"}, {START}, {0}, ".a.aaa", "1@3@6"},
    {{"a.*b"}, {0}, EXT(MIN_LENGTH, min_length, 4), "..ab.b", "1@6"},
    {{"a+b"}, {START}, EXT(MIN_LENGTH, min_length, 3), "ab aab", "1@3@6"},
    {{"abcd!"}, {0}, EXT(EDIT_DISTANCE, edit_distance, 1), "acd! abxcd! ax.d!", "1@4 1@11"},
    {{"abcd"}, {0}, EXT(HAMMING_DISTANCE, hamming_distance, 1), "acd axcd axxd", "1@8"},
    {{"(?<=a)b", "(c)\\1"}, {HS_FLAG_PREFILTER, HS_FLAG_PREFILTER}, {0}, "ab c cc", "1@2 2@7"},
    {{"a", "b"}, {QUIET, 0}, {0}, "ab", "2@2"},
    {{"a", "b", "1 & 2"}, {QUIET, QUIET, LOGIC}, {0}, "a.b.a", "3@3 3@5"},
    {{"a", "b", "1 | 2"}, {QUIET, QUIET, LOGIC | ONCE}, {0}, ".b.a", "3@2"},
    {{"a", "b", "1 & !2"}, {QUIET, 0, LOGIC}, {0}, "aaba", "3@1 3@2 2@3"},
    {{"a", "b", "!1"}, {QUIET, 0, LOGIC}, {0}, "b..", "2@1 3@3"},
    {{"a", "b", "1 | 2"}, {QUIET, QUIET, LOGIC}, EXT(MAX_OFFSET, max_offset, 2), "aba", "3@1 3@2"},
};

static int record_start(unsigned id, unsigned long long from, unsigned long long to, unsigned flags,
                        void *context) {
    log_match(id, from ? from : to);
    const size_t used = strlen(match_log);
    if (from) snprintf(match_log + used, sizeof match_log - used, "@%llu", to);
    return flags || context;
}

static void prepare(const struct example *example, unsigned mode, int reloaded) {
    const unsigned ids[] = {1, 2, 3}, count = 1 + !!example->texts[1] + !!example->texts[2];
    const hs_expr_ext_t *exts[3] = {0};
    exts[count - 1] = &example->ext;
    OK(hs_compile_ext_multi(example->texts, example->flags, ids, exts, count, mode, NULL, &db,
                            &error));
    if (reloaded) {
        char *bytes;
        size_t length;
        OK(hs_serialize_database(db, &bytes, &length));
        OK(hs_free_database(db));
        OK(hs_deserialize_database(bytes, length, &db));
        free(bytes);
    }
    OK(hs_alloc_scratch(db, &scratch));
}

// The stream is compressed and expanded after each byte.
static void scan_stream(const char *input) {
    hs_stream_t *stream;
    OK(hs_open_stream(db, 0, &stream));
    for (; *input; input++) {
        char bytes[4096];
        size_t length;
        OK(hs_scan_stream(stream, input, 1, 0, scratch, record_start, NULL));
        OK(hs_compress_stream(stream, bytes, sizeof bytes, &length));
        OK(hs_close_stream(stream, NULL, NULL, NULL));
        OK(hs_expand_stream(db, &stream, bytes, length));
    }
    OK(hs_close_stream(stream, scratch, record_start, NULL));
}

static void scan_vector(const char *input) {
    const unsigned length = strlen(input), lengths[] = {length / 2, 0, length - length / 2};
    const char *data[] = {input, "", input + length / 2};
    OK(hs_scan_vector(db, data, lengths, COUNT(data), 0, scratch, record_start, NULL));
}

static void scan_block(const char *input) {
    OK(hs_scan(db, input, strlen(input), 0, scratch, record_start, NULL));
}

static void every_example_in_every_mode(void) {
    static const struct {
        unsigned bits;
        void (*scan)(const char *);
    } modes[] = {
        {HS_MODE_BLOCK, scan_block},
        {HS_MODE_VECTORED, scan_vector},
        {HS_MODE_STREAM | HS_MODE_SOM_HORIZON_LARGE, scan_stream},
        {HS_MODE_STREAM | HS_MODE_SOM_HORIZON_MEDIUM, scan_stream},
        {HS_MODE_STREAM | HS_MODE_SOM_HORIZON_SMALL, scan_stream},
    };
    for (size_t i = 0; i < COUNT(examples); i++) {
        for (size_t run = 0; run < 2 * COUNT(modes); run++) {
            prepare(&examples[i], modes[run / 2].bits, run % 2);
            modes[run / 2].scan(examples[i].input);
            CHECK_LOG(examples[i].matches);
            OK(hs_free_database(db));
        }
    }
}

static void the_start_of_a_literal(void) {
    OK(hs_compile_lit("\0\0a", START | HS_FLAG_CASELESS, 3, HS_MODE_BLOCK, NULL, &db, &error));
    OK(hs_alloc_scratch(db, &scratch));
    OK(hs_scan(db, TEXT("\0\0\0A"), scratch, record_start, NULL));
    CHECK_LOG("0@1@4");
    OK(hs_free_database(db));
}

// Hyperscan gives HS_OFFSET_PAST_HORIZON here.
static void a_start_past_the_horizon_is_exact(void) {
    static char gap[1 << 17];
    hs_stream_t *stream;
    OK(compile("a.*b", START, HS_MODE_STREAM | HS_MODE_SOM_HORIZON_SMALL));
    OK(hs_alloc_scratch(db, &scratch));
    OK(hs_open_stream(db, 0, &stream));
    OK(hs_scan_stream(stream, TEXT(".a"), scratch, record_start, NULL));
    OK(hs_scan_stream(stream, gap, sizeof gap, 0, scratch, record_start, NULL));
    OK(hs_scan_stream(stream, TEXT("b"), scratch, record_start, NULL));
    OK(hs_close_stream(stream, scratch, record_start, NULL));
    CHECK_LOG("0@1@131075");
    OK(hs_free_database(db));
}

int main(int argc, char **argv) {
    if (runs_on_dragnet(argc, argv)) a_start_past_the_horizon_is_exact();
    every_example_in_every_mode();
    the_start_of_a_literal();
    OK(hs_free_scratch(scratch));
    return summary("hs_modes");
}
