//! A minimal host that speaks raw bytes.

use std::ops::Deref;
use std::time::Duration;

use bms_sim::ViolationKind;
use bms_sim::adbms6830::{Builder, Chain};
use embedded_hal::spi::SpiDevice;

pub use crate::isospi_support::{command, hex, ms, mv, secs, us};

pub const WRCFGA: u16 = 0x001;
pub const RDCFGA: u16 = 0x002;
pub const WRCFGB: u16 = 0x024;
pub const RDCFGB: u16 = 0x026;
pub const WRPWMA: u16 = 0x020;
pub const WRPWMB: u16 = 0x021;
pub const RDCV: [u16; 6] = [0x004, 0x006, 0x008, 0x00A, 0x009, 0x00B];
pub const RDAC: [u16; 6] = [0x044, 0x046, 0x048, 0x04A, 0x049, 0x04B];
pub const RDFC: [u16; 6] = [0x012, 0x013, 0x014, 0x015, 0x016, 0x017];
pub const RDSV: [u16; 6] = [0x003, 0x005, 0x007, 0x00D, 0x00E, 0x00F];
pub const RDAUX: [u16; 4] = [0x019, 0x01A, 0x01B, 0x01F];
pub const RDRAX: [u16; 4] = [0x01C, 0x01D, 0x01E, 0x025];
pub const RDSTATA: u16 = 0x030;
pub const RDSTATB: u16 = 0x031;
pub const RDSTATC: u16 = 0x032;
pub const RDSTATD: u16 = 0x033;
pub const RDSTATE: u16 = 0x034;
pub const CLRCELL: u16 = 0x711;
pub const CLRFLAG: u16 = 0x717;
pub const CLOVUV: u16 = 0x715;
pub const PLADC: u16 = 0x718;
pub const MUTE: u16 = 0x028;
pub const UNMUTE: u16 = 0x029;
pub const SNAP: u16 = 0x02D;
pub const UNSNAP: u16 = 0x02F;
pub const RSTCC: u16 = 0x02E;
pub const SRST: u16 = 0x027;
pub const WRCOMM: u16 = 0x721;
pub const RDCOMM: u16 = 0x722;
pub const STCOMM: u16 = 0x723;

pub const ADCV: u16 = 0x260;
pub const ADSV: u16 = 0x168;
pub const ADAX: u16 = 0x410;
pub const ADAX2: u16 = 0x400;
pub const RD: u16 = 0x100;
pub const CONT: u16 = 0x080;
pub const DCP: u16 = 0x010;
pub const EVEN: u16 = 1;
pub const ODD: u16 = 2;

pub const RESET_A: [u8; 6] = [0x01, 0, 0, 0xFF, 0x03, 0];
pub const REFON: [u8; 6] = [0x81, 0, 0, 0xFF, 0x03, 0];
/// CFGB with thresholds of 3.0 V and 4.2 V.
pub const LIMITS: [u8; 6] = [0x71, 0x52, 0x46, 0, 0, 0];
pub const NONE: i16 = i16::MIN;

/// `data` with a counter and its PEC10, by long division on a list of bits.
pub fn block(data: &[u8], counter: u8) -> Vec<u8> {
    let text: String = data.iter().map(|byte| format!("{byte:08b}")).collect();
    let mut bits: Vec<u8> =
        format!("{text}{counter:06b}{:010}", 0).bytes().map(|c| c & 1).collect();
    bits[5] ^= 1; // the initial value
    for at in 0..bits.len() - 10 {
        if bits[at] == 1 {
            [10, 7, 3, 2, 1, 0].iter().for_each(|power| bits[at + 10 - power] ^= 1);
        }
    }
    let tail = &bits[bits.len() - 10..];
    let word = tail.iter().fold(u16::from(counter), |word, &bit| word << 1 | u16::from(bit));
    [data, &word.to_be_bytes()].concat()
}

/// A write with the blocks in the order given.
pub fn write_frame(code: u16, blocks: &[[u8; 6]]) -> Vec<u8> {
    command(code).into_iter().chain(blocks.iter().flat_map(|data| block(data, 0))).collect()
}

/// The blocks of a read, each `None` if its PEC is wrong.
pub fn read_from(spi: &mut impl SpiDevice, code: u16, count: usize) -> Vec<Option<[u8; 6]>> {
    let mut frame = command(code);
    frame.resize(4 + 8 * count, 0);
    spi.transfer_in_place(&mut frame).unwrap();
    let check = |b: &[u8]| (block(&b[..6], b[6] >> 2) == b).then(|| b[..6].try_into().unwrap());
    frame[4..].chunks(8).map(check).collect()
}

