//! The faults, alerts and FETs at one moment.

use core::fmt;

use bms_core::{Fault, Faults, Fets};

use crate::memory::image::Image;
use crate::memory::{CHG_FET_PROTECTIONS_A, DSG_FET_PROTECTIONS_A, PROTECTION_CONFIGURATION};
use crate::registers::{BatteryStatus, ControlStatus, FetStatus};
use crate::{PermanentFail, Protection};

/// What the chip reports about itself and the pack.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status {
    /// The registers from Control Status to Battery Status.
    pub(crate) bytes: [u8; 20],
    pub(crate) gates: FetStatus,
}

impl FetStatus {
    /// A side counts as on with its precharge or predischarge FET too.
    pub const fn fets(self) -> Fets {
        Fets {
            charge: self.chg_fet() || self.pchg_fet(),
            discharge: self.dsg_fet() || self.pdsg_fet(),
        }
    }
}

impl Status {
    /// The groups from `first` on. Alerts and statuses take turns.
    fn groups(&self, first: usize, count: usize) -> u32 {
        let byte = |group| *self.bytes.get(first + 2 * group).unwrap_or(&0);
        (0..count).rev().fold(0, |bits, group| bits << 8 | u32::from(byte(group)))
    }

    /// The protections that have tripped.
    pub fn tripped(&self) -> impl Iterator<Item = Protection> + Clone + use<> {
        Protection::among(self.groups(0x03, 3))
    }

    /// Those whose delay is running, and the latches that have begun to count.
    pub fn alerts(&self) -> impl Iterator<Item = Protection> + Clone + use<> {
        Protection::among(self.groups(0x02, 3))
    }

    /// The permanent fails that have tripped.
    pub fn permanent_fails(&self) -> impl Iterator<Item = PermanentFail> + Clone + use<> {
        PermanentFail::among(self.groups(0x0B, 4))
    }

    /// Those whose delay is running.
    pub fn permanent_alerts(&self) -> impl Iterator<Item = PermanentFail> + Clone + use<> {
        PermanentFail::among(self.groups(0x0A, 4))
    }

    /// All that has tripped, under chip-neutral names.
    pub fn faults(&self) -> Faults {
        let permanent = self.permanent_fails().flat_map(|fail| [fail.fault(), Fault::Permanent]);
        self.tripped().map(Protection::fault).chain(permanent).collect()
    }

    /// The sides that conduct.
    pub const fn fets(&self) -> Fets {
        self.gates.fets()
    }

    /// Each of the four FETs, and the pins that follow them.
    pub const fn fet_status(&self) -> FetStatus {
        self.gates
    }

    /// SLEEP, security and more.
    pub const fn battery_status(&self) -> BatteryStatus {
        BatteryStatus::from_bits(u16::from_le_bytes([self.bytes[0x12], self.bytes[0x13]]))
    }

    /// DEEPSLEEP and the load detector.
    pub const fn control_status(&self) -> ControlStatus {
        ControlStatus::from_bits(u16::from_le_bytes([self.bytes[0], self.bytes[1]]))
    }

    /// The FETs that faults hold off.
    pub(crate) fn barred(&self, image: &Image) -> Fets {
        let has_failed = self.groups(0x0B, 4) != 0 && image.get(PROTECTION_CONFIGURATION).pf_fets();
        let by = |first: u16| {
            let masks = [image.byte(first), image.byte(first + 1), image.byte(first + 2), 0];
            has_failed || u32::from_le_bytes(masks) & self.groups(0x03, 3) != 0
        };
        let (charge, discharge) =
            (CHG_FET_PROTECTIONS_A.address(), DSG_FET_PROTECTIONS_A.address());
        Fets { charge: by(charge), discharge: by(discharge) }
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Status")
            .field("faults", &self.faults())
            .field("fets", &self.fets())
            .field("battery_status", &self.battery_status())
            .finish_non_exhaustive()
    }
}
