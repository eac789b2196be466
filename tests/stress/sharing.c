// Eight threads scan with one database, while two more compile, load, scan and free others.
// Each input is made of pieces whose matches are known. The argument is the number of scans.

#define _POSIX_C_SOURCE 200809L

#include "../c/native.h"
#include <pthread.h>

enum { SCANNERS = 8, COMPILERS = 2, SCANS_PER_COMPILE = 500, MOST_PIECES = 6, FILLERS = 200 };
enum { COSTLY = 8, LIMIT = 2000, STACK_BYTES = 256 << 10 };

// Pattern n has the id n. From 4 on they need confirmation.
static const char *const REGEXES[] = {
    "needle",    "key=\\d+;",          "<[a-z]{45}>",      "USER(?!\\n)\\s\\w",  "\\b(\\w+)-\\1!",
    "com(?!\\.)", "\\((?:\\w|(?R))*\\)", "q(*SKIP)(?<=q)z", "#(a+)+\\1(?=b)",
};

// A match is an id and an end within the piece. An end of 0 closes the list.
static const struct piece {
    const char *text;
    struct match {
        uint32_t id;
        uint64_t end;
    } matches[3];
} PIECES[] = {
    {"needle", {{0, 6}}},
    {"key=42; key=;", {{1, 7}}},
    {"<abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrs>", {{2, 47}}},
    {"USER x USER\nx", {{3, 6}}},
    {"ab-ab! ab-ba!", {{4, 6}}},
    {"com.com", {{5, 7}}},
    {"(x(y))", {{6, 5}, {6, 6}}},
    {"qz", {{7, 2}}},
    {"#aab", {{COSTLY, 3}}},
    {"nothing of note", {{0, 0}}},
};
static const struct piece PAST_THE_LIMIT = {"#aaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", {{0, 0}}};

static const dragnet_database *shared;
static unsigned long scans_each;

// Compilers keep pace with the scans, so that they overlap however the threads are scheduled.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static unsigned long compiles_due, scanners_left = SCANNERS;

struct worker {
    pthread_t thread;
    uint64_t random;
    unsigned long scans, matches, limits, compiles, mistakes;
};

struct expectation {
    struct match matches[2 * MOST_PIECES];
    size_t count, seen;
    int is_wrong;
};

static size_t draw(struct worker *worker, size_t choices) {
    worker->random = worker->random * 6364136223846793005u + 1442695040888963407u;
    return (size_t)(worker->random >> 33) % choices;
}

static int expect(const dragnet_match *match, void *context) {
    struct expectation *it = context;
    const struct match *next = it->seen < it->count ? &it->matches[it->seen++] : NULL;
    it->is_wrong |= !next || next->id != match->id || next->end != match->end;
    return 0;
}

static void scan_once(struct worker *worker, const dragnet_database *database,
                      dragnet_scratch *scratch) {
    char text[64 * MOST_PIECES];
    struct expectation wanted = {0};
    const int reaches_limit = draw(worker, 256) == 0;
    size_t length = 0;
    for (size_t left = 1 + draw(worker, MOST_PIECES); left--;) {
        const struct piece *piece =
            reaches_limit && !left ? &PAST_THE_LIMIT : &PIECES[draw(worker, COUNT(PIECES))];
        for (const struct match *match = piece->matches; match->end; match++)
            wanted.matches[wanted.count++] = (struct match){match->id, length + match->end};
        length += (size_t)sprintf(text + length, "%s ", piece->text);
    }
    // An allocation of the exact size shows any read past the input.
    char *data = memcpy(malloc(length), text, length);
    const dragnet_status status = dragnet_scan(database, scratch, data, length, expect, &wanted);
    free(data);

    const uint32_t *ids;
    size_t count;
    wanted.is_wrong |= dragnet_scratch_unconfirmed(database, scratch, &ids, &count) != DRAGNET_OK ||
                       count != (size_t)reaches_limit || (count && ids[0] != COSTLY) ||
                       status != (reaches_limit ? DRAGNET_ERROR_CONFIRMATION_LIMIT : DRAGNET_OK);
    if ((wanted.is_wrong || wanted.seen != wanted.count) && !worker->mistakes++)
        fprintf(stderr, "wrong matches, or the wrong status %d, in: %s\n", status, text);
    worker->scans++, worker->matches += wanted.seen, worker->limits += count;
}

