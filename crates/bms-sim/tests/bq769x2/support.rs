//! A host without a driver, on any of the four interfaces.

use std::ops::Deref;

pub use bms_sim::ViolationKind::*;
pub use bms_sim::bq769x2::*;
pub use bms_sim::{Current, Resistance, Temperature, ViolationKind, Voltage};
pub use embedded_hal::i2c::I2c;
pub use embedded_hal::spi::SpiDevice;

pub use crate::ti::*;

pub type Settings<'a> = &'a [(u16, &'a [u8])];
pub type Action = fn(&Host);

pub const FET_EN: (u16, &[u8]) = (0x9343, &[0x50]);
pub const NO_SLEEP: (u16, &[u8]) = (0x9235, &[0x28]);
/// CC Gain and Capacity Gain for 1 mΩ.
pub const GAINS: (u16, &[u8]) = (0x91A8, &[0x55, 0x30, 0xF2, 0x40, 0x4D, 0xC7, 0x09, 0x4A]);

/// A BQ76952 without busy periods, as this host does not repeat SPI frames. `spi.rs` has them.
pub fn plain() -> Builder {
    Board::builder(Part::Bq76952).spi_busy_times(Duration::ZERO, Duration::ZERO)
}

pub fn on_each_interface(test: impl Fn(Host)) {
    for &interface in Interface::ALL {
        println!("on {interface:?}");
        test(Host::new(plain().interface(interface)));
    }
}

pub fn long(bytes: &[u8], offset: usize) -> i32 {
    i32::from_le_bytes(bytes[offset..][..4].try_into().unwrap())
}

pub fn short(bytes: &[u8], offset: usize) -> i16 {
    i16::from_le_bytes([bytes[offset], bytes[offset + 1]])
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

    /// The same at 300 ms. Its checks of each second come at 1032 ms, 2032 ms and so on.
    pub fn new(builder: Builder) -> Self {
        let host = Self::starting(builder);
        host.boot();
        host
    }

    /// The same, calibrated, with the FETs on, without SLEEP, and with `settings`.
    pub fn running(settings: Settings) -> Self {
        Self::running_on(plain(), settings)
    }

    pub fn running_on(builder: Builder, settings: Settings) -> Self {
        let all = [FET_EN, NO_SLEEP, GAINS].into_iter().chain(settings.iter().copied());
        Self::new(all.fold(builder, |builder, (address, data)| builder.otp(address, data)))
    }

    /// One SPI frame as it is, and the pause after it.
    pub fn frame(&self, mosi: &[u8]) -> Vec<u8> {
        let mut bytes = mosi.to_vec();
        self.spi().transfer_in_place(&mut bytes).unwrap();
        self.clock().advance(us(50));
        bytes
    }

    fn exchange(&self, first: u8, data: u8) -> Vec<u8> {
        let length = 2 + usize::from(self.interface().has_crc());
        self.frame(&[first, data, crc(&[first, data])][..length])
    }

    pub fn wake_spi(&self) {
        assert!((0..100).any(|_| self.exchange(0x02, 0xFF)[0] == 0x02));
    }

    pub fn write(&self, register: u8, data: &[u8]) {
        if !self.interface().is_spi() {
            let with_crc = self.interface().has_crc();
            return i2c_write(&mut self.i2c(), self.address(), with_crc, register, data);
        }
        self.wake_spi();
        for (register, &byte) in (register..).zip(data) {
            self.exchange(0x80 | register, byte);
        }
    }

    pub fn read(&self, register: u8, length: u8) -> Vec<u8> {
        if !self.interface().is_spi() {
            let with_crc = self.interface().has_crc();
            return i2c_read(&mut self.i2c(), self.address(), with_crc, register, length.into());
        }
        self.wake_spi();
        self.exchange(register, 0xFF);
        let byte = |register: u8| {
            let answer = self.exchange((register + 1) & 0x7F, 0xFF);
            assert_eq!(answer, [register, answer[1], crc(&answer[..2])][..answer.len()]);
            answer[1]
        };
        (register..register + length).map(byte).collect()
    }

    pub fn select(&self, code: u16) {
        self.write(0x3E, &code.to_le_bytes());
    }

    pub fn command(&self, code: u16) {
        self.select(code);
        self.wait(2);
    }

    /// A subcommand's reply, with its echo, checksum and length checked.
    pub fn ask(&self, code: u16) -> Vec<u8> {
        self.command(code);
        self.reply(code)
    }

    pub fn reply(&self, code: u16) -> Vec<u8> {
        assert_eq!(self.read(0x3E, 2), code.to_le_bytes());
        let data = self.read(0x40, self.read(0x61, 1)[0] - 4);
        assert_eq!(self.read(0x60, 1)[0], trailer(code, &data)[0]);
        data
    }

    pub fn send(&self, code: u16, data: &[u8]) {
        self.write(0x3E, &[&code.to_le_bytes(), data].concat());
        self.write(0x60, &trailer(code, data));
        self.wait(1);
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

    pub fn set_celsius(&self, pin: Pin, celsius: i32) {
        self.thermistor(pin).set_temperature(Temperature::from_celsius(celsius));
    }

    pub fn wait(&self, millis: u64) {
        self.clock().advance(ms(millis));
    }

    /// Waits until this many milliseconds after time zero.
    pub fn at(&self, millis: u64) {
        self.clock().advance(ms(millis) - self.clock().now());
    }

    /// Checks that `done` turns true exactly this many milliseconds after time zero.
    #[track_caller]
    pub fn happens_at(&self, millis: u64, done: impl Fn() -> bool) {
        happens_after(self.clock(), ms(millis) - self.clock().now(), done);
    }

    pub fn take_kinds(&self) -> Vec<ViolationKind> {
        self.take_violations().iter().map(|violation| violation.kind).collect()
    }
}
