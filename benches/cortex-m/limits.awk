# Fails if a figure in the second file is above its limit in the first, or is missing.
NR == FNR { if (NF >= 3 && $1 != "#") limit[$1 " " $2] = $3; next }
NF == 3 { figure[$1 " " $2] = $3 }

END {
    for (name in limit) {
        if (name in figure && figure[name] + 0 <= limit[name] + 0) continue
        printf "error: %s is %s, and its limit is %s\n", name, figure[name], limit[name] > "/dev/stderr"
        has_failed = 1
    }
    exit has_failed
}
