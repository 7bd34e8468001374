//! Prints `bus-time devices microseconds limit` for a whole cell scan at 7 kHz and 1 MHz, on the
//! simulator's clock. `benches/cortex-m/run` puts it in its table.

use adbms1818::{Adbms1818, Chain, Config};
use bms_sim::ltc681x::{self, Timing, Variant};

fn scan<const N: usize>() {
    let chips = ltc681x::Chain::builder(Variant::Adbms1818, N).timing(Timing::Maximum).build();
    chips.link().set_rate(1_000_000);
    let mut monitor = Adbms1818::<_, _, N>::new(chips.spi(), chips.delay(), Chain::new());
    monitor.init(Config::new()).unwrap();

    let start = chips.clock().now();
    monitor.measure_cells().unwrap().summary().unwrap();
    let taken = chips.clock().now() - start;
    // The longest conversion, and 8 µs for each byte of its command and of six group reads.
    let limit = 2_488 + 8 * (4 + 6 * (4 + 8 * N));
    println!("bus-time {N} {} {limit}", taken.as_micros());
}

fn main() {
    scan::<2>();
    scan::<12>();
}
