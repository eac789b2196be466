// Shares one database between threads, each with a scratch of its own.

#include <dragnet.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 4, REQUESTS = 100000 };

typedef struct {
    pthread_t thread;
    const dragnet_database *database;
    unsigned first_order, matches;
} Worker;

static void check(dragnet_status status) {
    if (status < 0) {
        fprintf(stderr, "dragnet: %s\n", dragnet_status_text(status));
        exit(EXIT_FAILURE);
    }
}

static int on_match(const dragnet_match *match, void *context) {
    (void)match;
    ((Worker *)context)->matches++;
    return 0;
}

static void *work(void *context) {
    Worker *worker = context;
    dragnet_scratch *scratch;
    check(dragnet_scratch_new(worker->database, &scratch));
    for (unsigned i = 0; i < REQUESTS; i++) {
        char request[64];
        int length = snprintf(request, sizeof request, "GET /order/%u", worker->first_order + i);
        check(dragnet_scan(worker->database, scratch, request, length, on_match, worker));
    }
    check(dragnet_scratch_free(scratch));
    return NULL;
}

int main(void) {
    const dragnet_pattern pattern = dragnet_regex(0, "/order/\\d*777$", 0);
    dragnet_database *database;
    check(dragnet_compile(&pattern, 1, NULL, &database, NULL));

    Worker workers[THREADS];
    for (unsigned i = 0; i < THREADS; i++) {
        workers[i] = (Worker){.database = database, .first_order = i * REQUESTS};
        if (pthread_create(&workers[i].thread, NULL, work, &workers[i]) != 0) {
            fputs("cannot start a thread\n", stderr);
            return EXIT_FAILURE;
        }
    }
    for (unsigned i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
        printf("thread %u: %u of %d requests match\n", i, workers[i].matches, REQUESTS);
    }

    check(dragnet_database_free(database));
    return EXIT_SUCCESS;
}
