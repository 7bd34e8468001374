//! One scan of the cells, for its instructions and for the comparison with the `ltc681x` crate.

use core::hint::black_box;

use adbms1818::{Cells, Chain, Config, Ltc6813, asynch};
use bms_core::Voltage;
use embassy_futures::block_on;
use embedded_hal::{delay::DelayNs, i2c::I2c, spi::SpiDevice};
use ltc681x::ltc6813::{CellSelection, LTC6813};
use ltc681x::monitor::{ADCMode, LTC681X, LTC681XClient, NoPolling};

use super::{adds_up, boards, is_sum};

/// [`CELL`](super::CELL) in steps of 100 µV.
const CELL_CODE: u16 = 37_000;

/// The chips that a job runs on.
pub enum Chips {
    /// With a host that keeps them awake and waits for each conversion, as the peer does neither.
    AttendedLtc6813(usize),
    Ltc6813(usize),
    Adbms6830(usize),
    Bq76907,
    Bq76940,
    Bq769x2,
}

/// The simulators on the host, and the trace in QEMU.
pub trait Bench {
    type Spi: SpiDevice + embedded_hal_async::spi::SpiDevice;
    type I2c: I2c;
    type Delay: DelayNs + embedded_hal_async::delay::DelayNs;

    fn spi(&mut self, chips: Chips) -> (Self::Spi, Self::Delay);
    fn i2c(&mut self, chips: Chips) -> (Self::I2c, Self::Delay);
    /// Runs `job` three times: to warm up, for its stack, and for its instructions.
    fn measure<M>(&mut self, name: &str, devices: usize, monitor: &mut M, job: fn(&mut M) -> bool);
}

/// Runs every row of the table of scans.
pub fn all<B: Bench>(bench: &mut B) {
    let rows: [fn(&mut B); 8] = [
        chain::<B, 1>,
        chain::<B, 2>,
        chain::<B, 12>,
        chain::<B, 32>,
        plain,
        not_blocking,
        adbms6830,
        protectors,
    ];
    black_box(rows).iter().for_each(|row| row(bench));
}

fn chain<B: Bench, const N: usize>(bench: &mut B) {
    let (spi, _) = bench.spi(Chips::AttendedLtc6813(N));
    bench.measure("peer", N, &mut LTC681X::<_, _, _, N>::ltc6813(spi), peer);
    let mut monitor = started::<B, N>(bench);
    bench.measure("scan", N, &mut monitor, in_place);
}

#[inline(never)]
fn started<B: Bench, const N: usize>(bench: &mut B) -> Ltc6813<B::Spi, B::Delay, N> {
    let (spi, delay) = bench.spi(Chips::Ltc6813(N));
    let mut monitor = Ltc6813::new(spi, delay, Chain::new());
    assert!(monitor.init(Config::new()).is_ok());
    monitor
}

fn plain<B: Bench>(bench: &mut B) {
    let mut monitor = started::<B, 12>(bench);
    bench.measure("by-value", 12, &mut monitor, by_value);
}

fn not_blocking<B: Bench>(bench: &mut B) {
    let (spi, delay) = bench.spi(Chips::Ltc6813(12));
    let mut monitor = asynch::Ltc6813::<_, _, 12>::new(spi, delay, Chain::new());
    assert!(block_on(monitor.init(Config::new())).is_ok());
    bench.measure("async", 12, &mut monitor, |monitor| {
        let mut cells = Cells::default();
        block_on(monitor.measure_cells_in_place(&mut cells)).is_ok()
            && adds_up(cells.iter(), 18 * 12)
    });
}

fn adbms6830<B: Bench>(bench: &mut B) {
    use adbms6830::{Adbms6830, Cells, Chain, Config};
    let (spi, delay) = bench.spi(Chips::Adbms6830(12));
    let mut monitor = Adbms6830::<_, _, 12>::new(spi, delay, Chain::new());
    assert!(monitor.init(Config::new()).is_ok());
    bench.measure("adbms6830", 12, &mut monitor, |monitor| {
        let mut cells = Cells::default();
        monitor.measure_cells_in_place(&mut cells).is_ok() && adds_up(cells.iter(), 16 * 12)
    });
}

fn protectors<B: Bench>(bench: &mut B) {
    let (i2c, delay) = bench.i2c(Chips::Bq76940);
    let mut monitor = bq76940::Bq76940::new(i2c, delay, boards::bq76940::CIRCUIT);
    assert!(monitor.init(boards::bq76940::CONFIG).is_ok());
    bench.measure("bq76940", 1, &mut monitor, |monitor| {
        monitor.measure_cells().is_ok_and(|cells| adds_up(cells.iter(), 15))
    });

    let (i2c, delay) = bench.i2c(Chips::Bq769x2);
    let mut monitor = bq769x2::Bq769x2::new(i2c, delay, boards::bq76952::CIRCUIT);
    assert!(monitor.init(boards::bq76952::CONFIG).is_ok());
    bench.measure("bq769x2", 1, &mut monitor, |monitor| {
        monitor.measure_cells().is_ok_and(|cells| adds_up(cells.iter(), 16))
    });
}

/// Starts and reads. It looks at one cell only, so the peer pays nothing for scaling.
#[inline(never)]
fn peer<S: SpiDevice, const N: usize>(peer: &mut LTC681X<S, NoPolling, LTC6813, N>) -> bool {
    peer.start_conv_cells(ADCMode::Normal, CellSelection::All, false).is_ok()
        && match &peer.read_voltages(CellSelection::All) {
            Ok(devices) => {
                let last = black_box(devices).last().and_then(|cells| cells.last());
                last.is_some_and(|cell| cell.voltage == CELL_CODE)
            }
            Err(_) => false,
        }
}

pub fn peer_of_two(spi: impl SpiDevice) -> bool {
    peer::<_, 2>(&mut LTC681X::ltc6813(spi))
}

/// Our start and read, which look at one cell as [`peer`] does.
pub fn start_and_read_two(spi: impl SpiDevice, delay: impl DelayNs) -> bool {
    let mut monitor = Ltc6813::<_, _, 2>::new(spi, delay, Chain::new());
    let mut cells = Cells::default();
    monitor.start_cells().is_ok()
        && monitor.read_cells_in_place(&mut cells).is_ok()
        && black_box(&cells).code(1, 18) == Ok(CELL_CODE)
}

/// The whole safe scan: wake, clear, prove the clear, convert, poll, read, check, and scale every
/// cell to volts.
#[inline(never)]
fn in_place<const N: usize>(monitor: &mut Ltc6813<impl SpiDevice, impl DelayNs, N>) -> bool {
    let mut cells = Cells::default();
    monitor.measure_cells_in_place(&mut cells).is_ok() && adds_up(cells.iter(), 18 * N)
}

/// That scan written the plainest way: the result returned by value, and a `for` loop over it.
#[inline(never)]
fn by_value<const N: usize>(monitor: &mut Ltc6813<impl SpiDevice, impl DelayNs, N>) -> bool {
    let Ok(cells) = monitor.measure_cells() else { return false };
    let mut sum = 0;
    for cell in cells.iter() {
        sum += cell.map_or(0, Voltage::as_microvolts);
    }
    is_sum(sum, 18 * N)
}
