// Assertions that count, and a log of matches as text. Each test program includes this once.

#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) check_equal(!!(condition), 1, #condition, __FILE__, __LINE__)
#define CHECK_EQUAL(actual, wanted) check_equal(actual, wanted, #actual, __FILE__, __LINE__)
// Compares the matches logged since the last such check with a text such as "1@3 2@7".
#define CHECK_LOG(wanted) check_log(wanted, __FILE__, __LINE__)

static unsigned passed, failed;
static char match_log[1024];

static inline void check_equal(long long actual, long long wanted, const char *what,
                               const char *file, int line) {
    ++*(actual == wanted ? &passed : &failed);
    if (actual != wanted)
        fprintf(stderr, "%s:%d: %s is %lld, not %lld\n", file, line, what, actual, wanted);
}

static inline void log_match(unsigned id, unsigned long long end) {
    size_t used = strlen(match_log);
    snprintf(match_log + used, sizeof match_log - used, "%s%u@%llu", used ? " " : "", id, end);
}

static inline void check_log(const char *wanted, const char *file, int line) {
    int same = strcmp(match_log, wanted) == 0;
    ++*(same ? &passed : &failed);
    if (!same)
        fprintf(stderr, "%s:%d: matched \"%s\", not \"%s\"\n", file, line, match_log, wanted);
    match_log[0] = '\0';
}

// Prints the totals, and gives the program's exit status.
static inline int summary(const char *program) {
    printf("%s: %u passed, %u failed\n", program, passed, failed);
    return passed && !failed ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
