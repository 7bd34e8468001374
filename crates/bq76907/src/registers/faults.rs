//! The protections. Status, enable and the FETs' masks have different layouts, and so types.

use bitfield_struct::bitfield;

/// Safety Alert A, which lacks the first two, Safety Status A and Enabled Protections A.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SafetyA {
    /// REGOUT is overloaded or too hot.
    pub regout: bool,
    /// Repeated current faults.
    pub curlatch: bool,
    /// Overcurrent in charge.
    pub occ: bool,
    /// Overcurrent in discharge, second tier.
    pub ocd2: bool,
    /// Overcurrent in discharge, first tier.
    pub ocd1: bool,
    /// Short circuit.
    pub scd: bool,
    /// A cell's undervoltage.
    pub cuv: bool,
    /// A cell's overvoltage.
    pub cov: bool,
}

/// Safety Alert B and Safety Status B.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SafetyB {
    /// The ADC's multiplexer is stuck.
    pub vss: bool,
    /// The references disagree.
    pub vref: bool,
    /// The host is silent.
    pub hwd: bool,
    /// The die is too hot.
    pub otint: bool,
    /// Too cold to charge.
    pub utc: bool,
    /// Too cold to discharge.
    pub utd: bool,
    /// Too hot to charge.
    pub otc: bool,
    /// Too hot to discharge.
    pub otd: bool,
}

/// Enabled Protections B.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct EnabledB {
    /// The host watchdog.
    pub hwd: bool,
    /// The die's heat.
    pub otint: bool,
    /// Cold in charge.
    pub utc: bool,
    /// Cold in discharge.
    pub utd: bool,
    /// Heat in charge.
    pub otc: bool,
    /// Heat in discharge.
    pub otd: bool,
    #[bits(2)]
    __: u8,
}

/// The faults that open DSG.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct DischargeMask {
    /// The die's heat.
    pub otint: bool,
    /// Cold.
    pub utd: bool,
    /// Heat.
    pub otd: bool,
    /// The host watchdog.
    pub hwd: bool,
    /// Overcurrent, second tier.
    pub ocd2: bool,
    /// Overcurrent, first tier.
    pub ocd1: bool,
    /// Short circuit.
    pub scd: bool,
    /// Undervoltage.
    pub cuv: bool,
}

/// The faults that open CHG.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ChargeMask {
    /// The die's heat.
    pub otint: bool,
    /// Cold.
    pub utc: bool,
    /// Heat.
    pub otc: bool,
    /// The host watchdog.
    pub hwd: bool,
    __: bool,
    /// Overcurrent.
    pub occ: bool,
    /// Short circuit.
    pub scd: bool,
    /// Overvoltage.
    pub cov: bool,
}

/// The faults that open both FETs.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct BothMask {
    /// REGOUT.
    pub regout: bool,
    /// The multiplexer.
    pub vss: bool,
    /// The references.
    pub vref: bool,
    #[bits(5)]
    __: u8,
}

/// The faults that PROT_RECOVERY clears.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Recovery {
    __: bool,
    /// Temperatures.
    pub temprec: bool,
    /// Overcurrent in charge.
    pub occrec: bool,
    /// Overcurrent in discharge, second tier.
    pub ocd2rec: bool,
    /// The first tier.
    pub ocd1rec: bool,
    /// Short circuit.
    pub scdrec: bool,
    /// References and multiplexer.
    pub diagrec: bool,
    /// Overvoltage and undervoltage.
    pub voltrec: bool,
}
