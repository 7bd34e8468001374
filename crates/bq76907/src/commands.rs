//! The subcommands, for [`send`](crate::Bq76907::send), [`query`](crate::Bq76907::query) and
//! [`order`](crate::Bq76907::order).

use core::fmt;

use crate::ConfigError;
use crate::registers::{Recovery, TimerControl};

/// A subcommand without data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command {
    /// Zeroes the accumulated charge and its time.
    ResetPassq = 0x0005,
    /// Leaves DEEPSLEEP. During a shutdown's delay, it resets the chip instead.
    ExitDeepSleep = 0x000E,
    /// Twice in a row, enters DEEPSLEEP.
    DeepSleep = 0x000F,
    /// Twice in a row, shuts down in 10 s. A third skips those.
    Shutdown = 0x0010,
    /// Puts every setting back to its default.
    Reset = 0x0012,
    /// **Toggles** whether the chip turns the FETs on by itself.
    FetEnable = 0x0022,
    /// Seals the chip.
    Seal = 0x0030,
    /// Enters CONFIG_UPDATE, in which **nothing is protected** and the FETs may stay on.
    SetCfgUpdate = 0x0090,
    /// Leaves it.
    ExitCfgUpdate = 0x0092,
    /// Allows SLEEP.
    SleepEnable = 0x0099,
    /// Forbids it.
    SleepDisable = 0x009A,
}

impl Command {
    /// Its number.
    pub const fn code(self) -> u16 {
        self as u16
    }

    /// Whether a sealed chip takes it.
    pub const fn works_sealed(self) -> bool {
        use Command::*;
        !matches!(self, Reset | FetEnable | Seal | SetCfgUpdate | ExitCfgUpdate)
    }
}

/// A subcommand that answers with a `T`.
#[derive(Clone, Copy, Debug)]
pub struct Query<T> {
    pub(crate) code: u16,
    pub(crate) size: u8,
    pub(crate) decode: fn([u8; 12]) -> T,
}

impl<T> Query<T> {
    /// Its number.
    pub const fn code(&self) -> u16 {
        self.code
    }
}

/// A subcommand that takes a `T`.
#[derive(Clone, Copy, Debug)]
pub struct Order<T> {
    pub(crate) code: u16,
    pub(crate) size: u8,
    pub(crate) encode: fn(T) -> u32,
}

impl<T> Order<T> {
    /// Its number.
    pub const fn code(&self) -> u16 {
        self.code
    }
}

/// The answer to [`FW_VERSION`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Firmware {
    /// As DEVICE_NUMBER.
    pub device_number: u16,
    /// The major version in the high byte, and the minor one in the low.
    pub version: u16,
    /// The build, in BCD.
    pub build: u16,
}

/// The answer to [`PASSQ`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct PassedCharge {
    /// In steps of 0.25 userA·s.
    pub charge: i64,
    /// In steps of 250 ms.
    pub time: u32,
}

/// The two words that unseal a chip. `Debug` does not show them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Keys(pub [u16; 2]);

impl Keys {
    /// Those of a blank chip.
    pub const DEFAULT: Self = Self([0x0414, 0x3672]);

    /// Refuses a word that may be a subcommand, as sending it would run that.
    pub(crate) fn check(self) -> Result<(), ConfigError> {
        let Self([first, second]) = self;
        let is_fit = first != second && first.min(second) >= 0x0100;
        is_fit.then_some(()).ok_or(ConfigError::Keys)
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Keys(..)")
    }
}

const fn word([low, high, ..]: [u8; 12]) -> u16 {
    u16::from_le_bytes([low, high])
}

/// 0x7605 or 0x7607.
pub const DEVICE_NUMBER: Query<u16> = Query { code: 0x0001, size: 2, decode: word };
/// The firmware. It alone has its highest bytes first.
pub const FW_VERSION: Query<Firmware> = Query {
    code: 0x0002,
    size: 6,
    decode: |[a, b, c, d, e, f, ..]| {
        let [device_number, version, build] = [[a, b], [c, d], [e, f]].map(u16::from_be_bytes);
        Firmware { device_number, version, build }
    },
};
/// The hardware's revision.
pub const HW_VERSION: Query<u16> = Query { code: 0x0003, size: 2, decode: word };
/// The accumulated charge.
pub const PASSQ: Query<PassedCharge> = Query {
    code: 0x0004,
    size: 12,
    decode: |[charge @ .., a, b, c, d]| PassedCharge {
        charge: i64::from_le_bytes(charge),
        time: u32::from_le_bytes([a, b, c, d]),
    },
};
/// The keys. A sealed chip hides them.
pub const SECURITY_KEYS: Query<Keys> = Query {
    code: 0x0035,
    size: 4,
    decode: |[a, b, c, d, ..]| Keys([[a, b], [c, d]].map(u16::from_le_bytes)),
};
/// The cells that bleed. **Bit 1 is the bottom cell**, and the bits count cells, not inputs.
pub const CB_ACTIVE_CELLS: Query<u8> = Query { code: 0x0083, size: 1, decode: |bytes| bytes[0] };
/// The timer.
pub const PROG_TIMER: Query<TimerControl> =
    Query { code: 0x0094, size: 2, decode: |bytes| word(bytes).into() };
/// The faults whose recovery is asked for.
pub const PROT_RECOVERY: Query<Recovery> =
    Query { code: 0x009B, size: 1, decode: |bytes| bytes[0].into() };

/// Replaces the keys. A sealed chip does not take it.
pub const SET_SECURITY_KEYS: Order<Keys> = Order {
    code: SECURITY_KEYS.code,
    size: 4,
    encode: |Keys([first, second])| u32::from(second) << 16 | u32::from(first),
};
/// Bleeds these cells for 20 s. Bit 0 is dropped.
pub const SET_CB_ACTIVE_CELLS: Order<u8> =
    Order { code: CB_ACTIVE_CELLS.code, size: 1, encode: |cells| (cells & !1).into() };
/// Starts or stops the timer.
pub const SET_PROG_TIMER: Order<TimerControl> =
    Order { code: PROG_TIMER.code, size: 2, encode: |timer| (timer.into_bits() & 0x0FFF).into() };
/// Clears faults, even if their cause remains. A sealed chip needs PROTRCVR in FET Options.
pub const SET_PROT_RECOVERY: Order<Recovery> =
    Order { code: PROT_RECOVERY.code, size: 1, encode: |faults| (faults.into_bits() & !1).into() };
