# Building and running for Cortex-M. Source this file from a bash script.
#
# It uses rustup's targets where they are installed or can be, and otherwise Debian's compiler,
# which builds `core` from source.

M0=thumbv6m-none-eabi
M4=thumbv7em-none-eabihf
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILT=$ROOT/target/cortex-m

# install PACKAGE...: those of Debian's packages that are missing.
install() {
    [ "$(dpkg -s "$@" 2>/dev/null | grep -c '^Status: install ok installed')" != $# ] || return 0
    local sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    if ! command -v apt-get >/dev/null; then
        echo "error: install these, or your system's equivalents: $*" >&2
        return 1
    fi
    echo "Installing $*" >&2
    $sudo apt-get update -qq >&2
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

has_targets() {
    local sysroot
    sysroot=$(rustc --print sysroot)
    [ -d "$sysroot/lib/rustlib/$M0" ] && [ -d "$sysroot/lib/rustlib/$M4" ]
}

command -v qemu-system-arm >/dev/null || install qemu-system-arm
command -v arm-none-eabi-objdump >/dev/null || install binutils-arm-none-eabi
if ! has_targets && ! dpkg -L rust-web-src >/dev/null 2>&1; then
    timeout 120 rustup target add $M0 $M4 >/dev/null 2>&1 || true
fi
has_targets || install rustc-web cargo-web rust-web-src

# cross TARGET COMMAND ARGUMENT...: cargo for TARGET, with its output under $BUILT.
cross() {
    local target=$1 command=$2
    shift 2
    if has_targets; then
        cargo "$command" --target "$target" --target-dir "$BUILT" "$@"
    else
        RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
            RUSTFLAGS='-C linker=arm-none-eabi-ld -C linker-flavor=ld' \
            /usr/bin/cargo "$command" -Zbuild-std=core,alloc --target "$target" --target-dir "$BUILT" "$@"
    fi
}

cross_rustc_version() {
    if has_targets; then rustc --version; else /usr/bin/rustc --version; fi | cut -d' ' -f1,2
}

# emulate MACHINE FIRMWARE OPTION...: runs it until it exits through semihosting.
emulate() {
    timeout 300 qemu-system-arm -M "$1" -display none -serial none -monitor none -icount shift=6 \
        -semihosting-config enable=on,target=native -kernel "$2" "${@:3}" </dev/null
}
