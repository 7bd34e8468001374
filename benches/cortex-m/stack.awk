# Prints the stack of the deepest call chain from `main`, given `objdump -d` of a Cortex-M0 image. With
# `-v chain=1` it lists that chain. A call through a pointer counts as one to every function whose
# address is in the code.
BEGIN { FS = "\t" }

function number(hex,    value, at) {
    for (at = 1; at <= length(hex); at++) value = 16 * value + index("0123456789abcdef", substr(hex, at, 1)) - 1
    return value + 0
}

/^[0-9a-f]+ <.*>:$/ {
    current = number(substr($0, 1, 8))
    name[current] = substr($0, 11, length($0) - 12)
    if (name[current] == "main") main = current
}
$3 == "push" { frame[current] += 4 * split($4, registers, ",") }
$3 == "sub" && $4 ~ /^sp, #/ { frame[current] += substr($4, 6) }
# A large frame's size is a negative constant.
$3 == "ldr" && $4 ~ /\[pc/ { split($5, parts, /[( ]+/); loaded[substr($4, 1, 2)] = number(parts[2]) }
$3 == "add" && $4 ~ /^sp, r[0-7]$/ { constant[current, loaded[substr($4, 5)]] = 1 }
$3 == ".word" { at = $1; gsub(/[ :]/, "", at); word[number(at)] = number(substr($4, 3)) }
$3 ~ /^(bl|b\.n)$/ && $4 !~ /\+0x/ { split($4, parts, " "); calls[current] = calls[current] " " number(parts[1]) }
$3 == "blx" { is_indirect[current] = 1 }

function depth(caller,    callees, count, at, most, below) {
    if (caller in known) return known[caller]
    is_open[caller] = 1
    count = split(calls[caller] (caller in is_indirect ? pointed : ""), callees, " ")
    for (at = 1; at <= count; at++) {
        below = callees[at] in is_open ? 0 : depth(callees[at])
        if (below > most) { most = below; deepest[caller] = callees[at] }
    }
    delete is_open[caller]
    return known[caller] = frame[caller] + most
}

END {
    for (pair in constant) {
        split(pair, parts, SUBSEP)
        if (word[parts[2]] >= 2 ^ 31) frame[parts[1]] += 2 ^ 32 - word[parts[2]]
    }
    for (at in word) if (word[at] < 2 ^ 20 && (word[at] - 1) in name) pointed = pointed " " (word[at] - 1)
    print depth(main)
    if (chain) for (at = main; at != ""; at = deepest[at]) print frame[at] + 0, name[at]
}
