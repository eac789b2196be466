// Hyperscan's API: what it tells of an expression without compiling it.

#include "hs_client.h"
#include <limits.h>

#define ANY UINT_MAX

static void facts(void) {
    static const struct {
        const char *regex;
        unsigned flags;
        hs_expr_ext_t ext;
        unsigned min, max;
        // Unordered, at the end, only at the end.
        const char *waits;
    } cases[] = {
        {"^abc", 0, {0}, 3, 3, "---"},
        {"a+b?", 0, {0}, 1, ANY, "---"},
        {"(a|bcd){0,3}x", HS_FLAG_QUIET, {0}, 1, 10, "---"},
        {"a*", HS_FLAG_UTF8, {0}, 0, ANY, "---"},
        {".", HS_FLAG_UTF8, {0}, 1, 4, "---"},
        {"a|[^\\x00-\\xff]bb", 0, {0}, 1, 1, "---"},
        {"abc$", 0, {0}, 3, 3, "UEO"},
        {"abc$", HS_FLAG_MULTILINE, {0}, 3, 3, "UE-"},
        {"a\\n?\\z", 0, {0}, 1, 2, "-EO"},
        {"a\\b\\z", 0, {0}, 1, 1, "-EO"},
        {"a\\z|a", 0, {0}, 1, 1, "-E-"},
        {"abc|d$", 0, {0}, 1, 3, "UE-"},
        {"^$", 0, {0}, 0, 0, "UEO"},
        {"\\b", 0, {0}, 0, 0, "UE-"},
        {"abc\\b", 0, {0}, 3, 3, "UE-"},
        {"abc\\B", 0, {0}, 3, 3, "U--"},
        {"a!\\b", 0, {0}, 2, 2, "U--"},
        {"a\\b.", 0, {0}, 2, 2, "---"},
        {"a(\\b|\\B)", 0, {0}, 1, 1, "---"},
        {"a.*b", 0, {.flags = HS_EXT_FLAG_MIN_OFFSET, .min_offset = 10}, 2, ANY, "---"},
        {"a.*b", 0, {.flags = HS_EXT_FLAG_MAX_OFFSET, .max_offset = 10}, 2, 10, "---"},
        {"a.*b", 0, {.flags = HS_EXT_FLAG_MIN_LENGTH, .min_length = 10}, 10, ANY, "---"},
        {"abcd$", 0, {.flags = HS_EXT_FLAG_EDIT_DISTANCE, .edit_distance = 2}, 2, 6, "UEO"},
        {"abcd", 0, {.flags = HS_EXT_FLAG_HAMMING_DISTANCE, .hamming_distance = 1}, 4, 4, "---"},
        {"(a)\\1", HS_FLAG_PREFILTER, {0}, 2, 2, "---"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *regex = cases[i].regex;
        hs_expr_info_t *info;
        OK(cases[i].ext.flags
               ? hs_expression_ext_info(regex, cases[i].flags, &cases[i].ext, &info, &error)
               : hs_expression_info(regex, cases[i].flags, &info, &error));
        if (!info) continue;
        char wanted[64];
        snprintf(wanted, sizeof wanted, "%s %u %u %s", regex, cases[i].min, cases[i].max,
                 cases[i].waits);
        snprintf(match_log, sizeof match_log, "%s %u %u %c%c%c", regex, info->min_width,
                 info->max_width, info->unordered_matches ? 'U' : '-',
                 info->matches_at_eod ? 'E' : '-', info->matches_only_at_eod ? 'O' : '-');
        CHECK_LOG(wanted);
        free(info);
    }
}

static void refusals(void) {
    const hs_expr_ext_t crossed = {.flags = 3, .min_offset = 5, .max_offset = 4};
    hs_expr_info_t *info;
    REFUSED(hs_expression_info("a(", 0, &info, &error), -1);
    CHECK(info == NULL);
    REFUSED(hs_expression_info("a(?=b)", 0, &info, &error), -1);
    REFUSED(hs_expression_info("(a)\\1", 0, &info, &error), -1);
    REFUSED(hs_expression_info("1&2", HS_FLAG_COMBINATION, &info, &error), -1);
    REFUSED(hs_expression_info("a", 1u << 20, &info, &error), -1);
    REFUSED(hs_expression_info("a", HS_FLAG_SOM_LEFTMOST | HS_FLAG_PREFILTER, &info, &error), -1);
    REFUSED(hs_expression_ext_info("a", 0, &crossed, &info, &error), -1);
    REFUSED(hs_expression_info(NULL, 0, &info, &error), -1);
    REFUSED(hs_expression_info("a", 0, NULL, &error), -1);
    CHECK_EQUAL(hs_expression_info("a", 0, &info, NULL), HS_COMPILER_ERROR);
}

int main(int argc, char **argv) {
    runs_on_dragnet(argc, argv);
    facts();
    refusals();
    return summary("hs_info");
}
