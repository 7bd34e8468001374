//! The two FETs, and the faults that turn them off.

use bms_core::{Fault, Faults};

use crate::registers::{SysCtrl2, SysStat};

/// The charge and discharge FETs. `true` is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Fets {
    /// CHG.
    pub charge: bool,
    /// DSG.
    pub discharge: bool,
}

impl Fets {
    /// Both off.
    pub const OFF: Self = Self { charge: false, discharge: false };
    /// Both on.
    pub const ON: Self = Self { charge: true, discharge: true };
    pub(crate) const CHARGE: Self = Self { charge: true, discharge: false };
    pub(crate) const DISCHARGE: Self = Self { charge: false, discharge: true };

    pub(crate) fn of(control: SysCtrl2) -> Self {
        Self { charge: control.chg_on(), discharge: control.dsg_on() }
    }

    /// Those that `faults` turn off.
    pub(crate) fn tripped_by(faults: Faults) -> Self {
        let any = |kinds: &[Fault]| kinds.iter().any(|&fault| faults.contains(fault));
        let both = any(&[Fault::External, Fault::Internal]);
        let load = any(&[Fault::Undervoltage, Fault::DischargeOvercurrent, Fault::ShortCircuit]);
        Self { charge: both || faults.contains(Fault::Overvoltage), discharge: both || load }
    }

    pub(crate) fn or(self, other: Self) -> Self {
        Self { charge: self.charge | other.charge, discharge: self.discharge | other.discharge }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self { charge: self.charge & other.charge, discharge: self.discharge & other.discharge }
    }

    pub(crate) fn without(self, other: Self) -> Self {
        self.and(Self { charge: !other.charge, discharge: !other.discharge })
    }

    pub(crate) fn control(self, continuous: bool) -> SysCtrl2 {
        SysCtrl2::new().with_chg_on(self.charge).with_dsg_on(self.discharge).with_cc_en(continuous)
    }
}

/// The faults in the order of their bits in SYS_STAT.
const FLAGS: [Fault; 6] = [
    Fault::DischargeOvercurrent,
    Fault::ShortCircuit,
    Fault::Overvoltage,
    Fault::Undervoltage,
    Fault::External,
    Fault::Internal,
];

pub(crate) fn faults_of(status: SysStat) -> Faults {
    let set = FLAGS.into_iter().zip(0..).filter(|(_, bit)| status.into_bits() >> bit & 1 != 0);
    set.map(|(fault, _)| fault).collect()
}

pub(crate) fn flags_of(faults: Faults) -> u8 {
    FLAGS.into_iter().rev().fold(0, |flags, fault| flags << 1 | u8::from(faults.contains(fault)))
}
