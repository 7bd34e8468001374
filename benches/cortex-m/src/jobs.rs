//! The jobs that are measured. Each says whether it decoded the stub's values, so that an early
//! error cannot win.

use core::hint::black_box;

use adbms1818::{Cells, Ltc6813, asynch};
use bms_core::{Reading, Voltage};
use ltc681x::ltc6813::{CellSelection, LTC6813};
use ltc681x::monitor::{ADCMode, LTC681X, LTC681XClient, NoPolling};

use crate::stub::{BLOCK_SUM, Ltc681x, NoDelay};
use crate::{counting_stub, i2c_stub};

pub type Peer<'a, const N: usize> = LTC681X<&'a mut Ltc681x, NoPolling, LTC6813, N>;
pub type Ours<'a, const N: usize> = Ltc6813<&'a mut Ltc681x, NoDelay, N>;
pub type OursAsync<'a, const N: usize> = asynch::Ltc6813<&'a mut Ltc681x, NoDelay, N>;

/// Starts and reads. It looks at one cell only, so the peer pays nothing for scaling.
#[inline(never)]
pub fn peer<const N: usize>(peer: &mut Peer<'_, N>) -> bool {
    peer.start_conv_cells(ADCMode::Normal, CellSelection::All, false).is_ok()
        && match &peer.read_voltages(CellSelection::All) {
            Ok(devices) => {
                let last = black_box(devices).last().and_then(|cells| cells.last());
                last.is_some_and(|cell| cell.voltage == 8_878)
            }
            Err(_) => false,
        }
}

/// Our start and read, which look at one cell as [`peer`] does.
#[inline(never)]
pub fn start_and_read<const N: usize>(monitor: &mut Ours<'_, N>) -> bool {
    let mut cells = Cells::default();
    monitor.start_cells().is_ok()
        && monitor.read_cells_in_place(&mut cells).is_ok()
        && black_box(&cells).code(N - 1, 18) == Ok(8_878)
}

/// The whole safe scan: wake, clear, prove the clear, convert, poll, read, check, and scale every
/// cell to volts.
#[inline(never)]
pub fn scan<const N: usize>(monitor: &mut Ours<'_, N>) -> bool {
    let mut cells = Cells::default();
    monitor.measure_cells_in_place(&mut cells).is_ok() && adds_up(cells.iter(), N)
}

/// [`scan`] written the plainest way: the result returned by value, and a `for` loop over it.
#[inline(never)]
pub fn scan_by_value<const N: usize>(monitor: &mut Ours<'_, N>) -> bool {
    let Ok(cells) = monitor.measure_cells() else { return false };
    let mut sum = 0;
    for cell in cells.iter() {
        sum += cell.map_or(0, Voltage::as_microvolts);
    }
    sum == N as i32 * 6 * BLOCK_SUM * 100
}

#[inline(never)]
pub fn scan_async<const N: usize>(monitor: &mut OursAsync<'_, N>) -> bool {
    let mut cells = Cells::default();
    embassy_futures::block_on(monitor.measure_cells_in_place(&mut cells)).is_ok()
        && adds_up(cells.iter(), N)
}

/// The same, with the command counter as the proof.
#[inline(never)]
pub fn adbms6830<const N: usize>(
    monitor: &mut adbms6830::Adbms6830<&mut counting_stub::Adbms6830, NoDelay, N>,
) -> bool {
    let mut cells = adbms6830::Cells::default();
    monitor.measure_cells_in_place(&mut cells).is_ok()
        && sum(cells.iter()) == N as i32 * counting_stub::DEVICE_SUM
}

/// Reads 15 cells with their CRCs and the status, judges them and scales them.
#[inline(never)]
pub fn bq76940(monitor: &mut bq76940::Bq76940<&mut i2c_stub::Bq76940, NoDelay>) -> bool {
    monitor.measure_cells().is_ok_and(|cells| sum(cells.iter()) == 15 * i2c_stub::CELL_MICROVOLTS)
}

pub type Bq769x2<'a> = bq769x2::Bq769x2<bq769x2::OverI2c<&'a mut i2c_stub::Bq769x2>, NoDelay>;

pub fn attach_bq769x2(bus: &mut i2c_stub::Bq769x2) -> Bq769x2<'_> {
    use bq769x2::{Chip, Circuit, Config, Resistance, const_ok};
    let circuit = const_ok!(Circuit::new(Chip::Bq76972, 16, Resistance::from_milliohms(1)));
    let mut monitor = Bq769x2::new(bus, NoDelay, circuit);
    assert!(black_box(monitor.attach_sealed(black_box(Config::new()), &[])).is_ok());
    monitor
}

/// The same for 16 cells.
#[inline(never)]
pub fn bq769x2(monitor: &mut Bq769x2<'_>) -> bool {
    monitor.measure_cells().is_ok_and(|cells| sum(cells.iter()) == 16 * i2c_stub::CELL_MICROVOLTS)
}

fn sum(cells: impl Iterator<Item = Reading<Voltage>>) -> i32 {
    cells.fold(0, |sum, cell| sum + cell.map_or(0, Voltage::as_microvolts))
}

fn adds_up(cells: impl Iterator<Item = Reading<Voltage>>, devices: usize) -> bool {
    sum(cells) == devices as i32 * 6 * BLOCK_SUM * 100
}
