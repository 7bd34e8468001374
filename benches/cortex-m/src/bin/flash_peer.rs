//! The peer's start and read, for its size.
#![no_std]
#![no_main]

use bench::{jobs, stub};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut bus = stub::Ltc681x::default();
    bench::exit(jobs::peer::<2>(&mut jobs::Peer::ltc6813(&mut bus)))
}
