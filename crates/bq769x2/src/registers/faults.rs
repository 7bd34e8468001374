//! The protections and permanent fails. One layout serves a group's alert, status, enable and masks.

use bitfield_struct::bitfield;

/// The protections that are comparators.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SafetyA {
    #[bits(2)]
    __: u8,
    /// A cell's undervoltage.
    pub cuv: bool,
    /// A cell's overvoltage.
    pub cov: bool,
    /// Overcurrent in charge.
    pub occ: bool,
    /// Overcurrent in discharge, first tier.
    pub ocd1: bool,
    /// Overcurrent in discharge, second tier.
    pub ocd2: bool,
    /// Short circuit.
    pub scd: bool,
}

/// The temperature protections.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SafetyB {
    /// Too cold to charge.
    pub utc: bool,
    /// Too cold to discharge.
    pub utd: bool,
    /// The die is too cold.
    pub utint: bool,
    __: bool,
    /// Too hot to charge.
    pub otc: bool,
    /// Too hot to discharge.
    pub otd: bool,
    /// The die is too hot.
    pub otint: bool,
    /// A FET is too hot.
    pub otf: bool,
}

/// The timers and latches. As an alert, a latch shows that its counter is above zero.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SafetyC {
    __: bool,
    /// The host is silent.
    pub hwdf: bool,
    /// Precharging takes too long.
    pub pto: bool,
    /// The precharge timer is paused. Only Safety Alert C has it.
    pub ptos: bool,
    /// Repeated overvoltage.
    pub covl: bool,
    /// Repeated overcurrent in discharge.
    pub ocdl: bool,
    /// Repeated short circuits.
    pub scdl: bool,
    /// Overcurrent in discharge, third tier.
    pub ocd3: bool,
}

/// Permanent fails by voltage, current and temperature.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PermanentA {
    /// Severe undervoltage.
    pub suv: bool,
    /// Severe overvoltage.
    pub sov: bool,
    /// Severe overcurrent in charge.
    pub socc: bool,
    /// Severe overcurrent in discharge.
    pub socd: bool,
    /// Severe overtemperature of a cell.
    pub sot: bool,
    __: bool,
    /// Severe overtemperature of a FET.
    pub sotf: bool,
    /// A cell was so low at wake-up that copper may have dissolved.
    pub cudep: bool,
}

/// Permanent fails of the FETs and of the pack.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PermanentB {
    /// The charge FET conducts while off.
    pub cfetf: bool,
    /// The discharge FET conducts while off.
    pub dfetf: bool,
    /// 2LVL: another protector drives FUSE.
    pub second_level: bool,
    /// Imbalance at rest.
    pub vimr: bool,
    /// Imbalance under current.
    pub vima: bool,
    #[bits(2)]
    __: u8,
    /// Repeated short circuits.
    pub scdl: bool,
}

/// Permanent fails of the chip. The first three and the last have no alert.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PermanentC {
    /// The OTP's signature.
    pub otpf: bool,
    /// The data ROM's signature.
    pub drmf: bool,
    /// The instruction ROM's signature.
    pub irmf: bool,
    /// The slow oscillator.
    pub lfof: bool,
    /// The references.
    pub vref: bool,
    /// The ADC's multiplexer.
    pub vssf: bool,
    /// The comparators' multiplexer.
    pub hwmx: bool,
    /// Forced by command.
    pub cmdf: bool,
}

/// The last permanent fail.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PermanentD {
    /// The stack is not the sum of its cells.
    pub tosf: bool,
    #[bits(7)]
    __: u8,
}
