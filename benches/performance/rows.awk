# Turns the table of dragnet-bench into rows of tab-separated figures, for table.awk and chart.awk:
# set, label, patterns, MB/s, cycles, Hyperscan's MB/s, scan ratio, compile ms, compile ratio, bytes,
# Hyperscan's bytes, stream bytes, Hyperscan's stream bytes.

function figure(heading, text) {
    text = heading in column ? $column[heading] : ""
    gsub(/,/, "", text)
    return text
}

BEGIN { FS = " *\\| *"; OFS = "\t" }
NR == 1 { for (at = 2; at < NF; at++) column[$at] = at }
NR > 2 && /^\|/ && $2 != "geometric mean" {
    print $2, label, figure("patterns"), figure("Dragnet MB/s"), figure("Dragnet cycles a byte"),
        figure("Hyperscan MB/s"), figure("scan ratio"), figure("Dragnet compile ms"),
        figure("compile ratio"), figure("Dragnet bytes"), figure("Hyperscan bytes"),
        figure("Dragnet stream bytes"), figure("Hyperscan stream bytes")
}
