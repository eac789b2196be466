#!/bin/sh
# Checks what the shared libraries in the folder $1 call themselves, and what they export.
set -eu
native=$1/libdragnet.so hs=$1/libdragnet_hs.so
header=$(dirname "$0")/../../include/dragnet.h

exports() { nm -D --defined-only "$1" | awk '{ print $NF }' | sort; }
soname() { LC_ALL=C readelf -d "$1" | sed -n 's/.*(SONAME).*\[\(.*\)\]/\1/p'; }
expect() {
    [ "$2" = "$3" ] && return
    printf '%s:\n%s\nbut should be:\n%s\n' "$1" "$2" "$3" >&2
    exit 1
}

declared=$(grep -E '^(const|void|dragnet_)' "$header" | grep -oE 'dragnet_\w+\(' | tr -d '(' | sort)
expect "exports of $native" "$(exports "$native")" "$declared"
expect "prefixes of the exports of $hs" "$(exports "$hs" | cut -c 1-3 | uniq)" hs_
expect "number of exports of $hs" "$(exports "$hs" | wc -l)" 40
expect "soname of $native" "$(soname "$native")" libdragnet.so.1
expect "soname of $hs" "$(soname "$hs")" ""
echo "exports: as declared"
