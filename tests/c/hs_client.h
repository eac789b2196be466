// What the tests of libdragnet_hs.so share. Each also runs against the real libhs, which shows that
// what it expects is what Hyperscan does.

#ifndef HS_CLIENT_H
#define HS_CLIENT_H

#include "check.h"
#include <hs/hs.h>

#define OK(call) CHECK_EQUAL(call, HS_SUCCESS)
#define INVALID(call) CHECK_EQUAL(call, HS_INVALID)
// The data, length and flags arguments for a string literal.
#define TEXT(literal) literal, sizeof(literal) - 1, 0
// Expects `call`, which fills `db` and `error`, to blame expression `index`.
#define REFUSED(call, index) CHECK(is_refusal(call, index))

static hs_database_t *db;
static hs_compile_error_t *error;
static hs_scratch_t *scratch;

// Stops the scan if there is a context.
static inline int record(unsigned id, unsigned long long from, unsigned long long to,
                         unsigned flags, void *context) {
    CHECK(from == 0 && flags == 0);
    log_match(id, to);
    return context != NULL;
}
#define STOP (&error)

static inline int is_refusal(hs_error_t status, int index) {
    if (status != HS_COMPILER_ERROR) return 0;
    int as_wanted = !db && error->expression == index && *error->message;
    return hs_free_compile_error(error) == HS_SUCCESS && as_wanted;
}

// Logs the matches of `db`, which a compile with this status has just made, and frees it.
static inline void scan_once(hs_error_t status, const char *data, unsigned length, unsigned flags) {
    CHECK(status == HS_SUCCESS && error == NULL);
    OK(hs_alloc_scratch(db, &scratch));
    OK(hs_scan(db, data, length, flags, scratch, record, NULL));
    OK(hs_free_database(db));
    db = NULL;
}

static inline hs_error_t compile(const char *regex, unsigned flags, unsigned mode) {
    return hs_compile(regex, flags, mode, NULL, &db, &error);
}

// Whether the program's argument says that it runs on Dragnet. The library must agree.
static inline int runs_on_dragnet(int argc, char **argv) {
    const int is_dragnet = argc > 1 && strcmp(argv[1], "dragnet") == 0;
    CHECK_EQUAL(strstr(hs_version(), "dragnet") != NULL, is_dragnet);
    return is_dragnet;
}

#endif
