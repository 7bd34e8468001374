//! Our whole safe scan, for its size.
#![no_std]
#![no_main]

use bench::{jobs, stub};

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut bus = stub::Ltc681x::default();
    let mut monitor = jobs::Ours::<2>::new(&mut bus, stub::NoDelay, adbms1818::Chain::new());
    bench::exit(jobs::scan(&mut monitor))
}
