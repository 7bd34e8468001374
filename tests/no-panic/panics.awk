# From a disassembly, prints `caller -> callee` for each call into code that ends in a panic.
/^[0-9a-f]+ </ { caller = substr($0, 11, length($0) - 12) }
$2 ~ /^b(l|\.n|\.w)?$/ && index($0, "<") {
    callee = substr($0, index($0, "<") + 1)
    sub(/>$/, "", callee)
    if (callee ~ /^core::panicking::|rust_begin_unwind/ && callee !~ /\+0x/) calls[caller " -> " callee]
    # Helpers such as `unwrap_failed` are listed themselves, and with them who calls them.
    # Type arguments do not count, as this crate's own name would match.
    if (callee ~ /^core::[^<]*(_fail|_failed|panic)/ && callee !~ /\+0x/) calls[caller " -> " callee]
}
END {
    for (call in calls)
        if (call !~ /panic_const_async_fn_resumed/ && call !~ /^core::panicking::panic_fmt /) print call
}
