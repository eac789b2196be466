#!/bin/sh
# Installs the command from this repository's last commit, as docs/install.md says, and runs it.
# $1 is Cargo's target folder.
set -eu
source=$(cd "$(dirname "$0")/../.." && pwd)
. "$source/tests/check.sh"

if [ ! -e "$source/.git" ]; then
    echo "skipped: cargo install --git, for this is not a git checkout"
    exit
fi

# The debug profile reuses the dependencies that `cargo test` builds, and leaves the release alone.
cd "$work"
check "cargo install" ${CARGO:-cargo} install --locked --git "file://$source" dragnet-cli \
    --debug --config profile.dev.opt-level=0 --target-dir "$1" --root "$work/root"
equal "what is installed" "$(ls root/bin)" dragnet
echo 'b+' >regexes.txt
equal "the ends of the matches" \
    "$(echo abb | root/bin/dragnet scan -q --json -r regexes.txt | grep -o '"end":[0-9]*' | xargs)" \
    "end:2 end:3"
summary cargo-install
