//! The members of the family as types. What a part lacks does not compile.
//!
//! No part has an ID register, so the driver cannot check that you named the right one.
//!
//! | Part | Cells | GPIOs | [`Since6811`] | [`Since6812`] | [`Polls`] | [`Addressed`] |
//! |---|---|---|---|---|---|---|
//! | [`Adbms1818`], [`Ltc6813`] | 18 | 9 | yes | yes | yes | |
//! | [`Ltc6812`] | 15 | 9 | yes | yes | yes | |
//! | [`Ltc6811`] (-1) | 12 | 5 | yes | | yes | |
//! | [`Ltc6811Addressed`] (-2) | 12 | 5 | yes | | yes | yes |
//! | [`Ltc6804`] (-1) | 12 | 5 | | | | |
//! | [`Ltc6804Addressed`] (-2) | 12 | 5 | | | yes | yes |
//!
//! ```
//! use adbms1818::{AdcMode, Gpio, commands::Command, part::*};
//!
//! let _ = (Gpio::<Ltc6812>::G6, AdcMode::<Ltc6811>::HZ_422, Command::<Ltc6812>::MUTE);
//! ```
//! ```compile_fail,E0599
//! let _ = adbms1818::Gpio::<adbms1818::part::Ltc6811>::G6;
//! ```
//! ```compile_fail,E0599
//! let _ = adbms1818::AdcMode::<adbms1818::part::Ltc6804>::HZ_422;
//! ```
//! ```compile_fail,E0599
//! let _ = adbms1818::commands::Command::<adbms1818::part::Ltc6811>::MUTE;
//! ```
//! ```compile_fail,E0599
//! use embedded_hal::{delay::DelayNs, spi::SpiDevice};
//!
//! fn poll<S: SpiDevice, D: DelayNs>(chain: &mut adbms1818::Ltc6804<S, D, 2>) {
//!     let _ = chain.is_done();
//! }
//! ```

use sealed::Spec;

/// A member of the family. It cannot be implemented elsewhere.
pub trait Part: sealed::Part + Copy + core::fmt::Debug + Eq + 'static {
    /// The part number.
    const NAME: &'static str;
    /// The number of cell inputs.
    const CELLS: u8;
    /// The number of GPIOs.
    const GPIOS: u8;
}

/// Every part but the LTC6804: PWM, S control, ADOL, ADCVSC, ADAXD, ADSTATD, 422 Hz and 1 kHz.
pub trait Since6811: Part {}

/// The parts with three ADCs: GPIO6 to 9, mute, AXOW, the timer monitor, redundancy on the cells,
/// and reversible isoSPI.
pub trait Since6812: Since6811 {}

/// The parts that can be asked whether a conversion is over.
pub trait Polls: Part {}

/// The -2 parts, which sit in parallel on one bus and have address pins.
pub trait Addressed: Part {}

pub(crate) mod sealed {
    #[derive(Debug)]
    pub struct Spec {
        pub since_6811: bool,
        pub since_6812: bool,
        pub polls: bool,
        pub addressed: bool,
        /// The cells that one ADC serves.
        pub steps: u8,
        /// The good range of the second reference, in codes of 100 µV.
        pub reference: (u16, u16),
        /// How far two ADCs may differ on one cell, in microvolts.
        pub overlap_limit: i32,
    }

    pub trait Part {
        const SPEC: Spec;
    }
}

const ADBMS1818: Spec = Spec {
    since_6811: true,
    since_6812: true,
    polls: true,
    addressed: false,
    steps: 6,
    reference: (29_920, 30_120),
    overlap_limit: 9_600,
};
// The H grade's reference range, which includes the I grade's.
const LTC6813: Spec = Spec { reference: (29_900, 30_140), overlap_limit: 2_000, ..ADBMS1818 };
const LTC6811: Spec = Spec { since_6812: false, reference: (29_900, 30_100), ..LTC6813 };
const LTC6804: Spec =
    Spec { since_6811: false, polls: false, reference: (29_850, 30_150), ..LTC6811 };

macro_rules! parts {
    ($($part:ident $name:literal, $cells:literal, $gpios:literal, $spec:expr, $($has:ident)*;)*) => {$(
        #[doc = concat!("The ", $name, ".")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $part;

        impl sealed::Part for $part {
            const SPEC: Spec = $spec;
        }

        impl Part for $part {
            const NAME: &'static str = $name;
            const CELLS: u8 = $cells;
            const GPIOS: u8 = $gpios;
        }

        $(impl $has for $part {})*
    )*};
}

parts! {
    Adbms1818 "ADBMS1818", 18, 9, ADBMS1818, Since6811 Since6812 Polls;
    Ltc6813 "LTC6813-1", 18, 9, LTC6813, Since6811 Since6812 Polls;
    Ltc6812 "LTC6812-1", 15, 9, Spec { steps: 5, ..LTC6813 }, Since6811 Since6812 Polls;
    Ltc6811 "LTC6811-1", 12, 5, LTC6811, Since6811 Polls;
    Ltc6811Addressed "LTC6811-2", 12, 5, Spec { addressed: true, ..LTC6811 }, Since6811 Polls Addressed;
    Ltc6804 "LTC6804-1", 12, 5, LTC6804, ;
    Ltc6804Addressed "LTC6804-2", 12, 5, Spec { addressed: true, polls: true, ..LTC6804 }, Polls Addressed;
}
