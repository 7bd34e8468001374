//! A minimal host that speaks raw bytes.

// Each test file uses its own part of this.
#![allow(dead_code)]

use std::ops::Deref;
use std::time::Duration;

use bms_sim::ltc681x::{Builder, Chain, Variant};
use bms_sim::{ViolationKind, Voltage};
use embedded_hal::spi::SpiDevice;

pub const WRCFGA: u16 = 0x001;
pub const RDCFGA: u16 = 0x002;
pub const WRCFGB: u16 = 0x024;
pub const RDCFGB: u16 = 0x026;
pub const RDCV: [u16; 6] = [0x004, 0x006, 0x008, 0x00A, 0x009, 0x00B];
pub const RDAUX: [u16; 4] = [0x00C, 0x00E, 0x00D, 0x00F];
pub const RDSTATA: u16 = 0x010;
pub const RDSTATB: u16 = 0x012;
pub const WRSCTRL: u16 = 0x014;
pub const CLRSCTRL: u16 = 0x018;
pub const STSCTRL: u16 = 0x019;
pub const WRPSB: u16 = 0x01C;
pub const WRPWM: u16 = 0x020;
pub const MUTE: u16 = 0x028;
pub const UNMUTE: u16 = 0x029;
pub const CLRCELL: u16 = 0x711;
pub const CLRAUX: u16 = 0x712;
pub const CLRSTAT: u16 = 0x713;
pub const PLADC: u16 = 0x714;
pub const DIAGN: u16 = 0x715;
pub const WRCOMM: u16 = 0x721;
pub const RDCOMM: u16 = 0x722;
pub const STCOMM: u16 = 0x723;

// Conversions of all channels in the 7 kHz mode.
pub const ADCV: u16 = 0x360;
pub const ADOW_UP: u16 = 0x368;
pub const ADOW_DOWN: u16 = 0x328;
pub const CVST: u16 = 0x327;
pub const ADOL: u16 = 0x301;
pub const ADAX: u16 = 0x560;
pub const ADAXD: u16 = 0x500;
pub const AXOW_UP: u16 = 0x550;
pub const AXOW_DOWN: u16 = 0x510;
pub const AXST: u16 = 0x527;
pub const ADSTAT: u16 = 0x568;
pub const ADSTATD: u16 = 0x508;
pub const STATST: u16 = 0x52F;
pub const ADCVAX: u16 = 0x56F;
pub const ADCVSC: u16 = 0x567;
pub const DCP: u16 = 0x010;

/// CFGA with only the reference on.
pub const REFON: [u8; 6] = [0xFC, 0, 0, 0, 0, 0];
/// CFGA after a reset, with DTEN low.
pub const RESET: [u8; 6] = [0xF8, 0, 0, 0, 0, 0];

pub fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// `data` and its PEC, by long division of the whole message instead of a shift register.
pub fn with_pec(data: &[u8]) -> Vec<u8> {
    let message = data.iter().fold(0, |sum, &byte| (sum << 8) | u128::from(byte));
    let mut rest = (message << 15) ^ (0x10 << (8 * data.len()));
    while rest >> 15 != 0 {
        rest ^= 0xC599 << (rest.ilog2() - 15);
    }
    [data, &((rest as u16) << 1).to_be_bytes()].concat()
}

pub fn command(code: u16) -> Vec<u8> {
    with_pec(&code.to_be_bytes())
}

/// A write with the blocks in the order given.
pub fn write_frame(code: u16, blocks: &[[u8; 6]]) -> Vec<u8> {
    command(code).into_iter().chain(blocks.iter().flat_map(|block| with_pec(block))).collect()
}

/// The blocks of a read, each `None` if its PEC is wrong.
pub fn read_from(spi: &mut impl SpiDevice, code: u16, count: usize) -> Vec<Option<[u8; 6]>> {
    let mut frame = command(code);
    frame.resize(4 + 8 * count, 0xFF);
    spi.transfer_in_place(&mut frame).unwrap();
    let check = |block: &[u8]| (with_pec(&block[..6]) == block).then(|| block[..6].try_into());
    frame[4..].chunks(8).map(|block| check(block).map(Result::unwrap)).collect()
}

pub struct Host(pub Chain);

impl Deref for Host {
    type Target = Chain;

    fn deref(&self) -> &Chain {
        &self.0
    }
}

impl Host {
    /// An awake chain of ADBMS1818s in which cell k has 3 V + 10k mV.
    pub fn new(devices: usize) -> Self {
        Self::of(Chain::builder(Variant::Adbms1818, devices))
    }

    /// The same from any description.
    pub fn of(builder: Builder) -> Self {
        let host = Self(builder.build());
        for (cell, k) in host.pack().cells().zip(0..) {
            cell.set_voltage(mv(3_000 + 10 * (k % 200)));
        }
        host.rouse();
        host
    }

    /// Wakes the chain, and an LTC6820 before it.
    pub fn rouse(&self) {
        self.wake();
        self.pulses(1, us(10));
    }

    pub fn wait(&self, time: Duration) {
        self.clock().advance(time);
    }

    pub fn pulses(&self, count: usize, gap: Duration) {
        for _ in 0..count {
            self.spi().write(&[0xFF]).unwrap();
            self.wait(gap);
        }
    }

    /// Sends `bytes`, and returns the next `count` that come back.
    pub fn exchange(&self, bytes: &[u8], count: usize) -> Vec<u8> {
        let mut frame = bytes.to_vec();
        frame.resize(bytes.len() + count, 0xFF);
        self.spi().transfer_in_place(&mut frame).unwrap();
        frame.split_off(bytes.len())
    }

    pub fn send(&self, code: u16) {
        self.exchange(&command(code), 0);
    }

    /// Writes the same block to every device.
    pub fn write(&self, code: u16, block: [u8; 6]) {
        self.exchange(&write_frame(code, &vec![block; self.devices().len()]), 0);
    }

    pub fn read(&self, code: u16) -> Vec<Option<[u8; 6]>> {
        read_from(&mut self.spi(), code, self.devices().len())
    }

    /// Which devices answer.
    pub fn answers(&self) -> Vec<bool> {
        self.read(RDCFGA).iter().map(Option::is_some).collect()
    }

    /// Runs a conversion in any mode to its end.
    pub fn convert(&self, code: u16) {
        self.send(code);
        self.wait(ms(400));
        self.rouse();
    }

    /// One device's results from several groups.
    pub fn words(&self, device: usize, groups: &[u16]) -> Vec<u16> {
        let bytes: Vec<u8> = groups.iter().flat_map(|&g| self.read(g)[device].unwrap()).collect();
        bytes.chunks(2).map(|word| u16::from_le_bytes([word[0], word[1]])).collect()
    }

    pub fn cells(&self, device: usize) -> Vec<u16> {
        self.words(device, &RDCV)
    }

    /// Waits, but feeds the watchdog every second.
    pub fn stay_awake(&self, seconds: u64) {
        for _ in 0..seconds {
            self.wait(secs(1));
            self.pulses(self.devices().len() + 1, us(20));
            self.send(PLADC);
        }
    }

    pub fn violated(&self) -> Vec<ViolationKind> {
        self.take_violations().iter().map(|violation| violation.kind).collect()
    }
}

/// The codes of `count` cells of a [`Host`], from cell `first` on.
pub fn codes(first: u16, count: u16) -> Vec<u16> {
    (first..first + count).map(|k| 30_000 + 100 * k).collect()
}
