//! One index that may be out of bounds, inside a future. Both ways of checking must find it.
#![no_std]
#![no_main]

#[unsafe(no_mangle)]
extern "C" fn _start() {
    let index = async { no_panic::any::<&[u8]>()[3] };
    no_panic::keep(embassy_futures::block_on(index));
}
