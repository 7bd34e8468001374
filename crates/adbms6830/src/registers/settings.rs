//! The groups that the host writes.

use bitfield_struct::bitfield;
use bms_core::{Bits, field_enum};

/// The low-pass filter on the C-ADCs' results, by its corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Filter {
    /// None.
    Off = 0,
    /// 110 Hz. It settles to 0.1 % in 10 ms.
    Hz110 = 1,
    /// 45 Hz. It settles to 0.1 % in 25 ms.
    Hz45 = 2,
    /// 21 Hz. It settles to 0.1 % in 52 ms.
    Hz21 = 3,
    /// 10 Hz. It settles to 0.1 % in 108 ms.
    Hz10 = 4,
    /// 5 Hz. It settles to 0.1 % in 218 ms.
    Hz5 = 5,
    /// 1.25 Hz. It settles to 0.1 % in 881 ms.
    Hz1_25 = 6,
    /// 0.625 Hz. It settles to 0.1 % in 1765 ms.
    Hz0_625 = 7,
}

field_enum!(Filter: Off Hz110 Hz45 Hz21 Hz10 Hz5 Hz1_25; Hz0_625);

/// FLAG_D: each bit forces a fault flag, without the fault.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Injection {
    /// OSCCHK, by a high count.
    pub oscillator_fast: bool,
    /// OSCCHK, by a low count.
    pub oscillator_slow: bool,
    /// The flags of the supplies.
    pub supply: bool,
    /// Those are the ones of overvoltage and delta, and not of undervoltage.
    pub supply_high: bool,
    /// THSD.
    pub thsd: bool,
    /// CED and SED.
    pub trim: bool,
    /// CMED and SMED.
    pub trim_multiple: bool,
    /// TMODCHK.
    pub tmodchk: bool,
}

/// Configuration group A.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ConfigA {
    /// How far C and S may differ: 5.1, 8.1, 9, 10.05, 15, 19.95, 25.05 or 40.05 mV.
    #[bits(3)]
    pub cth: Bits<3>,
    #[bits(4)]
    __: u64,
    /// The reference stays on between conversions.
    pub refon: bool,
    /// Fault injection.
    #[bits(8)]
    pub flag_d: Injection,
    #[bits(3)]
    __: u64,
    /// The soak is 2 to this power times 32 µs.
    #[bits(3)]
    pub owa: Bits<3>,
    /// Or times 4.096 ms.
    pub owrng: bool,
    /// Each AUX conversion waits for the soak.
    pub soakon: bool,
    /// GPIO1 is lowest. 0 pulls a pin down, and 1 releases it.
    #[bits(10)]
    pub gpo: Bits<10>,
    #[bits(6)]
    __: u64,
    /// The filter.
    #[bits(3)]
    pub fc: Filter,
    /// The device passes nothing on.
    pub comm_bk: bool,
    /// Read only: the discharge is muted.
    pub mute_st: bool,
    /// Read only: the results are frozen.
    pub snap_st: bool,
    #[bits(18)]
    __: u64,
}

/// Configuration group B. **Each write starts the discharge timer anew.**
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ConfigB {
    /// The lower limit: signed steps of 2.4 mV from 1.5 V.
    #[bits(12)]
    pub vuv: Bits<12>,
    /// The upper limit.
    #[bits(12)]
    pub vov: Bits<12>,
    /// The timer in steps, which reads as those that are left.
    #[bits(6)]
    pub dcto: Bits<6>,
    /// A step is 16 minutes, and not one.
    pub dtrng: bool,
    /// Without a host, a cell below the lower limit stops bleeding.
    pub dtmen: bool,
    /// The discharge switches, input 1 lowest.
    pub dcc: u16,
    #[bits(16)]
    __: u64,
}

/// The duties of inputs 1 to 12, in fifteenths.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PwmA {
    /// Input 1.
    #[bits(4)]
    pub pwm1: Bits<4>,
    /// Input 2.
    #[bits(4)]
    pub pwm2: Bits<4>,
    /// Input 3.
    #[bits(4)]
    pub pwm3: Bits<4>,
    /// Input 4.
    #[bits(4)]
    pub pwm4: Bits<4>,
    /// Input 5.
    #[bits(4)]
    pub pwm5: Bits<4>,
    /// Input 6.
    #[bits(4)]
    pub pwm6: Bits<4>,
    /// Input 7.
    #[bits(4)]
    pub pwm7: Bits<4>,
    /// Input 8.
    #[bits(4)]
    pub pwm8: Bits<4>,
    /// Input 9.
    #[bits(4)]
    pub pwm9: Bits<4>,
    /// Input 10.
    #[bits(4)]
    pub pwm10: Bits<4>,
    /// Input 11.
    #[bits(4)]
    pub pwm11: Bits<4>,
    /// Input 12.
    #[bits(4)]
    pub pwm12: Bits<4>,
    #[bits(16)]
    __: u64,
}

/// The duties of inputs 13 to 16.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PwmB {
    /// Input 13.
    #[bits(4)]
    pub pwm13: Bits<4>,
    /// Input 14.
    #[bits(4)]
    pub pwm14: Bits<4>,
    /// Input 15.
    #[bits(4)]
    pub pwm15: Bits<4>,
    /// Input 16.
    #[bits(4)]
    pub pwm16: Bits<4>,
    #[bits(48)]
    __: u64,
}

/// One byte of the I2C or SPI master, with what comes before and after it.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Slot {
    /// What follows the byte.
    #[bits(4)]
    pub fcom: Bits<4>,
    /// What precedes the byte. Bit 3 selects SPI.
    #[bits(4)]
    pub icom: Bits<4>,
    /// The byte.
    pub data: u8,
}

/// The COMM group.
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
    #[bits(16)]
    __: u64,
}