/// The codes of a device of a [`Host`]: 3 V is 10,000, and 15 mV are 100.
pub fn codes(device: i16) -> Vec<i16> {
    (0..16).map(|input| 10_000 + 100 * (16 * device + input)).collect()
}

pub struct Host(pub Chain);

impl Deref for Host {
    type Target = Chain;

    fn deref(&self) -> &Chain {
        &self.0
    }
}

impl Host {
    /// An awake chain in which cell k has 3 V + 15k mV.
    pub fn new(devices: usize) -> Self {
        Self::of(Chain::builder(devices))
    }

    /// The same from any description.
    pub fn of(builder: Builder) -> Self {
        let host = Self(builder.build());
        for (cell, k) in host.pack().cells().zip(0..) {
            cell.set_voltage(mv(3_000 + 15 * (k % 79)));
        }
        host.wake();
        host.wait(us(0));
        host
    }

    /// A chain with the reference up and every flag cleared.
    pub fn ready(devices: usize) -> Self {
        Self::new(devices).prepared()
    }

    pub fn prepared(self) -> Self {
        self.write(WRCFGA, REFON);
        self.wait(ms(5));
        self.clear_flags();
        self
    }

    pub fn clear_flags(&self) {
        self.write(CLRFLAG, [0xFF, 0xFF, 0, 0, 0xFF, 0xDF]);
        self.write(CLOVUV, [0xFF, 0xFF, 0xFF, 0xFF, 0, 0]);
    }

    /// Lets time pass without a word on the bus.
    pub fn idle(&self, time: Duration) {
        self.clock().advance(time);
    }

    /// Lets time pass, and then wakes idle ports.
    pub fn wait(&self, time: Duration) {
        self.idle(time);
        self.pulses(self.devices().len() + 1, us(10));
    }

    /// Waits, but feeds the watchdog every second.
    pub fn stay_awake(&self, seconds: u64) {
        for _ in 0..seconds {
            self.wait(secs(1));
            self.read(RDCFGA);
        }
    }

    pub fn pulses(&self, count: usize, gap: Duration) {
        for _ in 0..count {
            self.spi().write(&[0xFF]).unwrap();
            self.idle(gap);
        }
    }

    /// Sends `bytes`, and returns the next `count` that come back.
    pub fn exchange(&self, bytes: &[u8], count: usize) -> Vec<u8> {
        let mut frame = bytes.to_vec();
        frame.resize(bytes.len() + count, 0);
        self.spi().transfer_in_place(&mut frame).unwrap();
        frame.split_off(bytes.len())
    }

    pub fn send(&self, code: u16) {
        self.exchange(&command(code), 0);
    }

    /// Writes the same block to every device.
    pub fn write(&self, code: u16, data: [u8; 6]) {
        self.exchange(&write_frame(code, &vec![data; self.devices().len()]), 0);
    }

    pub fn read(&self, code: u16) -> Vec<Option<[u8; 6]>> {
        read_from(&mut self.spi(), code, self.devices().len())
    }

    pub fn group(&self, device: usize, code: u16) -> [u8; 6] {
        self.read(code)[device].unwrap()
    }

    /// Which devices answer.
    pub fn answers(&self) -> Vec<bool> {
        self.read(RDCFGA).iter().map(Option::is_some).collect()
    }

    /// The command counters, as a read gives them.
    pub fn counters(&self) -> Vec<u8> {
        let blocks = self.exchange(&command(RDCFGA), 8 * self.devices().len());
        blocks.chunks(8).map(|block| block[6] >> 2).collect()
    }

    /// Runs any single conversion to its end.
    pub fn convert(&self, code: u16) {
        self.send(code);
        self.wait(ms(100));
    }

    /// One device's results from several groups.
    pub fn words(&self, device: usize, groups: &[u16]) -> Vec<i16> {
        let bytes: Vec<u8> = groups.iter().flat_map(|&code| self.group(device, code)).collect();
        bytes.chunks(2).map(|word| i16::from_le_bytes([word[0], word[1]])).collect()
    }

    pub fn cells(&self, device: usize, groups: [u16; 6]) -> Vec<i16> {
        self.words(device, &groups)[..16].to_vec()
    }

    /// CSxFLT.
    pub fn mismatches(&self, device: usize) -> u16 {
        self.words(device, &[RDSTATC])[0] as u16
    }

    /// Bytes 4 and 5 of STATC.
    pub fn flags(&self, device: usize) -> [u8; 2] {
        let [.., four, five] = self.group(device, RDSTATC);
        [four, five]
    }

    pub fn violated(&self) -> Vec<ViolationKind> {
        self.take_violations().iter().map(|violation| violation.kind).collect()
    }
}
