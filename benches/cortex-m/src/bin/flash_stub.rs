//! The stub alone, whose size is taken off the other images.
#![no_std]
#![no_main]

use bench::stub;
use embedded_hal::spi::SpiDevice;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut bus = stub::Ltc681x::default();
    bench::exit(bus.transaction(core::hint::black_box(&mut [])).is_ok())
}
