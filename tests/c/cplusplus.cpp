// The header serves C++ too: it compiles, links without mangling and takes a lambda.

#include "check.h"
#include <dragnet.h>

int main() {
    const dragnet_pattern pattern = dragnet_regex(3, "c\\+\\+", DRAGNET_CASELESS);
    dragnet_options options{};
    options.size = sizeof options;
    dragnet_database *database;
    dragnet_scratch *scratch;
    CHECK_EQUAL(dragnet_compile(&pattern, 1, &options, &database, nullptr), DRAGNET_OK);
    CHECK_EQUAL(dragnet_scratch_new(database, &scratch), DRAGNET_OK);
    const auto stop = [](const dragnet_match *match, void *) {
        log_match(match->id, match->end);
        return 1;
    };
    CHECK_EQUAL(dragnet_scan(database, scratch, "C++ c++", 7, stop, nullptr), DRAGNET_STOPPED);
    CHECK_LOG("3@3");
    CHECK_EQUAL(dragnet_scratch_free(scratch), DRAGNET_OK);
    CHECK_EQUAL(dragnet_database_free(database), DRAGNET_OK);
    return summary("cplusplus");
}
