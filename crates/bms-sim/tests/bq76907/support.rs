//! A host without a driver.

use std::ops::Deref;

pub use bms_sim::ViolationKind::*;
pub use bms_sim::bq76907::*;
pub use bms_sim::{Current, Resistance, Temperature, ViolationKind, Voltage};
pub use embedded_hal::i2c::I2c;

pub use crate::ti::*;

pub type Settings<'a> = &'a [(u16, &'a [u8])];
pub type Action = fn(&Host);

pub const POWER_CONFIG: u16 = 0x9014;
pub const DA_CONFIG: u16 = 0x9019;
pub const VCELL_MODE: u16 = 0x901B;
pub const ALARM_MASK: u16 = 0x901C;
pub const FET_OPTIONS: u16 = 0x901E;
pub const SLEEPY: (u16, &[u8]) = (POWER_CONFIG, &[0x01]);
/// An ADSCAN of seven cells.
pub const SCAN: Duration = Duration::from_micros(8 * 2_930);

pub fn plain() -> Builder {
    Board::builder(Part::Bq76907)
}

pub struct Host(pub Board);

impl Deref for Host {
    type Target = Board;

    fn deref(&self) -> &Board {
        &self.0
    }
}

impl Host {
    /// A chip at time zero, with every cell at 3.7 V.
    pub fn starting(builder: Builder) -> Self {
        let board = builder.build();
        board.pack().cells().for_each(|cell| cell.set_voltage(mv(3_700)));
        Self(board)
    }

    /// The same at 10 ms. With seven cells its loop began at 9.4 ms.
    pub fn new(builder: Builder) -> Self {
        let host = Self::starting(builder);
        host.boot();
        host
    }

    /// The same with the FETs on, without SLEEP, and with `settings`.
    pub fn running(settings: Settings) -> Self {
        Self::running_on(plain(), settings)
    }

    pub fn running_on(builder: Builder, settings: Settings) -> Self {
        let usual: Settings = &[(FET_OPTIONS, &[0x1C]), (POWER_CONFIG, &[0])];
        let all = usual.iter().chain(settings);
        Self::new(all.fold(builder, |builder, (address, data)| builder.otp(*address, data)))
    }

    pub fn write(&self, register: u8, data: &[u8]) {
        i2c_write(&mut self.i2c(), self.address(), self.has_crc(), register, data);
    }

    pub fn read(&self, register: u8, length: usize) -> Vec<u8> {
        i2c_read(&mut self.i2c(), self.address(), self.has_crc(), register, length)
    }

    pub fn command(&self, code: u16) {
        self.write(0x3E, &code.to_le_bytes());
    }

    pub fn commands(&self, codes: &[u16]) {
        codes.iter().for_each(|&code| self.command(code));
    }

    /// A subcommand's reply, with its checksum and length checked.
    pub fn ask(&self, code: u16) -> Vec<u8> {
        self.command(code);
        let block = self.read(0x40, 34);
        let data = &block[..usize::from(block[33]) - 4];
        assert_eq!(block[32..], trailer(code, data));
        data.to_vec()
    }

    pub fn send(&self, code: u16, data: &[u8]) {
        self.write(0x3E, &[&code.to_le_bytes(), data].concat());
        self.write(0x60, &trailer(code, data));
    }

    /// A session of CONFIG_UPDATE over the bus.
    pub fn update(&self, settings: Settings) {
        self.command(0x0090);
        settings.iter().for_each(|(address, data)| self.send(*address, data));
        self.command(0x0092);
    }

    pub fn signed(&self, address: u8) -> i16 {
        self.word(address) as i16
    }

    /// CHG and DSG.
    pub fn fets(&self) -> (bool, bool) {
        (self.is_charge_fet_on(), self.is_discharge_fet_on())
    }

    pub fn set_milliamps(&self, milliamps: i32) {
        self.pack().set_current(Current::from_milliamps(milliamps));
    }

    pub fn set_celsius(&self, celsius: i32) {
        self.thermistor().set_temperature(Temperature::from_celsius(celsius));
    }

    pub fn wait(&self, millis: u64) {
        self.clock().advance(ms(millis));
    }

    /// Checks that `done` turns true exactly this long after time zero.
    #[track_caller]
    pub fn happens_at(&self, time: Duration, done: impl Fn() -> bool) {
        happens_after(self.clock(), time - self.clock().now(), done);
    }

    /// The events of the next `span`.
    pub fn trace(&self, span: Duration) -> Vec<Event> {
        self.set_tracing(true);
        self.clock().advance(span);
        let events = self.take_events();
        self.set_tracing(false);
        events
    }

    pub fn take_kinds(&self) -> Vec<ViolationKind> {
        self.take_violations().iter().map(|violation| violation.kind).collect()
    }
}

/// When the n-th ADSCAN of a loop of seven cells ends.
pub fn scan_end(n: u32) -> Duration {
    us(9_400) + n * SCAN
}

pub fn times(events: &[Event], kind: EventKind) -> Vec<Duration> {
    events.iter().filter(|event| event.kind == kind).map(|event| event.time).collect()
}

/// The time between the first two such events.
#[track_caller]
pub fn period(events: &[Event], kind: EventKind) -> Duration {
    let times = times(events, kind);
    times[1] - times[0]
}
