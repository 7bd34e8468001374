//! The registers as types.
//!
//! Use them with [`Bq76940::read_register`](crate::Bq76940::read_register) and
//! [`Bq76940::write_register`](crate::Bq76940::write_register). Results here are raw counts: nothing
//! says that they are fresh.

// The `_checked` setters that `bitfield` adds return `Result<_, ()>`.
#![allow(clippy::result_unit_err)]

use bitfield_struct::bitfield;
use bms_core::Bits;

/// A register, or a pair that is read in one transaction. It cannot be implemented elsewhere.
pub trait Register: sealed::Register {
    /// Its address, or that of its high byte.
    const ADDRESS: u8;
}

/// A register that can be written. Its reserved bits are written as 0.
pub trait Writable: Register + Into<u8> + sealed::Writable {}

pub(crate) mod sealed {
    pub trait Register: Copy {
        /// The group that a chip must have, from 1.
        const GROUP: usize;
        const IS_PAIR: bool;
        fn decode(bytes: [u8; 2]) -> Self;
    }

    pub trait Writable {
        const DEFINED: u8;
    }
}

/// SYS_STAT. Every flag latches; writing 1 clears it and writing 0 leaves it.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SysStat {
    /// Overcurrent in discharge.
    pub ocd: bool,
    /// Short circuit in discharge.
    pub scd: bool,
    /// Overvoltage.
    pub ov: bool,
    /// Undervoltage.
    pub uv: bool,
    /// ALERT was pulled high from outside.
    pub ovrd_alert: bool,
    /// The link between the groups failed.
    pub device_xready: bool,
    __: bool,
    /// The coulomb counter has a new sample.
    pub cc_ready: bool,
}

macro_rules! balancing {
    ($($name:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        #[bitfield(u8, defmt = cfg(feature = "defmt"))]
        #[derive(PartialEq, Eq)]
        pub struct $name {
            /// The switches, the group's lowest input in bit 0.
            #[bits(5)]
            pub cb: Bits<5>,
            #[bits(3)]
            __: u8,
        }
    )*};
}
balancing! {
    CellBal1 "CELLBAL1, for inputs 1 to 5.",
    CellBal2 "CELLBAL2, for inputs 6 to 10.",
    CellBal3 "CELLBAL3, for inputs 11 to 15.",
}

/// SYS_CTRL1.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SysCtrl1 {
    /// The first step into SHIP.
    pub shut_b: bool,
    /// The second step into SHIP.
    pub shut_a: bool,
    __: bool,
    /// The TS registers hold the thermistors, not the die temperatures.
    pub temp_sel: bool,
    /// Cells and temperatures are converted. Clearing it **disables OV and UV**.
    pub adc_en: bool,
    #[bits(2)]
    __: u8,
    /// CHG is off and a load pulls its pin up.
    #[bits(access = RO)]
    pub load_present: bool,
}

/// SYS_CTRL2. The chip clears the FET bits by itself.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SysCtrl2 {
    /// The charge FET is on.
    pub chg_on: bool,
    /// The discharge FET is on.
    pub dsg_on: bool,
    #[bits(3)]
    __: u8,
    /// Takes one current sample, if CC_EN and CC_READY are clear.
    pub cc_oneshot: bool,
    /// Takes a current sample every 250 ms.
    pub cc_en: bool,
    /// Bypasses the protections' delays, for production tests.
    pub delay_dis: bool,
}

/// PROTECT1.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Protect1 {
    /// The code of the short-circuit threshold.
    #[bits(3)]
    pub scd_t: Bits<3>,
    /// The code of its delay.
    #[bits(2)]
    pub scd_d: Bits<2>,
    #[bits(2)]
    __: u8,
    /// Selects the upper range of the short-circuit **and** overcurrent thresholds.
    pub rsns: bool,
}

/// PROTECT2.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Protect2 {
    /// The code of the overcurrent threshold.
    #[bits(4)]
    pub ocd_t: Bits<4>,
    /// The code of its delay.
    #[bits(3)]
    pub ocd_d: Bits<3>,
    __: bool,
}

/// PROTECT3.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Protect3 {
    #[bits(4)]
    __: u8,
    /// The code of the overvoltage delay.
    #[bits(2)]
    pub ov_d: Bits<2>,
    /// The code of the undervoltage delay.
    #[bits(2)]
    pub uv_d: Bits<2>,
}

/// OV_TRIP.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct OvTrip {
    /// The threshold is the count 0x2008 + 16 × this.
    #[bits(default = 0xAC)]
    pub code: u8,
}

