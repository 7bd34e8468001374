//! What can go wrong between a host and its chips.
//!
//! These types describe the trouble; a [`Link`](crate::isospi::Link) or an I2C
//! [`Bus`](crate::i2c::Bus) applies it. Faults inside a chip belong to that chip's module, such as
//! [`Defect`](crate::ltc681x::Defect).

mod adapter;
mod error;
mod gaps;
mod noise;
mod ram;
mod random;
mod schedule;

use core::time::Duration;

pub use adapter::Adapter;
pub use error::{BusError, Cause};
pub(crate) use gaps::Gaps;
pub(crate) use noise::BitErrors;
pub(crate) use ram::is_on_stack;
pub(crate) use random::Random;
pub(crate) use schedule::Schedule;

/// A fault that strikes one transaction.
///
/// Bits and bytes count from 0 at the start of the transaction, in the order of the wire: bit 0
/// is the top bit of the first byte. A position beyond the end has no effect. The
/// [`i2c`](crate::i2c#faults) module says what each fault means there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// One bit is inverted on its way to the chips.
    FlipMosi {
        /// Which one.
        bit: usize,
    },
    /// One bit is inverted on its way to the host.
    FlipMiso {
        /// Which one.
        bit: usize,
    },
    /// No chip sees the frame, and the host reads 0xFF.
    LostFrame,
    /// The frame does not reach this device or those beyond it.
    LostFrom {
        /// The first device that misses it.
        device: usize,
    },
    /// The bus reports an error, and nothing was sent.
    ErrorBefore,
    /// The bus reports an error, although the whole frame took effect.
    ErrorAfter,
    /// The host stalls for this long before the frame.
    Stall(Duration),
    /// The host stalls in the middle of the frame.
    StallInside {
        /// The byte that is held up.
        byte: usize,
        /// For how long.
        time: Duration,
    },
    /// One device loses power and comes back just before the frame.
    Reset {
        /// Which one.
        device: usize,
    },
}

/// The lasting condition of a data line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Line {
    /// It carries the data.
    #[default]
    Working,
    /// Every byte is 0x00.
    StuckLow,
    /// Every byte is 0xFF.
    StuckHigh,
    /// Every byte is random.
    Random {
        /// The same seed gives the same bytes.
        seed: u64,
    },
}

impl Line {
    /// What arrives when `byte` is sent.
    pub(crate) fn carry(&mut self, byte: u8) -> u8 {
        match self {
            Self::Working => byte,
            Self::StuckLow => 0x00,
            Self::StuckHigh => 0xFF,
            Self::Random { seed } => {
                let mut random = Random(*seed);
                let byte = random.next() as u8;
                *seed = random.0;
                byte
            }
        }
    }
}
