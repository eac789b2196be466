# Suricata as Debian's service runs it, with -D, and with a device. For test.sh.

# A daemon whose parent is gone may stay a zombie.
is_running() { grep -qs '^State:[[:space:]]*[^Z[:space:]]' "/proc/$1/status"; }

# check_daemon VERSION WAY ENGINE: the alerts must be those of the version's reference.
check_daemon() {
    local log=$set/$1-$2-daemon-$3 command sockets daemon status=0
    mkdir -p "$log"
    # The path of a socket must be short.
    sockets=$(mktemp -d)
    suricata_command "$1" "$2" "$(realpath "$rules")" "" "$log"
    DRAGNET_DEVICE=opencl DRAGNET_ENGINE=$3 POCL_CACHE_DIR=$log/kernels \
        LD_DEBUG=bindings LD_DEBUG_OUTPUT=$log/bindings \
        "${command[@]}" --set stream.reassembly.randomize-chunk-size=no --runmode single \
        -D --pidfile "$log/pid" --unix-socket="$sockets/command" >"$log/output" 2>&1 &&
        "$hosts/submit" "$sockets/command" "$capture" "$log" || status=$?
    if daemon=$(cat "$log/pid" 2>/dev/null); then
        [ $status = 0 ] || kill -KILL "$daemon"
        while is_running "$daemon"; do sleep 0.1; done
    fi
    rm -r "$sockets"
    [ $status = 0 ] || fail "$log failed: $(tail -n 5 "$log/output" "$log/suricata.log")"

    diff "$set/$1-stock-reference/alerts" <(sort "$log/fast.log") >"$log/difference" ||
        fail "$log has other alerts than Hyperscan: $(head -20 "$log/difference")"
    ! grep -E '(Warning|Error): dragnet' "$log/suricata.log" || fail "Dragnet complains in $log"
    # PoCL builds a kernel when it is first launched. Under `auto`, literals stay on the CPU.
    if [ "$3" = gpu-dfa ]; then
        [ -n "$(find "$log/kernels" -name dfa.so)" ] || fail "the daemon of $log used no device"
    else
        [ ! -e "$log/kernels" ] || fail "the daemon of $log opened a device that it had no use for"
    fi
    pass "${log#"$runs/"}: the same $(wc -l <"$log/fast.log") alerts"
}

check_daemons() {
    for way in preload plugin; do
        check_daemon "$1" $way auto
        check_daemon "$1" $way gpu-dfa
    done
}

# A daemon has no standard error, so what goes wrong must be in Suricata's own log.
check_the_log() {
    local log=$set/$1-plugin-unknown-engine command
    mkdir -p "$log"
    suricata_command "$1" plugin "$rules" "$capture" "$log"
    ! DRAGNET_ENGINE=unknown "${command[@]}" >"$log/output" 2>&1 || fail "$log should have failed"
    grep -q 'Error: dragnet: the plugin refuses to load: .*no engine is named' "$log/suricata.log" ||
        fail "$log/suricata.log lacks the reason"

    mkdir -p "$set/no-drivers"
    OCL_ICD_VENDORS=$set/no-drivers DRAGNET_DEVICE=opencl DRAGNET_ENGINE=gpu-dfa \
        check "$1" plugin no-device -
    grep -q 'Warning: dragnet: opencl failure 1, .*no device was found' \
        "$set/$1-plugin-no-device/suricata.log" || fail "Suricata's log lacks the missing device"
}
