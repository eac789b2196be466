// Scans each line of standard input as a block, and shows where the matches end.
//
//     block < c_examples/sample.log

#include <dragnet.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
    const char *name, *regex;
} RULES[] = {
    {"path traversal", "(?:\\.\\./){2,}etc/\\w+\\b"},
    {"SQL injection", "\\bunion[+ ]+(?:all[+ ]+)?select\\b"},
    {"script injection", "<script[^>]*>"},
    {"shell injection", "[;|`](?:wget|curl|nc)\\b"},
    {"exposed repository", "^GET /\\.(?:git|svn)/"},
    {"scripted client", "\"(?:curl|wget|sqlmap)/[\\d.]+\"$"},
};
enum { RULE_COUNT = sizeof RULES / sizeof *RULES };

static void check(dragnet_status status) {
    if (status < 0) {
        fprintf(stderr, "dragnet: %s\n", dragnet_status_text(status));
        exit(EXIT_FAILURE);
    }
}

static dragnet_database *compile_rules(void) {
    dragnet_pattern patterns[RULE_COUNT];
    for (uint32_t id = 0; id < RULE_COUNT; id++)
        patterns[id] = dragnet_regex(id, RULES[id].regex, DRAGNET_CASELESS);

    dragnet_database *database;
    dragnet_error *errors;
    dragnet_status status = dragnet_compile(patterns, RULE_COUNT, NULL, &database, &errors);
    for (const dragnet_error *error = errors; error; error = error->next) {
        const char *culprit = error->index == DRAGNET_NONE ? "rules" : RULES[error->index].name;
        fprintf(stderr, "%s: %s\n", culprit, error->message);
    }
    dragnet_errors_free(errors);
    check(status);
    return database;
}

static int on_match(const dragnet_match *match, void *context) {
    unsigned *matches = context;
    ++*matches;
    printf("    %*s %s\n", (int)match->end, "^", RULES[match->id].name);
    return 0; // Anything else would stop the scan.
}

int main(void) {
    dragnet_database *database = compile_rules();
    dragnet_scratch *scratch;
    check(dragnet_scratch_new(database, &scratch));

    char line[4096];
    unsigned lines = 0, matches = 0;
    while (fgets(line, sizeof line, stdin)) {
        size_t length = strcspn(line, "\n");
        printf("%2u  %.*s\n", ++lines, (int)length, line);
        check(dragnet_scan(database, scratch, line, length, on_match, &matches));
    }
    printf("\n%d rules, %u lines, %u matches\n", RULE_COUNT, lines, matches);

    check(dragnet_scratch_free(scratch));
    check(dragnet_database_free(database));
    return EXIT_SUCCESS;
}
