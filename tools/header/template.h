// Dragnet matches tens of thousands of regular expressions against network traffic.
//
// Compile patterns into a database, give each thread a scratch, and scan blocks or streams. A scan
// reports every offset at which a match of a pattern ends: each (id, end) once, in order of end.
//
// A pointer that you pass is null or valid, and a handle is one that has not been freed. A null
// pointer is an error unless the function allows it.
//
// A struct that starts with `size` may gain fields at its end. In those that you fill, zero always
// means the default, so zero the whole struct first. A library that is older than this header
// refuses the fields and flags that it does not know, and never ignores them.
//
// `make header` generates this file from src/ffi and tools/header. The manual is docs/c-api.md.

#ifndef DRAGNET_H
#define DRAGNET_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

// The release of this header. `dragnet_version` gives that of the library.
#define DRAGNET_VERSION "@VERSION@"
#define DRAGNET_VERSION_MAJOR @MAJOR@
#define DRAGNET_VERSION_MINOR @MINOR@
#define DRAGNET_VERSION_PATCH @PATCH@

// In a `dragnet_error`: an index or a position that does not apply.
#define DRAGNET_NONE SIZE_MAX

@DECLARATIONS@

// A pattern for `length` bytes that each stand for themselves. It points at `bytes`.
static inline dragnet_pattern dragnet_literal(uint32_t id, const char *bytes, size_t length,
                                              uint32_t flags) {
    dragnet_pattern pattern;
    memset(&pattern, 0, sizeof pattern);
    pattern.size = sizeof pattern;
    pattern.id = id;
    pattern.kind = DRAGNET_KIND_LITERAL;
    pattern.flags = flags;
    pattern.text = bytes;
    pattern.length = length;
    return pattern;
}

// A pattern for a regex that ends with a NUL. It points at `regex`.
static inline dragnet_pattern dragnet_regex(uint32_t id, const char *regex, uint32_t flags) {
    dragnet_pattern pattern = dragnet_literal(id, regex, strlen(regex), flags);
    pattern.kind = DRAGNET_KIND_REGEX;
    return pattern;
}

#endif // DRAGNET_H
