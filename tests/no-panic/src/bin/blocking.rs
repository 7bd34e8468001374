//! Links only if nothing can panic.
#![no_std]
#![no_main]

#[unsafe(no_mangle)]
extern "C" fn _start() {
    no_panic::pure::prove();
    no_panic::blocking::prove();
}
