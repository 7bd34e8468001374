//! Always has the compiler's check for a future that is polled after its end, so `run` lists the
//! callers of the panic handler instead.
#![no_std]
#![no_main]

#[unsafe(no_mangle)]
extern "C" fn _start() {
    no_panic::asynch::prove();
}
