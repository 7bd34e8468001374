//! The one-time programmable memory: two images that are XORed onto the defaults.

use alloc::vec;
use alloc::vec::Vec;

use super::Chip;
use super::failure::Record;
use crate::bq769x2::codes::{DATA_MEMORY, OTP_WRITE};
use crate::bq769x2::{Mode, Security};
use crate::clock::{MICROSECOND, Nanos};
use crate::ti::{Memory, flags};
use crate::{Temperature, Voltage};

const OK: u8 = 0x80;
const NOSIG: u8 = 0x10;
const NODATA: u8 = 0x08;

const SIGNATURES: u32 = 8;
const TIME_PER_BYTE: Nanos = 200 * MICROSECOND;

pub(in crate::bq769x2) struct Otp {
    factory: Memory,
    images: Vec<[u8; 2]>,
    signatures_used: u32,
    pub writes: u32,
    pub(super) scratchpad: [u8; 32],
    pub(super) failures: Record,
}

impl Otp {
    pub fn new(factory: Memory, programmed: &Memory) -> Self {
        let mut otp = Self {
            images: vec![[0; 2]; factory.bytes().len()],
            factory,
            signatures_used: 0,
            writes: 0,
            scratchpad: [0; 32],
            failures: Record::default(),
        };
        if programmed.bytes() != otp.factory.bytes() {
            otp.burn(programmed);
        }
        otp
    }

    /// Data memory as a full reset leaves it.
    pub fn load(&self) -> Memory {
        let mut memory = self.factory.clone();
        for (byte, [first, second]) in memory.bytes_mut().iter_mut().zip(&self.images) {
            *byte ^= first ^ second;
        }
        memory
    }

    /// The bits of each byte that have to flip.
    fn changes(&self, wanted: &Memory) -> Vec<u8> {
        self.load().bytes().iter().zip(wanted.bytes()).map(|(old, new)| old ^ new).collect()
    }

    /// The address of the first byte with a bit that has flipped twice already.
    fn first_exhausted(&self, wanted: &Memory) -> Option<u16> {
        let mut bytes = self.changes(wanted).into_iter().zip(&self.images);
        let index = bytes.position(|(flips, [_, second])| flips & second != 0)?;
        Some(DATA_MEMORY.start() + index as u16)
    }

    fn burn(&mut self, wanted: &Memory) {
        for (flips, [first, second]) in self.changes(wanted).into_iter().zip(&mut self.images) {
            *second |= flips & *first;
            *first |= flips;
        }
        self.signatures_used += 1;
    }
}

impl Chip {
    /// The result bits LOCK, HT, LV and HV.
    pub(super) fn otp_conditions(&self) -> u8 {
        let open = self.mode() == Mode::ConfigUpdate && self.grants(Security::FullAccess);
        flags([
            (5, !open),
            (2, self.circuit.die > Temperature::from_celsius(45)),
            (1, self.supply() < Voltage::from_volts(10)),
            (0, self.supply() > Voltage::from_volts(12)),
        ]) as u8
    }

    pub(super) fn check_otp(&self) -> [u8; 3] {
        let exhausted = self.otp.first_exhausted(&self.memory);
        let result = self.otp_conditions()
            | if self.otp.signatures_used >= SIGNATURES { NOSIG } else { 0 }
            | if exhausted.is_some() { NODATA } else { 0 };
        let [low, high] = exhausted.unwrap_or(0).to_le_bytes();
        [if result == 0 { OK } else { result }, low, high]
    }

    /// The worst case, in which every byte is burned.
    pub(super) fn otp_burn_time(&self) -> Nanos {
        if self.check_otp()[0] == OK { DATA_MEMORY.len() as Nanos * TIME_PER_BYTE } else { 0 }
    }

    pub(super) fn write_otp(&mut self) -> [u8; 3] {
        let result = self.check_otp();
        if result[0] == OK {
            self.otp.burn(&self.memory);
            self.otp.scratchpad = self.core.power.scratchpad;
            self.otp.writes += 1;
        } else {
            // The result tells of it, but the manual asks for OTP_WR_CHECK first.
            self.refuse(OTP_WRITE);
        }
        result
    }
}
