#!/bin/bash
# `suricata.sh LIBRARIES HOSTS DATA [ROUNDS]`: what Suricata costs with ET Open on the real traffic,
# with stock Hyperscan, with Dragnet preloaded, and with the plugin. `make bench-suricata` runs it.
#
# The runs take turns, so that a change in the machine's load meets all alike. Each starts without a
# disk cache. The table has the medians.
set -euo pipefail
export LC_ALL=C
unset DRAGNET_LOG
lib=$1 hosts=$2 data=$3 rounds=${4:-5}
. "$(dirname "$0")/../tests/hosts/suricata/common.sh"
[ -d "$data" ] || fail "no data in $data; set DRAGNET_DATA"
[ -x /usr/bin/time ] || fail "install GNU time"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Suricata reads one capture, so the second goes without its file header.
{ cat "$data/traffic/web.pcap" && tail -c +25 "$data/traffic/mixed.pcap"; } >"$work/traffic.pcap"

# The CPU time in a stat file. It starts no program, for Suricata is about to exit.
ticks() {
    local stat fields
    read -r stat <"$2"
    read -ra fields <<<"${stat##*) }"
    printf -v "$1" %d $((fields[11] + fields[12]))
}

# Reads Suricata's log as it comes. Where that gives the packet phase's seconds, prints them, and the
# CPU seconds of all threads but the main one, which other load on the machine changes far less.
watch_packet_phase() {
    local line all main
    while read -r line; do
        [[ $line =~ ^\[([0-9]+)\].*\ time\ elapsed\ ([0-9.]+) ]] || continue
        ticks all "/proc/${BASH_REMATCH[1]}/stat"
        ticks main "/proc/${BASH_REMATCH[1]}/task/${BASH_REMATCH[1]}/stat"
        echo "${BASH_REMATCH[2]} $(((all - main) * 1000 / $(getconf CLK_TCK)))e-3"
    done
}

# Prints the CPU seconds, the peak in MiB, and the two figures of the packet phase.
measure() {
    local log=$work/log command packets
    rm -rf "$log"
    mkdir "$log"
    suricata_command "$1" "$2" "$data/rules/et-open/*.rules" "$work/traffic.pcap" "$log"
    packets=$(/usr/bin/time -o "$log/time" -f '%U %S %M' "${command[@]}" --runmode single 2>&1 |
        tee "$log/output" | watch_packet_phase) && [ -n "$packets" ] ||
        fail "$1, $2: $(tail -5 "$log/output")"
    awk -v packets="$packets" '{ print $1 + $2, $3 / 1024, packets }' "$log/time"
}

median() { cut -d ' ' -f "$2" "$1" | sort -g | awk '{ all[NR] = $1 } END { print all[int((NR + 1) / 2)] }'; }

for round in $(seq "$rounds"); do
    for version in 7 8; do
        for way in stock preload plugin; do
            figures=$(measure $version $way)
            echo "round $round, Suricata $version, $way: $figures, load $(cut -d ' ' -f 1 /proc/loadavg)" >&2
            echo "$figures" >>"$work/$version-$way"
        done
    done
done

echo "| Suricata | matcher | CPU time, s | peak memory, MiB | packet phase, s | its CPU time, s |"
echo "|---|---|---|---|---|---|"
for version in 7 8; do
    for way in stock preload plugin; do
        printf '| %s | %s |' $version $way
        for column in 1:2 2:0 3:2 4:2; do
            awk -v own="$(median "$work/$version-$way" "${column%:*}")" -v digits="${column#*:}" \
                -v stock="$(median "$work/$version-stock" "${column%:*}")" \
                'BEGIN { printf " %." digits "f (%.2fx) |", own, own / stock }'
        done
        echo
    done
done
