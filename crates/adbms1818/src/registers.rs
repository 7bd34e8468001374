//! The register groups as types.
//!
//! Use them with [`Monitor::read_register`](crate::Monitor::read_register) and
//! [`Monitor::write_register`](crate::Monitor::write_register). Results here are raw codes: nothing
//! says that they are fresh.

// The `_checked` setters that `bitfield` adds return `Result<_, ()>`.
#![allow(clippy::result_unit_err)]

use bitfield_struct::bitfield;
use bms_core::Bits;

use crate::commands::{Opcode, opcode::*};
use crate::part::{self, Part, Since6811, Since6812};

/// The six bytes of a group, as three little-endian words.
pub(crate) type Group = [u16; 3];

pub(crate) const fn to_bits([low, middle, high]: Group) -> u64 {
    low as u64 | (middle as u64) << 16 | (high as u64) << 32
}

pub(crate) const fn to_group(bits: u64) -> Group {
    [bits as u16, (bits >> 16) as u16, (bits >> 32) as u16]
}

/// A register group that the part `P` has. It cannot be implemented elsewhere.
pub trait Register<P: Part>: sealed::Register + Copy {}

/// A register group that can be written.
pub trait Writable<P: Part>: Register<P> + sealed::Writable {}

pub(crate) mod sealed {
    use super::Opcode;

    pub trait Register: From<u64> + Into<u64> {
        const READ: Opcode;
    }

    pub trait Writable {
        const WRITE: Opcode;
    }
}

/// Configuration register group A.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ConfigA {
    /// Selects the second row of ADC modes.
    pub adcopt: bool,
    /// The level of the DTEN pin (LTC6804: SWTEN).
    #[bits(access = RO)]
    pub dten: bool,
    /// Keeps the reference on between conversions.
    pub refon: bool,
    /// GPIO1 to 5, GPIO1 lowest. Written: 0 pulls the pin down. Read: the pin's level.
    #[bits(5, default = Bits::MAX)]
    pub gpio: Bits<5>,
    /// The undervoltage threshold is (VUV + 1) × 1.6 mV.
    #[bits(12)]
    pub vuv: Bits<12>,
    /// The overvoltage threshold is VOV × 1.6 mV.
    #[bits(12)]
    pub vov: Bits<12>,
    /// The discharge switches of inputs 1 to 12, input 1 lowest.
    #[bits(12)]
    pub dcc: Bits<12>,
    /// Written: the discharge time's code. Read: that of the time left.
    #[bits(4)]
    pub dcto: Bits<4>,
    __: u16,
}

/// Configuration register group B.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ConfigB {
    /// GPIO6 to 9, GPIO6 lowest. Written: 0 pulls the pin down. Read: the pin's level.
    #[bits(4, default = Bits::MAX)]
    pub gpio: Bits<4>,
    /// The discharge switches of inputs 13 to 18, input 13 lowest.
    #[bits(6)]
    pub dcc: Bits<6>,
    /// Pulls GPIO9 down, under the discharge timer.
    pub dcc0: bool,
    /// Enables the discharge timer monitor.
    pub dtmen: bool,
    /// The redundancy path.
    #[bits(2)]
    pub ps: Bits<2>,
    /// Forces the redundancy check to fail.
    pub fdrf: bool,
    /// Set between MUTE and UNMUTE.
    #[bits(access = RO)]
    pub mute: bool,
    #[bits(48)]
    __: u64,
}

/// Auxiliary register group D.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct AuxD {
    /// GPIO9, in 100 µV.
    pub g9v: u16,
    __: u16,
    /// Two bits for each of inputs 13 to 18, input 13 lowest: undervoltage, then overvoltage.
    #[bits(12, access = RO)]
    pub flags: u16,
    #[bits(20)]
    __: u32,
}

/// Status register group B. Reading it clears THSD.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct StatusB {
    /// The digital supply, in 100 µV.
    pub vd: u16,
    /// Two bits for each of inputs 1 to 12, input 1 lowest: undervoltage, then overvoltage.
    #[bits(24, access = RO)]
    pub flags: u32,
    /// A thermal shutdown, or CLRSTAT, has happened since the last read.
    pub thsd: bool,
    /// The multiplexer has not passed DIAGN since power-up or CLRSTAT.
    pub muxfail: bool,
    #[bits(2)]
    __: u8,
    /// The revision code.
    #[bits(4, access = RO)]
    pub rev: u8,
    __: u16,
}

macro_rules! three_results {
    ($($name:ident $doc:literal $($field:ident)*;)*) => {$(
        #[doc = $doc]
        #[bitfield(u64, defmt = cfg(feature = "defmt"))]
        #[derive(PartialEq, Eq)]
        pub struct $name {
            $(
                /// The raw code. Above 0xDFFF it is no measurement.
                pub $field: u16,
            )*
            __: u16,
        }
    )*};
}

three_results! {
    CellsA "Cell voltage register group A, in 100 µV." c1v c2v c3v;
    CellsB "Cell voltage register group B, in 100 µV." c4v c5v c6v;
    CellsC "Cell voltage register group C, in 100 µV." c7v c8v c9v;
    CellsD "Cell voltage register group D, in 100 µV." c10v c11v c12v;
    CellsE "Cell voltage register group E, in 100 µV." c13v c14v c15v;
    CellsF "Cell voltage register group F, in 100 µV." c16v c17v c18v;
    AuxA "Auxiliary register group A, in 100 µV." g1v g2v g3v;
    AuxB "Auxiliary register group B, in 100 µV." g4v g5v reference;
    AuxC "Auxiliary register group C, in 100 µV." g6v g7v g8v;
    StatusA "Status register group A: sum of cells, die temperature, analog supply." sc itmp va;
}

