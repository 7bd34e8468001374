//! The data of the subcommands, in the chip's own units.

use core::fmt;

use bms_core::ti::Value;

use crate::registers::{
    FetControl, ManufacturingStatus, OtpFlags, PermanentA, PermanentB, PermanentC, PermanentD,
    Regulators,
};

/// What a subcommand answers with or takes. It cannot be implemented elsewhere.
pub trait Data: sealed::Decode {}

/// The data that can also be sent.
pub trait Payload: Data + sealed::Encode {}

impl<T: sealed::Decode> Data for T {}
impl<T: Data + sealed::Encode> Payload for T {}

pub(crate) mod sealed {
    pub trait Decode: Copy {
        const SIZE: u8;
        fn decode(buffer: &[u8; 32]) -> Self;
    }

    pub trait Encode {
        fn encode(self) -> [u8; 32];
    }
}

/// The value at byte `offset`.
fn at<T: Value>(buffer: &[u8; 32], offset: usize) -> T {
    let mut bytes = [0; 4];
    bytes.iter_mut().zip(buffer.iter().skip(offset)).for_each(|(slot, byte)| *slot = *byte);
    T::from_code(T::KIND.decode(bytes))
}

fn row<T: Value + Default, const N: usize>(buffer: &[u8; 32], start: usize) -> [T; N] {
    core::array::from_fn(|index| at(buffer, start + index * T::KIND.size()))
}

fn padded(bytes: impl IntoIterator<Item = u8>) -> [u8; 32] {
    let mut buffer = [0; 32];
    buffer.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
    buffer
}

macro_rules! decode {
    ($($type:ty, $size:expr, |$buffer:ident| $value:expr;)*) => {$(
        impl sealed::Decode for $type {
            const SIZE: u8 = $size;

            fn decode($buffer: &[u8; 32]) -> Self {
                $value
            }
        }
    )*};
}

macro_rules! plain {
    ($($type:ty),*) => {$(
        decode! { $type, <$type>::KIND.size() as u8, |buffer| at(buffer, 0); }

        impl sealed::Encode for $type {
            fn encode(self) -> [u8; 32] {
                padded(self.into_code().to_le_bytes())
            }
        }
    )*};
}

plain!(u16, i16, ManufacturingStatus, FetControl, Regulators);

decode! {
    [u8; 32], 32, |buffer| *buffer;
    [i16; 16], 32, |buffer| row(buffer, 0);
    [i32; 4], 16, |buffer| row(buffer, 0);
    [u32; 8], 32, |buffer| row::<i32, 8>(buffer, 0).map(|seconds| seconds as u32);
    [RawPair; 4], 32, |buffer| [0, 8, 16, 24].map(|start| RawPair {
        voltage: at(buffer, start),
        current: at(buffer, start + 4),
    });
    Firmware, 6, |buffer| {
        let [device_number, version, build] = row(buffer, 0).map(u16::swap_bytes);
        Firmware { device_number, version, build }
    };
    Keys, 8, |buffer| {
        let [a, b, c, d] = row(buffer, 0).map(u16::swap_bytes);
        Keys { unseal: [a, b], full_access: [c, d] }
    };
    SavedFailures, 5, |buffer| SavedFailures {
        a: at(buffer, 0),
        b: at(buffer, 1),
        c: at(buffer, 2),
        d: at(buffer, 3),
        is_fuse_blown: buffer[4] == 0x72,
    };
    Overview, 32, |buffer| Overview {
        reg18: at(buffer, 0),
        vss: at(buffer, 2),
        max_cell: at(buffer, 4),
        min_cell: at(buffer, 6),
        cell_sum: at(buffer, 8),
        cell_temperature: at(buffer, 10),
        fet_temperature: at(buffer, 12),
        max_temperature: at(buffer, 14),
        min_temperature: at(buffer, 16),
        mean_temperature: at(buffer, 18),
        cc3: at(buffer, 20),
        cc1: at(buffer, 22),
        cc2_counts: at(buffer, 24),
        cc3_counts: at(buffer, 28),
    };
    PassedCharge, 32, |buffer| PassedCharge {
        integer: at(buffer, 0),
        fraction: at::<i32>(buffer, 4) as u32,
        seconds: at::<i32>(buffer, 8) as u32,
        pin_counts: row(buffer, 12),
    };
    OtpResult, 3, |buffer| OtpResult { flags: buffer[0].into(), address: at(buffer, 1) };
    CalibrationCounts, 12, |buffer| CalibrationCounts {
        counter: at(buffer, 0),
        current: at(buffer, 2),
        pack: at(buffer, 6),
        stack: at(buffer, 8),
        load: at(buffer, 10),
    };
}

