# For shell tests to source: checks that count, and a folder, $work, that goes when the test ends.

passed=0 failed=0
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

pass() { passed=$((passed + 1)); }
fail() {
    printf 'FAILED: %s\n' "$*" >&2
    failed=$((failed + 1))
}

# check WHAT COMMAND...: the command succeeds. Its output is shown only if it does not.
check() {
    what=$1
    shift
    if "$@" >"$work/check.log" 2>&1; then pass; else fail "$what" && cat "$work/check.log" >&2; fi
}

# refuses WHAT TEXT COMMAND...: the command fails, and says TEXT.
refuses() {
    what=$1 text=$2
    shift 2
    if ! "$@" >"$work/check.log" 2>&1 && grep -qF -- "$text" "$work/check.log"; then
        pass
    else
        fail "$what" && cat "$work/check.log" >&2
    fi
}

# equal WHAT ACTUAL WANTED
equal() {
    if [ "$2" = "$3" ]; then pass; else fail "$(printf '%s:\n%s\nbut should be:\n%s' "$@")"; fi
}

# Prints the totals, and gives the test's exit status.
summary() {
    echo "$1: $passed passed, $failed failed"
    [ "$passed" -gt 0 ] && [ "$failed" = 0 ]
}
