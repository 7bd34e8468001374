//! The faults, alerts and FETs at one moment.

use core::fmt;

use bms_core::{Faults, Fets};

use crate::memory::image::{Edits, Image};
use crate::memory::*;
use crate::registers::{BatteryStatus, Recovery};

bms_core::named_bits! {
    /// A protection. It ends by itself once its cause is gone, unless it says otherwise or the
    /// configuration leaves that to the host.
    Protection {
        Regulator = 0, Internal, "REGOUT overloaded or too hot";
        CurrentLatch = 1, DischargeOvercurrent, "repeated current faults, latched (CURLATCH)";
        ChargeOvercurrent = 2, ChargeOvercurrent, "charge overcurrent (OCC)";
        SecondOvercurrent = 3, DischargeOvercurrent, "second overcurrent (OCD2)";
        Overcurrent = 4, DischargeOvercurrent, "overcurrent (OCD1)";
        ShortCircuit = 5, ShortCircuit, "short circuit (SCD)";
        Undervoltage = 6, Undervoltage, "undervoltage (CUV)";
        Overvoltage = 7, Overvoltage, "overvoltage (COV)";
        Multiplexer = 8, Internal, "ADC multiplexer stuck, latched (VSS)";
        Reference = 9, Internal, "references disagree, latched (VREF)";
        HostWatchdog = 10, HostTimeout, "silent host (HWD)";
        DieTooHot = 11, DieOvertemperature, "die too hot (OTINT)";
        ChargeTooCold = 12, Undertemperature, "too cold to charge (UTC)";
        DischargeTooCold = 13, Undertemperature, "too cold to discharge (UTD)";
        ChargeTooHot = 14, Overtemperature, "too hot to charge (OTC)";
        DischargeTooHot = 15, Overtemperature, "too hot to discharge (OTD)";
    }
}

impl Protection {
    /// Its bits in the masks of DSG, of CHG and of both, which follow each other in data memory.
    const fn masks(self) -> [u8; 3] {
        match self {
            Self::Regulator => [0, 0, 0x01],
            Self::CurrentLatch => [0; 3],
            Self::ChargeOvercurrent => [0, 0x20, 0],
            Self::SecondOvercurrent => [0x10, 0, 0],
            Self::Overcurrent => [0x20, 0, 0],
            Self::ShortCircuit => [0x40, 0x40, 0],
            Self::Undervoltage => [0x80, 0, 0],
            Self::Overvoltage => [0, 0x80, 0],
            Self::Multiplexer => [0, 0, 0x02],
            Self::Reference => [0, 0, 0x04],
            Self::HostWatchdog => [0x08, 0x08, 0],
            Self::DieTooHot => [0x01, 0x01, 0],
            Self::ChargeTooCold => [0, 0x02, 0],
            Self::DischargeTooCold => [0x02, 0, 0],
            Self::ChargeTooHot => [0, 0x04, 0],
            Self::DischargeTooHot => [0x04, 0, 0],
        }
    }

    /// Enables it, and lets it open its FETs.
    pub(crate) const fn enable(self, edits: &mut Edits) {
        let ([a, b], [dsg, chg, both]) = ((1_u16 << self as u16).to_le_bytes(), self.masks());
        edits.put(ENABLED_PROTECTIONS_A.address(), u32::from_le_bytes([a, b >> 2, 0, 0]), u32::MAX);
        edits.put(
            DSG_FET_PROTECTIONS_A.address(),
            u32::from_le_bytes([dsg, chg, both, 0]),
            u32::MAX,
        );
    }

    /// The FETs that it opens with these settings.
    pub(crate) fn opens(self, image: &Image) -> Fets {
        let (masks, first) = (self.masks(), DSG_FET_PROTECTIONS_A.address());
        let is_set = |at: u16, mask: u8| image.byte(first + at) & mask != 0;
        let [dsg, chg, both] = [is_set(0, masks[0]), is_set(1, masks[1]), is_set(2, masks[2])];
        Fets { charge: chg || both, discharge: dsg || both }
    }

    /// What makes the chip clear it. The regulator's fault and the watchdog need nothing.
    pub(crate) const fn recovery(self) -> Recovery {
        let none = Recovery::new();
        match self {
            Self::Regulator | Self::HostWatchdog => none,
            Self::CurrentLatch => {
                none.with_occrec(true).with_ocd1rec(true).with_ocd2rec(true).with_scdrec(true)
            }
            Self::ChargeOvercurrent => none.with_occrec(true),
            Self::SecondOvercurrent => none.with_ocd2rec(true),
            Self::Overcurrent => none.with_ocd1rec(true),
            Self::ShortCircuit => none.with_scdrec(true),
            Self::Undervoltage | Self::Overvoltage => none.with_voltrec(true),
            Self::Multiplexer | Self::Reference => none.with_diagrec(true),
            _ => none.with_temprec(true),
        }
    }
}

/// What the chip reports about itself and the pack.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status {
    /// Group A is in the low byte.
    alerts: u16,
    tripped: u16,
    battery: BatteryStatus,
}

impl Status {
    pub(crate) const fn new([alert_a, a, alert_b, b]: [u8; 4], battery: BatteryStatus) -> Self {
        let (alerts, tripped) =
            (u16::from_le_bytes([alert_a, alert_b]), u16::from_le_bytes([a, b]));
        Self { alerts, tripped, battery }
    }

    /// The protections that have tripped.
    pub fn tripped(&self) -> impl Iterator<Item = Protection> + Clone + use<> {
        Protection::among(self.tripped.into())
    }

    /// Those whose delay is running.
    pub fn alerts(&self) -> impl Iterator<Item = Protection> + Clone + use<> {
        Protection::among(self.alerts.into())
    }

    /// All that has tripped, under chip-neutral names. The latch has the name of the fault that
    /// stands with it.
    pub fn faults(&self) -> Faults {
        let has_cause = self.tripped & 0x3C != 0;
        let is_told = |each: &Protection| *each != Protection::CurrentLatch || !has_cause;
        self.tripped().filter(is_told).map(Protection::fault).collect()
    }

    /// The drivers that are on.
    pub const fn fets(&self) -> Fets {
        self.battery.fets()
    }

    /// The mode, security, the detector on CHG and more.
    pub const fn battery_status(&self) -> BatteryStatus {
        self.battery
    }

    /// Those that have tripped or are about to.
    pub(crate) fn troubles(&self) -> impl Iterator<Item = Protection> + Clone + use<> {
        Protection::among((self.tripped | self.alerts).into())
    }

    /// The FETs that those open.
    pub(crate) fn barred(&self, image: &Image) -> Fets {
        self.troubles().fold(Fets::OFF, |fets, each| fets.or(each.opens(image)))
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Status")
            .field("faults", &self.faults())
            .field("alerts", &self.alerts().map(Protection::fault).collect::<Faults>())
            .field("battery_status", &self.battery)
            .finish()
    }
}
