# Traffic for sample.rules, with a hit and a near miss for each. It needs capture.sh.

# Calls `$1 PORT SIDS PAYLOAD` and `$2 PORT SIDS RESPONSE SEGMENT...`, with the rules that must alert.
each_sample() {
    $1 1001 '1 2 3' 'Herring'
    $1 1002 '1 2' 'Herring, Herring'
    $1 1003 '2' 'a HERRING'
    $1 1004 '' 'Herrin'
    $1 1005 '4' 'x\000\000\377eel'
    $1 1006 '' 'x\000\377eel cod+(['
    $1 1007 '5' 'c.d+(['
    $1 1008 '6' '..pike pike'
    $1 1009 '' 'pike pike'
    $1 1010 '7' 'salmon, salmon trout'
    $1 1011 '' 'salmon and no trout'
    $1 1012 '10' 'net12345x'
    $1 1013 '' 'net12x NET123x'
    $1 1014 '11' 'CodLing'
    $1 1015 '12' 'rod\nreel'
    $1 1016 '12 13' 'rod&reel'
    $1 1017 '14' 'a\ncarp\nb'
    $1 1018 '14 15' 'carp'
    $1 1019 '20' 'catch=40kg'
    $1 1020 '' 'catch= 40kg'
    $1 1021 '21' 'boat-ef'
    $1 1022 '22' 'boat ef'
    $1 1023 '23' 'paid with 4000-0000-0000-0002 today'
    $1 1024 '' 'paid with 4000-0000-0000-0003 today'
    $1 1025 '24' 'permit-1234 and permit-5678'
    $1 1026 '' 'permit-1234 and permit-567'
    $1 1101 '8 9' 'line'
    $1 1102 '9' 'BAIT'
    $1 1103 '' 'bait and hook'

    ok='HTTP/1.1 200 OK\r\nContent-Length: 13\r\n\r\n'
    $2 2001 '30 31 33' "${ok}quota reached" \
        'GET /harbour/%%6cog HTTP/1.1\r\nHost: port.example\r\nX-Vessel: TRA' 'WLER\r\n\r\n'
    $2 2002 '32' "${ok}quota is open" \
        'POST /harbour HTTP/1.1\r\nHost: port.example\r\nContent-Length: 8\r\n\r\nhaul=1' '2t'
}

sample_capture() {
    capture_header
    as_datagram() { datagram "$1" "$3"; }
    as_exchange() { client=$1 && shift 2 && exchange "$client" "$@"; }
    each_sample as_datagram as_exchange
}

# One line an alert: the sid and the client's port.
sample_alerts() {
    as_alerts() { for sid in $2; do echo "$sid $1"; done; }
    each_sample as_alerts as_alerts | sort
}