/// UV_TRIP.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct UvTrip {
    /// The threshold is the count 0x1000 + 16 × this.
    #[bits(default = 0x97)]
    pub code: u8,
}

/// CC_CFG.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct CcCfg {
    /// Undocumented.
    #[bits(6)]
    pub cc_cfg: Bits<6>,
    #[bits(2)]
    __: u8,
}

impl CcCfg {
    /// What must be written after every boot.
    pub const REQUIRED: Self = Self::from_bits(0x19);
}

/// ADCGAIN1.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct AdcGain1 {
    #[bits(2)]
    __: u8,
    /// Bits 4 and 3 of the gain's code.
    #[bits(2)]
    pub gain: Bits<2>,
    #[bits(4)]
    __: u8,
}

/// ADCOFFSET.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct AdcOffset {
    /// The offset of the cell ADC.
    pub millivolts: i8,
}

/// ADCGAIN2.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct AdcGain2 {
    #[bits(5)]
    __: u8,
    /// Bits 2 to 0 of the gain's code.
    #[bits(3)]
    pub gain: Bits<3>,
}

macro_rules! bytes {
    ($($name:ident $address:literal in $group:literal $(defines $defined:literal)?,)*) => {$(
        impl Register for $name {
            const ADDRESS: u8 = $address;
        }

        impl sealed::Register for $name {
            const GROUP: usize = $group;
            const IS_PAIR: bool = false;
            fn decode([byte, _]: [u8; 2]) -> Self {
                Self::from_bits(byte)
            }
        }

        $(
            impl Writable for $name {}
            impl sealed::Writable for $name {
                const DEFINED: u8 = $defined;
            }
        )?
    )*};
}

bytes! {
    SysStat 0x00 in 1 defines 0xBF,
    CellBal1 0x01 in 1 defines 0x1F,
    CellBal2 0x02 in 2 defines 0x1F,
    CellBal3 0x03 in 3 defines 0x1F,
    SysCtrl1 0x04 in 1 defines 0x1B,
    SysCtrl2 0x05 in 1 defines 0xE3,
    Protect1 0x06 in 1 defines 0x9F,
    Protect2 0x07 in 1 defines 0x7F,
    Protect3 0x08 in 1 defines 0xF0,
    OvTrip 0x09 in 1 defines 0xFF,
    UvTrip 0x0A in 1 defines 0xFF,
    CcCfg 0x0B in 1 defines 0x3F,
    AdcGain1 0x50 in 1,
    AdcOffset 0x51 in 1,
    AdcGain2 0x59 in 1,
}

/// The defined bits of PROTECT1 to CC_CFG, which are written and compared as one block.
pub(crate) const BLOCK_BITS: [u8; 6] = {
    use sealed::Writable;
    [
        Protect1::DEFINED,
        Protect2::DEFINED,
        Protect3::DEFINED,
        OvTrip::DEFINED,
        UvTrip::DEFINED,
        CcCfg::DEFINED,
    ]
};

/// Whether that block has a 1 in a reserved bit that can be written, and should be 0.
pub(crate) fn has_reserved_bits([protect1, _, protect3, ..]: [u8; 6]) -> bool {
    protect1 & 0x20 != 0 || protect3 & 0x0F != 0
}

macro_rules! pairs {
    ($(
        $(#[$doc:meta])*
        $name:ident $(<$index:ident in $most:literal>)? ($count:ty) at $address:expr, in $group:expr;
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $name $(<const $index: u8>)? (pub $count);

        impl $(<const $index: u8>)? Register for $name $(<$index>)? {
            const ADDRESS: u8 = {
                $(assert!($index >= 1 && $index <= $most, "no chip has this register");)?
                $address
            };
        }

        impl $(<const $index: u8>)? sealed::Register for $name $(<$index>)? {
            const GROUP: usize = $group as usize;
            const IS_PAIR: bool = true;
            fn decode(bytes: [u8; 2]) -> Self {
                Self(<$count>::from_be_bytes(bytes))
            }
        }
    )*};
}

pairs! {
    /// The 14-bit count of the cell input `N`, from 1 to 15.
    Vc<N in 15>(u16) at 0x0A + 2 * N, in N.div_ceil(5);
    /// A quarter of the sum of the cells' counts.
    Bat(u16) at 0x2A, in 1;
    /// The 14-bit count of the pin TS`N`, from 1 to 3, or of that group's die. One count is 382 µV.
    Ts<N in 3>(u16) at 0x2A + 2 * N, in N;
    /// The last current sample. One count is 8.44 µV, and positive is charging.
    Cc(i16) at 0x32, in 1;
}