impl sealed::Encode for [u8; 32] {
    fn encode(self) -> [u8; 32] {
        self
    }
}

impl sealed::Encode for Keys {
    fn encode(self) -> [u8; 32] {
        padded(self.words().into_iter().flat_map(u16::to_be_bytes))
    }
}

/// The two words that unseal, and the two that then give full access. `Debug` hides them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Keys {
    /// From SEALED to UNSEALED.
    pub unseal: [u16; 2],
    /// From UNSEALED to FULLACCESS.
    pub full_access: [u16; 2],
}

impl Keys {
    /// Those of a blank chip.
    pub const DEFAULT: Self = Self { unseal: [0x0414, 0x3672], full_access: [0xFFFF; 2] };

    pub(crate) const fn words(self) -> [u16; 4] {
        [self.unseal[0], self.unseal[1], self.full_access[0], self.full_access[1]]
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}

/// FW_VERSION.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Firmware {
    /// As DEVICE_NUMBER.
    pub device_number: u16,
    /// Major in the high byte and minor in the low one: 0x0036 is 0.36.
    pub version: u16,
    /// In BCD.
    pub build: u16,
}

/// SAVED_PF_STATUS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct SavedFailures {
    /// Group A.
    pub a: PermanentA,
    /// Group B.
    pub b: PermanentB,
    /// Group C.
    pub c: PermanentC,
    /// Group D.
    pub d: PermanentD,
    /// The chip has driven FUSE.
    pub is_fuse_blown: bool,
}

/// A cell's voltage and the current of the same instant, in 24-bit counts without gain correction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct RawPair {
    /// About 0.722 µV each.
    pub voltage: i32,
    /// About 29.56 nV across the shunt each.
    pub current: i32,
}

/// DASTATUS5. Temperatures are in 0.1 K.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Overview {
    /// The 1.8 V regulator in counts, nominally 29137.
    pub reg18: i16,
    /// VSS in counts.
    pub vss: i16,
    /// The highest cell in millivolts.
    pub max_cell: i16,
    /// The lowest.
    pub min_cell: i16,
    /// The sum of the cells. TI's manual gives two units for it, so add them up yourself.
    pub cell_sum: i16,
    /// The temperature of the cells.
    pub cell_temperature: i16,
    /// The hottest FET.
    pub fet_temperature: i16,
    /// The hottest cell.
    pub max_temperature: i16,
    /// The coldest cell.
    pub min_temperature: i16,
    /// The mean of the cells.
    pub mean_temperature: i16,
    /// The mean of CC3 Samples fast currents, in userA.
    pub cc3: i16,
    /// The current over 250 ms, in userA.
    pub cc1: i16,
    /// The fast current in 24-bit counts.
    pub cc2_counts: i32,
    /// CC3 in 24-bit counts.
    pub cc3_counts: i32,
}

/// DASTATUS6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct PassedCharge {
    /// Whole userAh.
    pub integer: i32,
    /// 2⁻³² userAh each. It is added, also to a negative integer.
    pub fraction: u32,
    /// The time over which it was counted.
    pub seconds: u32,
    /// The 24-bit counts of CFETOFF, DFETOFF, ALERT, TS1 and TS2.
    pub pin_counts: [i32; 5],
}

impl PassedCharge {
    /// Integer and fraction together, in 2⁻³² userAh. RESET_PASSQ leaves half a userAh.
    pub const fn total(&self) -> i64 {
        (self.integer as i64) << 32 | self.fraction as i64
    }
}

/// The answer of OTP_WR_CHECK and OTP_WRITE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct OtpResult {
    /// `ok` alone, or what stands in the way.
    pub flags: OtpFlags,
    /// With `nodata`, the first setting that cannot be burned.
    pub address: u16,
}

/// READ_CAL1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CalibrationCounts {
    /// It changes when the rest is new.
    pub counter: u16,
    /// The fast current in 24-bit counts.
    pub current: i32,
    /// PACK in 16-bit counts.
    pub pack: i16,
    /// The top of the stack.
    pub stack: i16,
    /// LD.
    pub load: i16,
}
