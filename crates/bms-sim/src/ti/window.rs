//! The registers 0x3E to 0x61, through which subcommands and data memory are reached.

use alloc::vec::Vec;

use crate::clock::Nanos;

const CODE_LOW: u8 = 0x3E;
const CODE_HIGH: u8 = 0x3F;
const BUFFER: u8 = 0x40;
pub(crate) const CHECKSUM: u8 = 0x60;
pub(crate) const LENGTH: u8 = 0x61;
/// The length counts the code, the checksum and itself.
const OVERHEAD: u8 = 4;

#[derive(Default)]
pub(crate) struct Window {
    /// The subcommand or data-memory address.
    pub code: u16,
    low: u8,
    /// The low byte has been written since the last high byte.
    fresh: bool,
    buffer: [u8; 32],
    checksum: u8,
    length: u8,
    /// The code came through Control Status, which has not been read since.
    aliased: bool,
    /// The last code and its time, while it can still be the first of a pair.
    opener: Option<(u16, Nanos)>,
}

/// What a written byte was.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Written {
    /// The low byte of a code.
    Low,
    /// The high byte, after a low byte of its own or not.
    Code {
        fresh: bool,
    },
    /// A byte of the buffer, or the checksum.
    Data,
    Length,
    /// It belongs to another register.
    Elsewhere,
}

impl Window {
    pub fn write(&mut self, register: u8, byte: u8) -> Written {
        match register {
            0x00 | CODE_LOW => {
                (self.low, self.fresh) = (byte, true);
                return Written::Low;
            }
            0x01 | CODE_HIGH => {
                self.code = u16::from_le_bytes([self.low, byte]);
                self.aliased = register == 0x01;
                return Written::Code { fresh: core::mem::take(&mut self.fresh) };
            }
            _ => self.break_pair(),
        }
        match register {
            BUFFER..CHECKSUM => self.buffer[usize::from(register - BUFFER)] = byte,
            CHECKSUM => self.checksum = byte,
            LENGTH => self.length = byte,
            _ => return Written::Elsewhere,
        }
        if register == LENGTH { Written::Length } else { Written::Data }
    }

    /// A byte of the buffer, the checksum or the length.
    pub fn read(&self, register: u8) -> Option<u8> {
        match register {
            BUFFER..CHECKSUM => Some(self.buffer[usize::from(register - BUFFER)]),
            CHECKSUM => Some(self.checksum),
            LENGTH => Some(self.length),
            _ => None,
        }
    }

    pub fn buffer(&self) -> &[u8] {
        &self.buffer
    }

    /// What Control Status reads once after it has been written.
    pub fn take_alias_mark(&mut self) -> Option<u16> {
        core::mem::take(&mut self.aliased).then_some(0xFFA5)
    }

    /// Puts a reply in the buffer. The rest of the buffer keeps its old bytes.
    pub fn fill(&mut self, reply: &[u8]) {
        self.buffer[..reply.len()].copy_from_slice(reply);
        self.checksum = self.checksum_of(reply);
        self.length = reply.len() as u8 + OVERHEAD;
    }

    /// What the host has written, if its checksum and length are right.
    pub fn payload(&self) -> Option<Vec<u8>> {
        let data = self.buffer.get(..self.length.checked_sub(OVERHEAD)?.into())?;
        (self.checksum_of(data) == self.checksum).then(|| data.to_vec())
    }

    /// Returns the code that came straight before the present one and at most `limit` ago, and
    /// lets the present one open the next pair.
    pub fn pair(&mut self, now: Nanos, limit: Nanos) -> Option<u16> {
        let (code, time) = self.opener.replace((self.code, now))?;
        (now - time <= limit).then_some(code)
    }

    pub fn break_pair(&mut self) {
        self.opener = None;
    }

    fn checksum_of(&self, data: &[u8]) -> u8 {
        !self.code.to_le_bytes().iter().chain(data).fold(0, |sum: u8, &byte| sum.wrapping_add(byte))
    }
}
