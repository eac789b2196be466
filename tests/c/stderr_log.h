// Collects what the library says on standard error. It needs POSIX.

#ifndef STDERR_LOG_H
#define STDERR_LOG_H

#include "check.h"
#include <unistd.h>

static FILE *collected;
static int real_stderr;

static inline void collect_stderr(void) {
    collected = tmpfile();
    real_stderr = dup(STDERR_FILENO);
    if (!collected || dup2(fileno(collected), STDERR_FILENO) < 0) abort();
}

// Ends the collecting, and counts the library's lines with this text. Other lines are passed on.
static inline int lines_with(const char *text) {
    char line[1024];
    int count = 0;
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    rewind(collected);
    while (fgets(line, sizeof line, collected)) {
        if (strncmp(line, "dragnet: ", 9) != 0)
            fputs(line, stderr);
        else
            count += strstr(line, text) != NULL;
    }
    fclose(collected);
    return count;
}

#endif
