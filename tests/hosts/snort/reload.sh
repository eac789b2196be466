# Reloads the rules under a packet thread that goes on reading one capture from a pipe. The second
# set is far larger than the first, so that the thread's scratch must grow; the third is small again.

# load_rules FIRST_SID LAST_SID: each rule looks for its own sid.
load_rules() {
    seq "$1" "$2" | sed 's/.*/alert udp any any -> any any (content:"<&>"; sid:&;)/' >"$SNORT_RULES"
}

# send_until COMMAND...: sends packets that some rule of each set matches, for up to two minutes.
send_until() {
    for _ in $(seq 1200); do
        "$@" && return
        cat packet >&3 || break
        sleep 0.1
    done
    return 1
}
has_alerted() { grep -qs "^$1, " reload/alert_csv.txt; }
has_reloaded() { [ "$(grep -c 'reload complete' reload/out)" = "$1" ]; }

test_reload() {
    mkdir reload
    mkfifo pipe
    SNORT_RULES=$work/reloaded.rules
    load_rules 1 1
    stdbuf -oL "$snort" -c "$here/snort.lua" --plugin-path "$plugin" --lua "$use_plugin" -k none \
        -l reload --pcap-list=- --daq-batch-size 1 <pipe >reload/out 2>&1 &
    pid=$!
    # If Snort dies, the checks below say so.
    trap "" PIPE
    exec 3>pipe
    capture_header >&3
    datagram 1001 '<1> <5000> <9000>' >packet

    check "the first rules alert" send_until has_alerted 1
    reloads=0
    for sids in '2 5000' '9000 9000'; do
        # shellcheck disable=SC2086 # two words
        load_rules $sids
        kill -HUP "$pid"
        reloads=$((reloads + 1))
        check "reload $reloads ends" send_until has_reloaded "$reloads"
        check "its rules alert" send_until has_alerted "${sids#* }"
    done
    exec 3>&-
    check "Snort ends well after reloads" wait "$pid"

    equal "the rules that alerted, in turn" "$(cut -d , -f 1 reload/alert_csv.txt | uniq | xargs)" \
        "1 5000 9000"
    equal "alerts, one for each packet" "$(wc -l <reload/alert_csv.txt)" "$(counter reload daq analyzed)"
    equal "Dragnet's matches" "$(counter reload dragnet matches)" "$(counter reload daq analyzed)"
}
