//! A BQ769x2's configuration and its cells, for their size.
#![no_std]
#![no_main]

use bench::{i2c_stub, jobs};

#[cortex_m_rt::entry]
fn main() -> ! {
    bench::exit(jobs::bq769x2(&mut jobs::attach_bq769x2(&mut i2c_stub::Bq769x2::default())))
}
