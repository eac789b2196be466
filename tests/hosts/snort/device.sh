# The plugin's asynchronous search, on OpenCL.

offloading='detection.offload_limit = 10; detection.offload_threads = 32;'

# on_device FOLDER SNORT_ARGUMENT...: a run in which every fast pattern is on the device.
on_device() {
    folder=$1
    shift
    export DRAGNET_DEVICE=opencl DRAGNET_ENGINE=gpu-dfa
    run "$folder" plugin "$@"
    unset DRAGNET_DEVICE DRAGNET_ENGINE
    check "$folder: patterns are on the device" grep 'placed device=opencl' "$folder/err"
    check "$folder: batches were used" test "$(counter "$folder" dragnet batched)" -gt 0
    equal "$folder: failures of the device" "$(grep -c 'dragnet: warning' "$folder/err")" 0
}

# Requests with more hits than Snort queues, so that it evaluates rules during a poll. Each
# must see its own request's URI.
crowded_rules() {
    for sid in $(seq 200); do
        echo "alert http (http_client_body; content:\"<$sid>\", fast_pattern;" \
            "http_uri; content:\"/$sid/\"; sid:$sid;)"
    done
}
crowded_capture() {
    capture_header
    body=$(seq -f '<%g>' 200 | tr -d '\n')
    for sid in 3 100 199; do
        exchange $((3000 + sid)) 'HTTP/1.1 204 No Content\r\n\r\n' \
            "POST /$sid/ HTTP/1.1\r\nHost: port.example\r\nContent-Length: ${#body}\r\n\r\n$body"
    done
}

test_device() {
    SNORT_RULES=$here/sample.rules
    on_device device -r sample.pcap
    equal "alerts on a device" "$(by_client device)" "$(sample_alerts)"

    on_device device-offload -r sample.pcap --lua "$offloading"
    check "searches were offloaded to it" test "$(counter device-offload detection offloads)" -gt 0
    equal "alerts with offloads to it" "$(by_client device-offload)" "$(sample_alerts)"

    # Small packets stay with another engine.
    on_device device-beside -r sample.pcap --lua "$offloading" --lua \
        'search_engine.search_method = "ac_full"; search_engine.offload_search_method = "dragnet"'
    equal "alerts beside another engine" "$(by_client device-beside)" "$(sample_alerts)"

    refuses "offloading to an engine that cannot be polled" "cannot offload from dragnet to ac_full" \
        env DRAGNET_DEVICE=opencl "$snort" -c "$here/snort.lua" --plugin-path "$plugin" -l . \
        -r sample.pcap --lua "$use_plugin" --lua "$offloading" \
        --lua 'search_engine.offload_search_method = "ac_full"'

    SNORT_RULES=$work/crowded.rules
    crowded_rules >"$SNORT_RULES"
    crowded_capture >crowded.pcap
    on_device device-crowded -r crowded.pcap --lua "$offloading"
    equal "alerts of crowded packets" "$(by_client device-crowded | xargs)" "100 3100 199 3199 3 3003"
}
