#!/bin/sh
# compatible.sh RELEASE COMMIT LIBRARIES: holds the Rust API to that of a release, and runs the
# release's C and C++ examples on the libraries in a folder.
set -eu
release=$1 commit=$2 libraries=$3
source=$(cd "$(dirname "$0")/../.." && pwd)
. "$source/tests/check.sh"
cd "$source"

if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
    why="this checkout lacks commit $commit"
    [ "${CI-}" != true ] || { echo "cannot compare with $release: $why" >&2 && exit 1; }
    echo "skipped: the comparison with $release, for $why"
    exit
fi
git archive "$commit" | tar -x -C "$work"

# The release's headers stand for a program that was built then, and ours for one that is rebuilt.
for headers in "$work/include" "$source/include"; do
    flags="-Wall -Wextra -Werror -pthread -I$headers -L$libraries -Wl,-rpath,$libraries"
    for example in "$work"/c_examples/*.c; do
        name=$(basename "$example" .c)
        # shellcheck disable=SC2086 # a list of words
        check "$name.c builds with $headers" ${CC:-cc} -std=c99 $flags "$example" -o "$work/$name" -ldragnet
        equal "the output of $name with $headers" \
            "$("$work/$name" <"$work/c_examples/sample.log")" "$(cat "$work/tests/c/expected/$name.txt")"
    done
    # shellcheck disable=SC2086 # a list of words
    check "count.cpp builds with $headers" \
        ${CXX:-c++} -std=c++17 $flags "$work/c_examples/cpp/count.cpp" -o "$work/count" -ldragnet
    equal "the output of count with $headers" \
        "$(printf 'abb ab' | "$work/count" 'ab+' 'b$' | cut -f 1 | xargs)" "3 1"
done

check "the Rust API" "$(tools/setup semver-checks-path)" semver-checks \
    --package dragnet --default-features --baseline-root "$work"
summary "compatible with $release"
