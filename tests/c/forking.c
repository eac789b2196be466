// A program that forks, with a device set. Each case needs a process that has not yet used one.

#define _POSIX_C_SOURCE 200809L
#include "native.h"
#include "stderr_log.h"
#include <sys/wait.h>

static dragnet_database *database;

static void in_a_child(void (*work)(void)) {
    int status;
    fflush(NULL);
    const pid_t child = fork();
    if (child == 0) {
        work();
        fflush(NULL);
        _exit(failed != 0);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static dragnet_health scan_with(const dragnet_database *used) {
    dragnet_health health = {.size = sizeof health};
    dragnet_scratch *scratch = scratch_for(used);
    OK(dragnet_scan(used, scratch, TEXT("abb"), record, NULL));
    CHECK_LOG("1@2 1@3");
    OK(dragnet_scratch_free(scratch));
    OK(dragnet_database_health(used, &health));
    return health;
}

static dragnet_database *loaded_again(void) {
    const void *bytes;
    size_t length;
    dragnet_database *loaded;
    OK(dragnet_database_serialize(database, &bytes, &length));
    OK(dragnet_database_deserialize(bytes, length, &loaded));
    return loaded;
}

static void the_device_scans(void) {
    const dragnet_health health = scan_with(database);
    CHECK(health.device_bytes > 0 && health.failures == 0);
}

static void the_cpu_scans_after_one_warning(void) {
    size_t size, loaded_size;
    collect_stderr();
    for (int round = 0; round < 3; round++) {
        CHECK(scan_with(database).rescued_bytes > 0);
        CHECK(strcmp(scan_with(database_of("ab+", DRAGNET_MODE_BLOCK)).device, "cpu") == 0);
    }
    // A host may have asked for the size before the fork.
    const dragnet_database *loaded = loaded_again();
    scan_with(loaded);
    OK(dragnet_database_size(database, &size));
    OK(dragnet_database_size(loaded, &loaded_size));
    CHECK_EQUAL(loaded_size, size);
    CHECK_EQUAL(lines_with("warning"), 1);
}

static void an_option_that_names_a_missing_device_is_an_error(void) {
    const dragnet_pattern pattern = dragnet_regex(1, "ab+", 0);
    const dragnet_options options = {.size = sizeof options, .device = "opencl"};
    setenv("DRAGNET_DEVICE_INDEX", "999", 1);
    CHECK_EQUAL(dragnet_compile(&pattern, 1, &options, &database, NULL), DRAGNET_ERROR_COMPILE);
}

int main(void) {
    unsetenv("DRAGNET_LOG");
    setenv("DRAGNET_DEVICE", "opencl", 1);
    setenv("DRAGNET_ENGINE", "gpu-dfa", 1);
    database = database_of("ab+", DRAGNET_MODE_BLOCK);
    OK(dragnet_database_free(loaded_again()));
    in_a_child(the_device_scans);
    in_a_child(an_option_that_names_a_missing_device_is_an_error);
    the_device_scans();
    in_a_child(the_cpu_scans_after_one_warning);
    the_device_scans();
    OK(dragnet_database_free(database));
    return summary("forking");
}
