#!/bin/sh
# `tests/gpu/oclgrind.sh COMMAND...` runs the tests of tests/suite/gpu/simulated.rs with Oclgrind as
# the only OpenCL device, and judges its log. COMMAND runs the test that is named after it.
set -eu

fail() {
    echo "oclgrind: $*" >&2
    exit 1
}

command=$(command -v oclgrind) || fail "Oclgrind is not installed"
prefix=$(dirname "$(realpath "$command")")/..
for library in "$prefix"/lib*/oclgrind/liboclgrind-rt-icd.so "$prefix"/lib*/liboclgrind-rt-icd.so; do
    [ ! -e "$library" ] || break
done
[ -e "$library" ] || fail "liboclgrind-rt-icd.so is not under $prefix"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
echo "$library" >"$work/oclgrind.icd"
log=$work/log
unset DRAGNET_DEVICE_INDEX
export OCL_ICD_VENDORS="$work" OCLGRIND_LOG="$log" OCLGRIND_MAX_ERRORS=20
export OCLGRIND_DATA_RACES=1 OCLGRIND_UNIFORM_WRITES=1 OCLGRIND_CHECK_API=1

# simulate TEST COMMAND...
simulate() {
    test=$1
    shift
    rm -f "$log"
    status=0
    # A bad access can leave a kernel in an endless loop.
    timeout 900 "$@" --exact "suite::gpu::simulated::$test" >"$work/output" 2>&1 || status=$?
    if [ $status != 0 ] || ! grep -q ' 1 passed' "$work/output" || [ ! -e "$log" ]; then
        cat "$work/output" "$log" >&2 || :
        fail "$test did not pass"
    fi
}

simulate every_kernel "$@"
[ ! -s "$log" ] || fail "it has found faults: $(cat "$log")"
simulate a_kernel_without_its_barriers "$@"
grep -q 'data race' "$log" || fail "it has missed a race"
simulate a_kernel_that_overruns_its_results "$@"
grep -q 'Invalid write' "$log" || fail "it has missed a bad access"
echo "oclgrind: no fault in any kernel, and both planted faults found"
