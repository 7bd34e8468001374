//! The registers that show or steer what the chip does now.

use bitfield_struct::bitfield;
use bms_core::{Bits, Fets, field_enum};

/// How much the chip lets the host do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Security {
    /// It has not finished starting.
    Starting = 0,
    /// Everything. A chip starts here.
    FullAccess = 1,
    /// Measurements, FETs, balancing and power modes.
    Sealed = 3,
}

field_enum!(Security: Starting FullAccess; Sealed);

/// Battery Status.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct BatteryStatus {
    __: bool,
    /// The detector on CHG, debounced.
    pub chgdetflag: bool,
    /// DSG is on.
    pub dsg: bool,
    /// CHG is on.
    pub chg: bool,
    /// ALERT is low.
    pub alertpin: bool,
    /// The chip is in CONFIG_UPDATE.
    pub cfgupdate: bool,
    /// It may sleep.
    pub sleep_en: bool,
    /// It has had a reset since it last left CONFIG_UPDATE.
    pub por: bool,
    /// It turns the FETs on by itself.
    pub fet_en: bool,
    __: bool,
    /// The security state.
    #[bits(2)]
    pub sec: Security,
    /// A protection has tripped.
    pub ss: bool,
    /// A protection's delay is running.
    pub sa: bool,
    /// The chip is in DEEPSLEEP.
    pub deepsleep: bool,
    /// The chip is in SLEEP.
    pub sleep: bool,
}

impl BatteryStatus {
    /// The drivers that are on. One under PWM counts as on.
    pub const fn fets(self) -> Fets {
        Fets { charge: self.chg(), discharge: self.dsg() }
    }

    /// Whether the chip measures and protects.
    pub const fn is_working(self) -> bool {
        !(self.deepsleep() || self.cfgupdate() || matches!(self.sec(), Security::Starting))
    }
}

/// The sources of ALERT: in Alarm Status, Alarm Raw Status, Alarm Enable and Default Alarm Mask.
///
/// An event is too brief to be seen in the raw register. A level latches again while it lasts.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Alarms {
    /// Level: as in Battery Status.
    pub por: bool,
    /// Event: the detector on CHG has changed. In the raw register, the detector itself.
    pub cdtoggle: bool,
    /// Event: start-up has ended.
    pub initcomp: bool,
    /// Event: the timer has run out.
    pub timer_alarm: bool,
    /// Event: SLEEP has begun.
    pub sleep: bool,
    /// Event: SLEEP has ended.
    pub wake: bool,
    /// Event: the cells have been measured.
    pub adscan: bool,
    /// Event: everything has been measured.
    pub fullscan: bool,
    /// Level: balancing runs.
    pub cb: bool,
    /// Level: a cell or the stack is below its shutdown voltage.
    pub shutv: bool,
    /// Level: DSG is off.
    pub xdsg: bool,
    /// Level: CHG is off.
    pub xchg: bool,
    /// Level: an alert of group B.
    pub sab: bool,
    /// Level: an alert of group A.
    pub saa: bool,
    /// Level: a fault of group B.
    pub ssb: bool,
    /// Level: a fault of group A.
    pub ssa: bool,
}

/// FET Control. Each pair needs its bit in FET Options.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FetControl {
    /// Force DSG on, perhaps **even against a fault**.
    pub dsg_on: bool,
    /// The same for CHG.
    pub chg_on: bool,
    /// Hold DSG off.
    pub dsg_off: bool,
    /// Hold CHG off.
    pub chg_off: bool,
    #[bits(4)]
    __: u8,
}

impl FetControl {
    pub(crate) const fn held(self) -> Fets {
        Fets { charge: self.chg_off(), discharge: self.dsg_off() }
    }

    pub(crate) const fn forced(self) -> Fets {
        Fets { charge: self.chg_on(), discharge: self.dsg_on() }
    }

    pub(crate) const fn of(held: Fets, forced: Fets) -> Self {
        let forced = forced.without(held);
        let off = Self::new().with_chg_off(held.charge).with_dsg_off(held.discharge);
        off.with_chg_on(forced.charge).with_dsg_on(forced.discharge)
    }
}

/// The output of REGOUT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RegulatorVoltage {
    /// 1.8 V, which codes 1 to 3 also select.
    V1_8 = 0,
    /// 2.5 V.
    V2_5 = 4,
    /// 3.0 V.
    V3_0 = 5,
    /// 3.3 V.
    V3_3 = 6,
    /// 5.0 V.
    V5_0 = 7,
}

field_enum!(RegulatorVoltage: V2_5 V3_0 V3_3 V5_0; V1_8);

/// REGOUT Control, and REGOUT Config, which lacks the last bit.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Regout {
    /// The voltage.
    #[bits(3)]
    pub voltage: RegulatorVoltage,
    /// It is on.
    pub reg_en: bool,
    /// The pull-up on TS is always on.
    pub ts_on: bool,
    #[bits(3)]
    __: u8,
}

impl Regout {
    pub(crate) const fn turned_to(self, voltage: Option<RegulatorVoltage>) -> Self {
        match voltage {
            Some(voltage) => self.with_voltage(voltage).with_reg_en(true),
            None => self.with_reg_en(false),
        }
    }
}

/// The PWM of one driver. A time of 0 turns it off.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PwmControl {
    /// In steps of 122.1 µs for DSG, and 488.4 µs for CHG.
    #[bits(8)]
    pub off_time: u8,
    /// In steps of 30.52 µs.
    #[bits(7)]
    pub on_time: Bits<7>,
    /// It runs.
    pub enable: bool,
}

/// PROG_TIMER.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct TimerControl {
    /// Up to 16, quarters of a second; above, 12 more than the seconds. 0 aborts.
    #[bits(8)]
    pub prog_tmr: u8,
    /// REGOUT is off until the time is up.
    pub regout_sd: bool,
    /// It goes off after 0, 0.25, 1 or 4 s.
    #[bits(2)]
    pub regout_sd_dly: Bits<2>,
    /// Any latched alarm brings it back early.
    pub regout_alarm_wk: bool,
    #[bits(4)]
    __: u8,
}
