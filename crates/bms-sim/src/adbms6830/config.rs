//! The registers that the host writes, and their fields.

use crate::clock::{MICROSECOND, Nanos, SECOND};

/// The bits of CFGA that hold a setting.
const SETTINGS_A: [u8; 6] = [0x87, 0xFF, 0xF8, 0xFF, 0x03, 0x0F];
/// SNAP_ST and MUTE_ST in byte 5, which a host may write back as it read them.
const STATUS_BITS: u8 = 0x30;
const REFON: u8 = 0x80;
const COMM_BK: u8 = 0x08;
const DCTO: u8 = 0x3F;

pub(super) struct Config {
    a: [u8; 6],
    b: [u8; 6],
    /// A nibble for each cell.
    pub pwm: [u8; 8],
    pub muted: bool,
}

/// The lower and the upper threshold in the first three bytes of a group, as result codes.
pub(super) fn thresholds(group: &[u8; 6]) -> (i16, i16) {
    let under = i16::from_le_bytes([group[0], group[1]]) << 4;
    (under, i16::from_le_bytes([group[1] & 0xF0, group[2]]))
}

impl Config {
    pub const RESET: Self = Self {
        a: [0x01, 0x00, 0x00, 0xFF, 0x03, 0x00],
        b: [0x00, 0xF8, 0x7F, 0x00, 0x00, 0x00],
        pwm: [0; 8],
        muted: false,
    };

    pub fn read_a(&self, frozen: bool) -> [u8; 6] {
        let mut data = self.a;
        data[5] |= (u8::from(frozen) << 5) | (u8::from(self.muted) << 4);
        data
    }

    /// Returns whether a reserved bit was set.
    pub fn write_a(&mut self, mut data: [u8; 6]) -> bool {
        data[5] &= !STATUS_BITS;
        self.a = core::array::from_fn(|byte| data[byte] & SETTINGS_A[byte]);
        self.a != data
    }

    /// DCTO reads as the steps that are left, a begun one included.
    pub fn read_b(&self, timer_left: Nanos) -> [u8; 6] {
        let mut data = self.b;
        data[3] |= timer_left.div_ceil(self.timer_step()) as u8;
        data
    }

    /// Returns the time that DCTO asks for.
    pub fn write_b(&mut self, data: [u8; 6]) -> Nanos {
        self.b = data;
        self.b[3] &= !DCTO;
        Nanos::from(data[3] & DCTO) * self.timer_step()
    }

    fn timer_step(&self) -> Nanos {
        if self.b[3] & 0x40 == 0 { 60 * SECOND } else { 16 * 60 * SECOND }
    }

    pub fn refon(&self) -> bool {
        self.a[0] & REFON != 0
    }

    /// CTH, in result codes.
    pub fn mismatch_limit(&self) -> u16 {
        [34, 54, 60, 67, 100, 133, 167, 267][usize::from(self.a[0] & 7)]
    }

    pub fn flag_d(&self) -> u8 {
        self.a[1]
    }

    /// The wait before each AUX conversion.
    pub fn soak(&self) -> Nanos {
        let unit = match self.a[2] >> 6 {
            0b10 => 32 * MICROSECOND,
            0b11 => 4_096 * MICROSECOND,
            _ => 0,
        };
        unit << ((self.a[2] >> 3) & 7)
    }

    pub fn pull_downs(&self) -> u16 {
        !u16::from_le_bytes([self.a[3], self.a[4]]) & 0x3FF
    }

    pub fn breaks_chain(&self) -> bool {
        self.a[5] & COMM_BK != 0
    }

    /// By how much the filter divides each difference. With 1 it is off.
    pub fn filter_divisor(&self) -> i64 {
        [1, 2, 4, 8, 16, 32, 128, 256][usize::from(self.a[5] & 7)]
    }

    pub fn thresholds(&self) -> (i16, i16) {
        thresholds(&self.b)
    }

    pub fn dtmen(&self) -> bool {
        self.b[3] & 0x80 != 0
    }

    pub fn dcc(&self) -> u16 {
        u16::from_le_bytes([self.b[4], self.b[5]])
    }

    /// In fifteenths.
    pub fn duty(&self, input: usize) -> u8 {
        (self.pwm[input / 2] >> (4 * (input % 2))) & 0xF
    }

    /// What the watchdog resets while the discharge timer keeps the chip from sleeping.
    pub fn watchdog_expires(&mut self) {
        self.a[0] &= !REFON;
        self.a[5] &= !COMM_BK;
        self.muted = false;
    }

    pub fn timer_ends(&mut self) {
        self.b[4..].fill(0);
        self.muted = false;
    }
}
