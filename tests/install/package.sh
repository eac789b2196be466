#!/bin/sh
# Installs Dragnet into a temporary folder, by `make install` and from the Debian package, and
# builds and runs programs against it there. It takes what `make` has built.
set -eu
source=$(cd "$(dirname "$0")/../.." && pwd)
. "$source/tests/check.sh"
unset MAKEFLAGS LD_LIBRARY_PATH PKG_CONFIG_PATH DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR
strict="-Wall -Wextra -Wpedantic -Werror"

# As under sudo, there is no Cargo.
run_make() { make -s -C "$source" CARGO="$work/no-cargo" "$@"; }
files_in() { (cd "$1" && find . ! -type d | sort); }
loaded_from() { realpath "$(ldd "$1" | sed -n "s/^[[:space:]]*$2 => \(.*\) (0x.*/\1/p")"; }
uses_shared() { readelf -d "$1" | grep -c 'libdragnet\.so' || :; }

cp -R "$source/c_examples" "$work/examples"
cd "$work"

# c_program LIBDIR PACKAGE SHARED: the C example, built with that pkg-config package.
c_program() {
    rm -f block
    flags=$(PKG_CONFIG_LIBDIR=$1/pkgconfig pkg-config --cflags --libs "$2")
    # pkg-config quotes its output for a shell.
    check "$2 links" eval "${CC:-cc} -std=c99 $strict examples/block.c -o block $flags"
    equal "$2 needs the shared library" "$(uses_shared block)" "$3"
    equal "$2 matches" "$(LD_LIBRARY_PATH=$1 ./block <examples/sample.log)" \
        "$(cat "$source/tests/c/expected/block.txt")"
}

# cpp_programs CMAKE_OPTION LIBDIR: the C++ example, built with CMake against the library there.
cpp_programs() {
    rm -rf cpp
    check "CMake configures" cmake -S examples/cpp -B cpp -DCMAKE_CXX_FLAGS="$strict" "$1"
    check "CMake builds" cmake --build cpp
    equal "the library of count" "$(loaded_from cpp/count 'libdragnet\.so\.1')" \
        "$(realpath "$2/libdragnet.so")"
    equal "count-static needs the shared library" "$(uses_shared cpp/count-static)" 0
    for program in count count-static; do
        equal "$program" "$(printf 'abb ab' | "cpp/$program" 'ab+' 'b$' | cut -f 1 | xargs)" "3 1"
    done
    refuses "count with a bad regex" "pattern 1: " cpp/count a 'b(' </dev/null
}

# cmake_finds PREFIX VERSION
cmake_finds() {
    rm -rf probe && mkdir probe
    printf '%s\n' 'cmake_minimum_required(VERSION 3.19)' 'project(probe NONE)' \
        "find_package(dragnet $2 REQUIRED PATHS \"$1\" NO_DEFAULT_PATH)" >probe/CMakeLists.txt
    cmake -S probe -B probe/out
}

command_and_manuals() {
    echo 'b+' >regexes.txt
    equal "the command" "$(echo abb | "$1/bin/dragnet" scan -q --json -r regexes.txt | wc -l)" 2
    check "dragnet(1)" sh -c 'zcat -f "$0"/dragnet.1* | grep "not an IDS"' "$1/share/man/man1"
    check "dragnet-scan(1)" sh -c 'zcat -f "$0"/dragnet-scan.1* | grep "rules.-format"' \
        "$1/share/man/man1"
    equal "completion in bash" "$(bash -c '. "$0"; COMP_WORDS=(dragnet scan --js) COMP_CWORD=2
        _dragnet dragnet --js scan; echo "${COMPREPLY[@]}"' \
        "$1/share/bash-completion/completions/dragnet")" --json
    check "completion in zsh" grep -r -- --json "$1/share/zsh"
    check "completion in fish" grep -- '-l json' "$1/share/fish/vendor_completions.d/dragnet.fish"
}

notices() {
    for text in 'under MIT OR Apache-2.0' 'University of Cambridge' 'Zoltan Herczeg' '^regex-syntax ' \
        '^clap ' 'Permission is hereby granted' 'The Rust standard library'; do
        check "the notices have $text" grep -- "$text" "$1/share/doc/dragnet/copyright"
    done
    equal "notices of what is not linked in" \
        "$(grep -cE '^(proptest|cbindgen|syn) [0-9]' "$1/share/doc/dragnet/copyright")" 0
}

drop_in() {
    equal "libhs where the loader looks" "$(find "$1" -maxdepth 1 -name '*hs*')" ""
    printf '%s\n' '#include <stdio.h>' 'const char *hs_version(void);' \
        'int main(void) { return puts(hs_version()) < 0; }' >client.c
    if ! ${CC:-cc} client.c -o client -l:libhs.so.5 2>/dev/null; then
        echo "skipped: the installed drop-in, for there is no libhs.so.5 to replace"
        return
    fi
    equal "unasked" "$(LD_LIBRARY_PATH=$1 ./client | grep -c dragnet)" 0
    equal "by library path" "$(LD_LIBRARY_PATH=$1/dragnet/hyperscan ./client | grep -c dragnet)" 1
    equal "preloaded" "$(LD_PRELOAD=$1/dragnet/libdragnet_hs.so ./client | grep -c dragnet)" 1
}

# A staged install, with an awkward prefix and a library folder of its own, then moved into place.
prefix="$work/R&D tools"
libdir=$prefix/lib/64
install_with() { run_make DESTDIR="$work/stage" PREFIX="$prefix" LIBDIR="$libdir" "$@"; }
refuses "install without a build" 'run `make` first' install_with install LIB="$work/unbuilt"
refuses "a relative prefix" "not an absolute path" run_make install DESTDIR="$work/stage" PREFIX=usr
check "a refused install writes nothing" test ! -e stage
(umask 077 && install_with install >/dev/null)
check "make install over itself" install_with install
check "DESTDIR holds everything" test ! -e "$prefix"
equal "what others cannot read" "$(find "stage$prefix" ! -perm -o+r)" ""
cp -a "stage$prefix" "$prefix"
touch "stage$libdir/libother.so"
check "make uninstall" install_with uninstall
equal "what is left" "$(files_in stage)" ".$libdir/libother.so"
equal "folders that are left" "$(find stage -name 'dragnet*')" ""
c_program "$libdir" dragnet 1
equal "PCRE2's names in the static library" \
    "$(readelf -sW "$libdir/libdragnet.a" | awk '$5 == "GLOBAL" && $8 ~ /^_?pcre2_/' | wc -l)" 0
cpp_programs -Ddragnet_DIR="$libdir/cmake/dragnet" "$libdir"
command_and_manuals "$prefix"
notices "$prefix"

if command -v dpkg-deb >/dev/null; then
    check "make deb" run_make deb DEB_DIR="$work"
    package=$(echo dragnet_*.deb)
    dpkg-deb --extract "$package" unpacked
    usr=$work/unpacked/usr
    version=$(dpkg-deb --field "$package" Version)
    equal "the package's version" "dragnet $version" "$("$usr/bin/dragnet" --version)"
    check "the package needs libc" sh -c 'dpkg-deb --field "$0" Depends | grep "libc6 (>="' "$package"
    equal "owners" "$(dpkg-deb --contents "$package" | awk '{ print $2 }' | sort -u)" root/root

    export PKG_CONFIG_SYSROOT_DIR="$work/unpacked"
    c_program "$usr/lib" dragnet 1
    c_program "$usr/lib" dragnet-static 0
    cpp_programs -DCMAKE_PREFIX_PATH="$usr" "$usr/lib"
    check "CMake finds this release" cmake_finds "$usr" "$version EXACT"
    refuses "CMake and a later release" "version: $version" cmake_finds "$usr" 999
    refuses "CMake and earlier releases" "version: $version" cmake_finds "$usr" "0...<$version"
    command_and_manuals "$usr"
    notices "$usr"
    drop_in "$usr/lib"
    check "the Suricata plugin" sh -c 'nm -D --defined-only "$0" | grep SCPluginRegister' \
        "$usr/lib/dragnet/libdragnet_suricata.so"
else
    echo "skipped: the Debian package, for there is no dpkg-deb"
fi
summary package
