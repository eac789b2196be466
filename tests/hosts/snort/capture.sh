# Writes a pcap file to standard output: `capture_header`, then `datagram`s and `exchange`s from
# 192.0.2.1 to 192.0.2.2. Payloads are formats for printf. Checksums are zero, so Snort needs -k none.

bytes() { for byte; do printf "\\$(printf %03o "$byte")"; done; }
be16() { for n; do bytes $((n >> 8 & 255)) $((n & 255)); done; }
be32() { for n; do be16 $((n >> 16)) "$n"; done; }
length_of() { printf "$1" | wc -c; }

capture_header() {
    be32 $((0xa1b2c3d4)) $((0x20004)) 0 0 65535 1
    packets=0
}

# headers FROM TO PROTOCOL LENGTH: a record up to the end of IP, with LENGTH bytes to follow.
headers() {
    packets=$((packets + 1))
    be32 1700000000 "$packets" $((34 + $4)) $((34 + $4))
    bytes 2 0 0 0 0 "$2" 2 0 0 0 0 "$1" 8 0
    be16 $((0x4500)) $((20 + $4)) "$packets" 0
    bytes 64 "$3" 0 0 192 0 2 "$1" 192 0 2 "$2"
}

# datagram SOURCE_PORT PAYLOAD
datagram() {
    size=$((8 + $(length_of "$2")))
    headers 1 2 17 "$size"
    be16 "$1" 7000 "$size" 0
    printf "$2"
}

# segment FROM TO SOURCE_PORT DESTINATION_PORT SEQUENCE ACKNOWLEDGEMENT FLAGS PAYLOAD
segment() {
    headers "$1" "$2" 6 $((20 + $(length_of "$8")))
    be16 "$3" "$4"
    be32 "$5" "$6"
    be16 $((0x5000 + $7)) 65535 0 0
    printf "$8"
}

# exchange SOURCE_PORT RESPONSE REQUEST_SEGMENT...: one whole connection to port 80.
exchange() {
    port=$1 response=$2 sent=101 received=$((501 + $(length_of "$2")))
    fin=1 syn=2 ack=16
    shift 2
    segment 1 2 "$port" 80 100 0 $syn ''
    segment 2 1 80 "$port" 500 101 $((syn | ack)) ''
    segment 1 2 "$port" 80 101 501 $ack ''
    for piece; do
        segment 1 2 "$port" 80 $sent 501 $ack "$piece"
        sent=$((sent + $(length_of "$piece")))
    done
    segment 2 1 80 "$port" 501 $sent $ack "$response"
    segment 1 2 "$port" 80 $sent $received $((fin | ack)) ''
    segment 2 1 80 "$port" $received $((sent + 1)) $((fin | ack)) ''
    segment 1 2 "$port" 80 $((sent + 1)) $((received + 1)) $ack ''
}
