#!/bin/sh
# `test.sh BUILD DRAGNET`: runs the CUDA back end on the stand-in for the driver in the folder BUILD.
set -eu
build=$(realpath "$1") dragnet=$2
here=$(cd "$(dirname "$0")" && pwd)
. "$here/../check.sh"
unset DRAGNET_DEVICE DRAGNET_ENGINE DRAGNET_DEVICE_INDEX DRAGNET_LOG

with_cuda() { LD_LIBRARY_PATH=$build/driver:$build/nvrtc "$@"; }

for case in scanning failures lasting-failure opening forking misuse; do
    check "$case" with_cuda "$build/client" "$case"
    tail -n 1 "$work/check.log"
    cp "$work/check.log" "$work/$case.log"
done
check "a failure is logged" grep 'warning: cuda failure 1, the cpu takes over' "$work/failures.log"
equal "warnings after a fork" "$(grep -c warning "$work/forking.log")" 1
check "not every failure is logged" test "$(grep -c warning "$work/failures.log")" -lt 15

with_cuda "$dragnet" devices >"$work/devices"
check "the command lists both devices" grep '^cuda:1 .*Stand-in 1' "$work/devices"
check "the command verifies one" with_cuda "$dragnet" selftest --device cuda:0 --engine gpu-dfa --size 8

# These need a machine without the real libraries.
if ! PATH=$PATH:/sbin ldconfig -p | grep -qE 'libcuda\.so|libnvrtc\.so'; then
    refuses "no driver" "libcuda.so.1, NVIDIA's driver, is not installed" \
        env LD_LIBRARY_PATH= "$dragnet" selftest --device cuda
    refuses "no NVRTC" "libnvrtc.so, of CUDA 11.2 or later, is not installed" \
        env LD_LIBRARY_PATH="$build/driver" "$dragnet" selftest --device cuda
fi
summary cuda
