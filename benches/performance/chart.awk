# Draws the scan ratios of rows.awk as an SVG, the highest first.

function text(x, y, anchor, words) {
    printf "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, words
}

BEGIN { FS = "\t"; LEFT = 160; TOP = 34; WIDTH = 480; ROW = 20 }

{
    for (at = NR; at > 1 && ratios[at - 1] < $7 + 0; at--) {
        ratios[at] = ratios[at - 1]; names[at] = names[at - 1]
    }
    ratios[at] = $7 + 0; names[at] = $1 ($2 == "" ? "" : ", " $2)
}

END {
    most = int(ratios[1]) + 1; unit = WIDTH / most; bottom = TOP + ROW * NR
    printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\"", LEFT + WIDTH + 40, bottom + 26
    print " font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">"
    print "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>"
    text(LEFT, 20, "start", "Scan speed, as a multiple of Hyperscan 5.4 (the dark line)")
    for (row = 1; row <= NR; row++) {
        y = TOP + ROW * (row - 1)
        printf "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n",
            LEFT, y + 3, unit * ratios[row], ROW - 6, ratios[row] < 1 ? "#d9822b" : "#4f8fc0"
        text(LEFT - 8, y + 14, "end", names[row])
        text(LEFT + unit * ratios[row] + 6, y + 14, "start", sprintf("%.2f", ratios[row]))
    }
    printf "<path d=\"M%d %dV%d\" stroke=\"#222\"/>\n", LEFT + unit, TOP, bottom
    for (tick = 0; tick <= most; tick++) text(LEFT + unit * tick, bottom + 16, "middle", tick)
    print "</svg>"
}
