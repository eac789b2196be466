// Scans the lines of its input as one batch. Run it with DRAGNET_DEVICE=cuda or opencl to use a GPU.

#include <dragnet.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_LINES = 1000, LINE_SIZE = 1024 };
static const char *const REGEXES[] = {"\\d+\\.\\d+\\.\\d+\\.\\d+\\s", "(\\.\\./){2}", "[a-z]+/\\d\\b"};

struct line {
    size_t number;
    char text[LINE_SIZE];
};

static void check(dragnet_status status) {
    if (status < 0) {
        fprintf(stderr, "dragnet: %s\n", dragnet_status_text(status));
        exit(EXIT_FAILURE);
    }
}

static int on_match(const dragnet_match *match, void *context) {
    const struct line *line = context;
    printf("line %zu: %s ends at %" PRIu64 "\n", line->number, REGEXES[match->id], match->end);
    return 0;
}

int main(void) {
    dragnet_pattern patterns[sizeof REGEXES / sizeof *REGEXES];
    for (uint32_t id = 0; id < sizeof patterns / sizeof *patterns; id++)
        patterns[id] = dragnet_regex(id, REGEXES[id], 0);
    dragnet_database *database;
    dragnet_scratch *scratch;
    dragnet_batch *batch;
    check(dragnet_compile(patterns, sizeof patterns / sizeof *patterns, NULL, &database, NULL));
    check(dragnet_scratch_new(database, &scratch));
    check(dragnet_batch_new(database, &batch));

    // The lines must stay until their jobs are done. The jobs themselves are copied.
    static struct line lines[MOST_LINES];
    static dragnet_job jobs[MOST_LINES];
    size_t count = 0;
    for (; count < MOST_LINES && fgets(lines[count].text, LINE_SIZE, stdin); count++) {
        struct line *line = &lines[count];
        line->number = count + 1;
        jobs[count] = (dragnet_job){
            .size = sizeof *jobs, .data = line->text, .length = strlen(line->text), .context = line};
    }
    check(dragnet_batch_submit(batch, jobs, count));

    // A program with other work would call dragnet_batch_poll now and then.
    for (;;) {
        const dragnet_done *done;
        check(dragnet_batch_wait(batch, scratch, on_match, &done));
        if (!done)
            break;
        check(done->status);
        if (done->device_failure)
            fprintf(stderr, "the CPU had to step in: %s\n", done->device_failure);
    }

    check(dragnet_batch_free(batch));
    check(dragnet_scratch_free(scratch));
    check(dragnet_database_free(database));
    return EXIT_SUCCESS;
}
