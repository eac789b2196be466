# Prints the rows of rows.awk as Markdown. The layouts `main`, `trades` and `shapes` have all figures and
# their geometric means. Any other has the scan ratio and cycles a byte, with a column for each label.

function mean(name, format) { return sprintf(format, exp(logs[name] / NR)) }

BEGIN {
    FS = "\t"; is_full = layout ~ /^(main|trades|shapes)$/
    if (is_full) {
        printf "| set | patterns | MB/s | cycles a byte | Hyperscan MB/s | scan | compile, ms | compile "
        print "| memory, KB | Hyperscan KB | stream bytes | Hyperscan bytes |"
        print "|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    }
}

is_full {
    printf "| `%s`%s | %s | %s | %s | %s | %s | %s | %s | %.0f | %.0f | %s | %s |\n",
        $1, $2 == "" ? "" : ", " $2, $3, $4, $5, $6, $7, $8, $9, $10 / 1000, $11 / 1000, $12, $13
    logs["scan"] += log($7); logs["compile"] += log($9); logs["ours"] += log($10 / 1000)
    logs["theirs"] += log($11 / 1000)
    next
}

{
    if (!($1 in has_set)) has_set[sets[++set_count] = $1]
    if (!($2 in has_label)) has_label[labels[++label_count] = $2]
    cells[$1, $2] = $7 " (" $5 ")"
}

END {
    if (is_full) {
        printf "| **geometric mean** | | | | | **%s** | | **%s** | %s | %s | | |\n",
            mean("scan", "%.2f"), mean("compile", "%.0f"), mean("ours", "%.0f"), mean("theirs", "%.0f")
        exit
    }
    for (label = 1; label <= label_count; label++) { head = head " " labels[label] " |"; rule = rule "--:|" }
    print "| set |" head "\n|---|" rule
    for (set = 1; set <= set_count; set++) {
        printf "| `%s` |", sets[set]
        for (label = 1; label <= label_count; label++) printf " %s |", cells[sets[set], labels[label]]
        print ""
    }
}