macro_rules! twelve_nibbles {
    ($($name:ident $doc:literal $($field:ident = $default:literal)*;)*) => {$(
        #[doc = $doc]
        #[bitfield(u64, defmt = cfg(feature = "defmt"))]
        #[derive(PartialEq, Eq)]
        pub struct $name {
            $(
                /// The setting of one input.
                #[bits(4, default = Bits::from_bits($default))]
                pub $field: Bits<4>,
            )*
            __: u16,
        }
    )*};
}

twelve_nibbles! {
    Pwm "PWM register group: 2 s of every 30 for each count."
        pwm1 = 15 pwm2 = 15 pwm3 = 15 pwm4 = 15 pwm5 = 15 pwm6 = 15
        pwm7 = 15 pwm8 = 15 pwm9 = 15 pwm10 = 15 pwm11 = 15 pwm12 = 15;
    SControl "S control register group: 0 is off, 1 to 7 are pulses, 8 to 15 are on."
        sctl1 = 0 sctl2 = 0 sctl3 = 0 sctl4 = 0 sctl5 = 0 sctl6 = 0
        sctl7 = 0 sctl8 = 0 sctl9 = 0 sctl10 = 0 sctl11 = 0 sctl12 = 0;
    PwmSControlB "PWM and S control register group B: both for inputs 13 to 18."
        pwm13 = 15 pwm14 = 15 pwm15 = 15 pwm16 = 15 pwm17 = 15 pwm18 = 15
        sctl13 = 0 sctl14 = 0 sctl15 = 0 sctl16 = 0 sctl17 = 0 sctl18 = 0;
}

/// One byte of the I2C or SPI master, with what comes before and after it.
// The two bytes of a slot are big-endian, unlike every other word of the chip.
#[bitfield(u16, defmt = cfg(feature = "defmt"), from = u16::swap_bytes, into = u16::swap_bytes)]
#[derive(PartialEq, Eq)]
pub struct Slot {
    /// What follows the byte.
    #[bits(4)]
    pub fcom: Bits<4>,
    /// The byte.
    pub data: u8,
    /// What precedes the byte. Bit 3 selects SPI.
    #[bits(4)]
    pub icom: Bits<4>,
}

/// The COMM register group.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Comm {
    /// The first byte.
    #[bits(16)]
    pub slot0: Slot,
    /// The second byte.
    #[bits(16)]
    pub slot1: Slot,
    /// The third byte.
    #[bits(16)]
    pub slot2: Slot,
    __: u16,
}

macro_rules! registers {
    ($($name:ident: $read:ident $(/ $write:ident)? $(, $parts:ident)?;)*) => {$(
        impl sealed::Register for $name {
            const READ: Opcode = $read;
        }

        impl<P: Part $(+ $parts)?> Register<P> for $name {}

        $(
            impl sealed::Writable for $name {
                const WRITE: Opcode = $write;
            }

            impl<P: Part> Writable<P> for $name where Self: Register<P> {}
        )?
    )*};
}

registers! {
    ConfigA: RDCFGA / WRCFGA;
    ConfigB: RDCFGB / WRCFGB, Since6812;
    Pwm: RDPWM / WRPWM, Since6811;
    SControl: RDSCTRL / WRSCTRL, Since6811;
    PwmSControlB: RDPSB / WRPSB, Since6812;
    Comm: RDCOMM / WRCOMM;
    CellsA: RDCVA;
    CellsB: RDCVB;
    CellsC: RDCVC;
    CellsD: RDCVD;
    CellsE: RDCVE, Since6812;
    AuxA: RDAUXA;
    AuxB: RDAUXB;
    AuxC: RDAUXC, Since6812;
    AuxD: RDAUXD, Since6812;
    StatusA: RDSTATA;
    StatusB: RDSTATB;
}

impl sealed::Register for CellsF {
    const READ: Opcode = RDCVF;
}

impl Register<part::Adbms1818> for CellsF {}
impl Register<part::Ltc6813> for CellsF {}

/// All of CFGA but the GPIOs, DTEN and the timer.
const STABLE_IN_CFGA: u64 = 0x0FFF_FFFF_FF05;

/// The bits of the group that `write` writes which read back as written.
const fn stable_bits<P: Part>(write: Opcode) -> u64 {
    // On the LTC6812 the bits of inputs 16 to 18 are reserved.
    match (write, P::CELLS) {
        (WRCFGA, _) => STABLE_IN_CFGA,
        (WRCFGB, 15) => 0x7C70,
        (WRCFGB, _) => 0x7FF0,
        (WRPSB, 15) => 0x000F_FF00_0FFF,
        _ => 0xFFFF_FFFF_FFFF,
    }
}

/// Whether a group that was sent with `write` as `written` has arrived, given that it reads `read`.
pub(crate) const fn arrived<P: Part>(write: Opcode, written: u64, read: u64) -> bool {
    // A GPIO bit reads the pin: a released one may be at either level, a pulled-down one is low.
    let gpios = match write {
        WRCFGA => 0xF8,
        WRCFGB => 0x0F,
        _ => 0,
    };
    (written ^ read) & (stable_bits::<P>(write) | gpios & !written) == 0
}

/// [`arrived`] for a read straight after the write, when the discharge timer has not yet moved.
pub(crate) const fn just_arrived<P: Part>(write: Opcode, written: Group, read: Group) -> bool {
    let timer_differs = matches!(write, WRCFGA) && (written[2] ^ read[2]) >> 12 != 0;
    !timer_differs && arrived::<P>(write, to_bits(written), to_bits(read))
}

/// Whether CFGA reads as it does after a reset.
pub(crate) const fn is_power_on_config(read: Group) -> bool {
    to_bits(read) & STABLE_IN_CFGA == 0
}
