//! The groups of low-power cell monitoring.

use bitfield_struct::bitfield;
use bms_core::Bits;

/// CMCFG. A mask bit of 1 leaves its channel out.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct MonitorConfig {
    /// The time-out: 1.5, 3, 6, 12, 18, 24, 48 or 1.5 s.
    #[bits(3)]
    pub tper: Bits<3>,
    /// This device watches for the heartbeat.
    pub btm: bool,
    /// The period: 1, 2, 4, 8, 12, 16, 32 or 1 s.
    #[bits(3)]
    pub mper: Bits<3>,
    /// This device starts the heartbeat.
    pub man: bool,
    /// 0x42 more than the number of devices.
    pub ndev: u8,
    /// Inputs 1 to 16.
    pub cell_mask: u16,
    /// CMM_C17 and CMM_C18, which have no input.
    #[bits(2)]
    pub cell_mask_high: Bits<2>,
    /// Which of GPIO3 and GPIO4 interrupt, and at which level. Mask those.
    #[bits(3)]
    pub goe: Bits<3>,
    /// The heartbeat leaves on port A, and not B.
    pub dir: bool,
    /// GPIO1 to GPIO10.
    #[bits(10)]
    pub gpio_mask: Bits<10>,
    #[bits(16)]
    __: u64,
}

/// CMCELLT.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct MonitorCellLimits {
    /// The lower limit: signed steps of 2.4 mV from 1.5 V.
    #[bits(12)]
    pub uv: Bits<12>,
    /// The upper limit.
    #[bits(12)]
    pub ov: Bits<12>,
    /// The most between two readings, in steps of 1.2 mV.
    #[bits(12)]
    pub dv: Bits<12>,
    #[bits(28)]
    __: u64,
}

/// CMGPIOT.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct MonitorGpioLimits {
    /// The lower limit: signed steps of 2.4 mV from 1.5 V.
    #[bits(12)]
    pub uv: Bits<12>,
    /// The upper limit.
    #[bits(12)]
    pub ov: Bits<12>,
    /// The most between two readings, in steps of 1.2 mV.
    #[bits(12)]
    pub dv: Bits<12>,
    #[bits(28)]
    __: u64,
}

/// CMFLAG.
#[bitfield(u64, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct MonitorFlags {
    /// A cell was too low.
    pub cuv: bool,
    /// A cell was too high.
    pub cov: bool,
    /// A cell fell too fast.
    pub cdvn: bool,
    /// A cell rose too fast.
    pub cdvp: bool,
    /// A GPIO was too low.
    pub guv: bool,
    /// A GPIO was too high.
    pub gov: bool,
    /// A GPIO fell too fast.
    pub gdvn: bool,
    /// A GPIO rose too fast.
    pub gdvp: bool,
    /// The heartbeat told of a fault.
    pub btmcmp: bool,
    /// It did not come in time.
    pub btmwd: bool,
    #[bits(5)]
    __: u64,
    /// Monitoring runs.
    pub en: bool,
    #[bits(48)]
    __: u64,
}
