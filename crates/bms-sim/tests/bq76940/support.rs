//! A host without a driver.

use std::ops::Deref;
pub use std::time::Duration;

pub use bms_sim::bq76940::{Board, Builder, Defect, Part};
pub use bms_sim::{Current, Resistance, Temperature, ViolationKind, Voltage};
pub use embedded_hal::i2c::I2c;

pub const SYS_STAT: u8 = 0x00;
pub const CELLBAL1: u8 = 0x01;
pub const SYS_CTRL1: u8 = 0x04;
pub const SYS_CTRL2: u8 = 0x05;
pub const PROTECT1: u8 = 0x06;
pub const PROTECT2: u8 = 0x07;
pub const PROTECT3: u8 = 0x08;
pub const OV_TRIP: u8 = 0x09;
pub const CC_CFG: u8 = 0x0B;
pub const BAT: u8 = 0x2A;
pub const TS1: u8 = 0x2C;
pub const CC: u8 = 0x32;

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn us(count: u64) -> Duration {
    Duration::from_micros(count)
}

pub fn mv(count: i32) -> Voltage {
    Voltage::from_millivolts(count)
}

/// The voltage that reads as `count` with the default gain and offset.
pub fn reading(count: u16) -> Voltage {
    Voltage::from_microvolts(377 * i32::from(count) + 48_000)
}

/// A BQ76940 without CRC.
pub fn plain() -> Builder {
    Board::builder(Part::Bq7694000)
}

/// A board whose boot began at time zero, with every cell at 10,000 counts.
pub struct Host(pub Board);

impl Deref for Host {
    type Target = Board;

    fn deref(&self) -> &Board {
        &self.0
    }
}

impl Host {
    pub fn new(builder: Builder) -> Self {
        let board = builder.build();
        board.pack().cells().for_each(|cell| cell.set_voltage(reading(10_000)));
        board.boot();
        Self(board)
    }

    /// The same with both FETs on and all results in, 1 s after the boot.
    pub fn running(builder: Builder) -> Self {
        let host = Self::new(builder);
        host.write(CC_CFG, 0x19);
        host.write(SYS_CTRL2, 0x03);
        host.at(1_000);
        host
    }

    pub fn write(&self, register: u8, value: u8) {
        self.i2c().write(0x08, &[register, value]).unwrap();
    }

    pub fn read(&self, register: u8) -> u8 {
        let mut byte = [0];
        self.i2c().write_read(0x08, &[register], &mut byte).unwrap();
        byte[0]
    }

    /// A result register, without taking time.
    pub fn word(&self, high: u8) -> u16 {
        u16::from_be_bytes([self.register(high), self.register(high + 1)])
    }

    pub fn input(&self, input: u8) -> u16 {
        self.word(0x0A + 2 * input)
    }

    pub fn status(&self) -> u8 {
        self.register(SYS_STAT)
    }

    /// CHG and DSG.
    pub fn fets(&self) -> (bool, bool) {
        (self.is_charge_fet_on(), self.is_discharge_fet_on())
    }

    pub fn set_amps(&self, amps: i32) {
        self.pack().set_current(Current::from_amps(amps));
    }

    pub fn wait(&self, millis: u64) {
        self.clock().advance(ms(millis));
    }

    /// Waits until this many milliseconds after time zero.
    pub fn at(&self, millis: u64) {
        self.clock().advance(ms(millis) - self.clock().now());
    }

    /// How many milliseconds pass until `done`, which must be within 30 s.
    pub fn until(&self, done: impl Fn() -> bool) -> u64 {
        for waited in 0..30_000 {
            if done() {
                return waited;
            }
            self.wait(1);
        }
        panic!("it never happened")
    }

    pub fn take_kinds(&self) -> Vec<ViolationKind> {
        self.take_violations().iter().map(|violation| violation.kind).collect()
    }
}
