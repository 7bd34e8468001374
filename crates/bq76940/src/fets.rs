//! The two FETs, and the faults that turn them off.

use bms_core::{Fault, Faults, Fets};

use crate::registers::{SysCtrl2, SysStat};

pub(crate) fn fets_of(control: SysCtrl2) -> Fets {
    Fets { charge: control.chg_on(), discharge: control.dsg_on() }
}

pub(crate) fn control_of(fets: Fets, continuous: bool) -> SysCtrl2 {
    SysCtrl2::new().with_chg_on(fets.charge).with_dsg_on(fets.discharge).with_cc_en(continuous)
}

/// The FETs that `faults` turn off.
pub(crate) fn tripped_by(faults: Faults) -> Fets {
    let any = |kinds: &[Fault]| kinds.iter().any(|&fault| faults.contains(fault));
    let both = any(&[Fault::External, Fault::Internal]);
    let load = any(&[Fault::Undervoltage, Fault::DischargeOvercurrent, Fault::ShortCircuit]);
    Fets { charge: both || faults.contains(Fault::Overvoltage), discharge: both || load }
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