// The patterns above, and some that never match and differ with `variant`.
static dragnet_database *compile(unsigned variant, unsigned fillers) {
    char texts[FILLERS][40];
    dragnet_pattern patterns[COUNT(REGEXES) + FILLERS];
    uint32_t id = 0;
    for (; id < COUNT(REGEXES); id++)
        patterns[id] = dragnet_regex(id, REGEXES[id], 0);
    for (unsigned n = 0; n < fillers; n++, id++) {
        sprintf(texts[n], n % 8 ? "f%u_%u.*x" : "needle(?=_%u_%u)", variant, n);
        patterns[id] = dragnet_regex(id, texts[n], 0);
    }
    const dragnet_options options = {.size = sizeof options, .confirmation_limit = LIMIT};
    dragnet_database *database;
    dragnet_compile(patterns, id, &options, &database, NULL);
    return database;
}

static void tell_compilers(unsigned compiles, unsigned scanners_done) {
    pthread_mutex_lock(&lock);
    compiles_due += compiles, scanners_left -= scanners_done;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
}

static int wait_for_turn(void) {
    pthread_mutex_lock(&lock);
    while (!compiles_due && scanners_left)
        pthread_cond_wait(&changed, &lock);
    const int is_due = compiles_due > 0;
    compiles_due -= (unsigned)is_due;
    pthread_mutex_unlock(&lock);
    return is_due;
}

static void *keep_scanning(void *context) {
    struct worker *worker = context;
    dragnet_scratch *scratch;
    dragnet_scratch_new(shared, &scratch);
    while (worker->scans < scans_each) {
        if (worker->scans % SCANS_PER_COMPILE == 0)
            tell_compilers(1, 0);
        scan_once(worker, shared, scratch);
    }
    size_t held;
    worker->mistakes += dragnet_thread_size(&held) != DRAGNET_OK || !held;
    dragnet_scratch_free(scratch);
    tell_compilers(0, 1);
    return NULL;
}

static void *keep_compiling(void *context) {
    struct worker *worker = context;
    for (; wait_for_turn(); worker->compiles++) {
        dragnet_database *database = compile((unsigned)draw(worker, 1000), 8), *loaded;
        const void *bytes;
        size_t length;
        dragnet_database_serialize(database, &bytes, &length);
        dragnet_database_deserialize(bytes, length, &loaded);
        dragnet_database_free(database);
        dragnet_scratch *scratch;
        dragnet_scratch_new(loaded, &scratch);
        scan_once(worker, loaded, scratch);
        dragnet_scratch_free(scratch);
        dragnet_database_free(loaded);
    }
    return NULL;
}

int main(int argc, char **argv) {
    scans_each = argc == 2 ? strtoul(argv[1], NULL, 10) / SCANNERS : 0;
    dragnet_database *database = compile(0, FILLERS);
    shared = database;

    pthread_attr_t small_stack;
    CHECK(!pthread_attr_init(&small_stack) && !pthread_attr_setstacksize(&small_stack, STACK_BYTES));
    struct worker workers[SCANNERS + COMPILERS] = {0}, all = {0};
    for (size_t n = 0; n < COUNT(workers); n++) {
        workers[n].random = n;
        CHECK(!pthread_create(&workers[n].thread, &small_stack,
                              n < SCANNERS ? keep_scanning : keep_compiling, &workers[n]));
    }
    for (size_t n = 0; n < COUNT(workers); n++) {
        CHECK(!pthread_join(workers[n].thread, NULL));
        CHECK_EQUAL(workers[n].mistakes, 0);
        all.scans += n < SCANNERS ? workers[n].scans : 0;
        all.matches += workers[n].matches, all.limits += workers[n].limits;
        all.compiles += workers[n].compiles;
    }
    OK(dragnet_database_free(database));
    CHECK(all.matches > all.scans && all.limits && all.compiles);
    printf("%lu scans, %lu matches, %lu at the limit, %lu compiles; ", all.scans, all.matches,
           all.limits, all.compiles);
    return summary("sharing");
}
