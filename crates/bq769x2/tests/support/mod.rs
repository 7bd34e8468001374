//! A simulated pack on each of the four transports.
#![allow(dead_code, unused_imports, unused_macros)]

use std::cell::Cell;
use std::rc::Rc;
pub use std::time::Duration;

pub use bms_sim::bq769x2::{self as sim, Board, Defect, Mode};
pub use bms_sim::fault::{Fault as Mishap, Line};
pub use bms_sim::{Delay, ViolationKind};
pub use bq769x2::*;

pub type Monitor<T> = Bq769x2<<T as Transport>::Link, Delay>;

pub trait Transport {
    type Link: Link<Error: 'static>;
    const INTERFACE: sim::Interface;
    fn monitor(board: &Board, circuit: Circuit) -> Bq769x2<Self::Link, Delay>;
}

pub struct I2c<const CRC: bool>;
pub struct Spi<const CRC: bool>;

impl<const CRC: bool> Transport for I2c<CRC> {
    type Link = OverI2c<bms_sim::i2c::I2c>;
    const INTERFACE: sim::Interface =
        if CRC { sim::Interface::I2cCrc } else { sim::Interface::I2c };

    fn monitor(board: &Board, circuit: Circuit) -> Monitor<Self> {
        board.bus().set_adapter(bms_sim::i2c::Adapter::strictest());
        Bq769x2::new(board.i2c(), board.delay(), circuit)
    }
}

impl<const CRC: bool> Transport for Spi<CRC> {
    type Link = OverSpi<bms_sim::isospi::Spi>;
    const INTERFACE: sim::Interface =
        if CRC { sim::Interface::SpiCrc } else { sim::Interface::Spi };

    fn monitor(board: &Board, circuit: Circuit) -> Monitor<Self> {
        board.link().set_adapter(bms_sim::fault::Adapter::ch341a().no_delays());
        Bq769x2::new_spi(board.spi(), board.delay(), circuit.with_crc(CRC))
    }
}

/// Makes four tests of each function.
macro_rules! on_every_transport {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use super::*;

            #[test]
            fn i2c() {
                $name::<I2c<false>>()
            }

            #[test]
            fn i2c_crc() {
                $name::<I2c<true>>()
            }

            #[test]
            fn spi() {
                $name::<Spi<false>>()
            }

            #[test]
            fn spi_crc() {
                $name::<Spi<true>>()
            }
        }
    )*};
}
pub(crate) use on_every_transport;

macro_rules! assert_fails {
    ($result:expr, $error:pat $(if $guard:expr)?) => {
        match $result {
            Err($error) $(if $guard)? => {}
            other => panic!("expected {}, got {other:?}", stringify!($error)),
        }
    };
}
pub(crate) use assert_fails;

pub const SHUNT: Resistance = Resistance::from_milliohms(1);

pub fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

pub fn amps(amps: i32) -> Current {
    Current::from_amps(amps)
}

pub fn celsius(degrees: i32) -> Temperature {
    Temperature::from_celsius(degrees)
}

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn cell_voltage(cell: usize) -> Voltage {
    mv(3_600 + 10 * cell as i32)
}

/// Builds a started board whose cells differ, and stay as they are under load.
pub fn build<T: Transport>(builder: sim::Builder) -> Board {
    let board = builder.interface(T::INTERFACE).build();
    for (index, cell) in board.pack().cells().enumerate() {
        cell.set_voltage(cell_voltage(index));
    }
    board.boot();
    board
}

/// Four cells on a BQ76952, with thermistors for the cells on TS1 and for the FETs on TS3.
pub fn circuit() -> Circuit {
    Circuit::new(Chip::Bq76952, 4, SHUNT)
        .unwrap()
        .with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell)
        .with_thermistor(Pin::Ts3, Ntc::R10k, Role::Fet)
}

pub fn builder() -> sim::Builder {
    Board::builder(sim::Part::Bq76952).cells(4)
}

pub fn config() -> Config {
    Config::new()
        .with_overvoltage(mv(4_200), ms(1_000))
        .with_undervoltage(mv(2_800), ms(1_000))
        .with_short_circuit(amps(200), Duration::from_micros(60))
}

pub fn blank<T: Transport>() -> (Board, Monitor<T>) {
    let board = build::<T>(builder());
    let monitor = T::monitor(&board, circuit());
    (board, monitor)
}

/// Configured, with both FETs on.
pub fn running<T: Transport>(config: Config) -> (Board, Monitor<T>) {
    let (board, mut monitor) = blank::<T>();
    monitor.init(config).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    (board, monitor)
}

/// Runs `call` once for each of its transactions, with `mishap` just before that one.
pub fn at_every_transaction(
    prepare: impl Fn() -> (Board, Monitor<I2c<true>>),
    mishap: fn(&Board),
    call: impl Fn(&Board, &mut Monitor<I2c<true>>),
) {
    for skip in 0.. {
        let ((board, mut monitor), struck) = (prepare(), Rc::new(Cell::new(false)));
        let (victim, flag) = (board.clone(), struck.clone());
        board.bus().hook_after(skip, move || (mishap(&victim), flag.set(true)).0);
        call(&board, &mut monitor);
        if !struck.get() {
            return assert!(skip > 3);
        }
    }
}

pub fn gates(board: &Board) -> Fets {
    Fets { charge: board.is_charge_fet_on(), discharge: board.is_discharge_fet_on() }
}

pub fn pass(board: &Board, milliseconds: u64) {
    board.clock().advance(ms(milliseconds));
}

pub fn reason<T: std::fmt::Debug>(reading: Reading<T>) -> Reason {
    reading.unwrap_err().reason()
}

/// The chip has suffered nothing in silence.
#[track_caller]
pub fn assert_clean(board: &Board) {
    assert_eq!(board.violations(), []);
}

#[track_caller]
pub fn assert_near(found: Current, truth: Current, milliamps: i32) {
    assert!((found - truth).abs() <= Current::from_milliamps(milliamps), "{found} for {truth}");
}
