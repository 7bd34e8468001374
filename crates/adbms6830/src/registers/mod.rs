//! Every register group, for [`read_register`](crate::Adbms6830::read_register) and
//! [`write_register`](crate::Adbms6830::write_register).
//!
//! Results here are raw: nothing says that they are fresh. A code is 150 µV, 0 is 1.5 V, and
//! `i16::MIN` is no result.

// The `_checked` setters that `bitfield` adds return `Result<_, ()>`.
#![allow(clippy::result_unit_err)]

mod low_power;
mod settings;
mod status;

pub use low_power::*;
pub use settings::*;
pub use status::*;

use crate::commands::Opcode;
use crate::commands::opcode::*;

/// A group that can be read.
pub trait Register: sealed::Register + From<u64> {}

/// A group that can also be written.
pub trait Writable: Register + sealed::Writable + Into<u64> + Copy {}

mod sealed {
    use super::Opcode;

    pub trait Register {
        const READ: Opcode;
    }

    pub trait Writable {
        const WRITE: Opcode;
    }
}

pub(crate) const fn words(bits: u64) -> [i16; 3] {
    [bits as i16, (bits >> 16) as i16, (bits >> 32) as i16]
}

macro_rules! registers {
    ($($name:ident: $read:ident $(/ $write:ident)?;)*) => {$(
        impl sealed::Register for $name {
            const READ: Opcode = $read;
        }

        impl Register for $name {}

        $(
            impl sealed::Writable for $name {
                const WRITE: Opcode = $write;
            }

            impl Writable for $name {}
        )?
    )*};
}

macro_rules! results {
    ($($name:ident $read:ident $doc:literal;)*) => {$(
        #[doc = $doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $name(pub [i16; 3]);

        impl From<u64> for $name {
            fn from(bits: u64) -> Self {
                Self(words(bits))
            }
        }

        registers!($name: $read;);
    )*};
}

registers! {
    ConfigA: RDCFGA / WRCFGA;
    ConfigB: RDCFGB / WRCFGB;
    PwmA: RDPWMA / WRPWMA;
    PwmB: RDPWMB / WRPWMB;
    Comm: RDCOMM / WRCOMM;
    Retention: RDRR / WRRR;
    MonitorConfig: RDCMCFG / WRCMCFG;
    MonitorCellLimits: RDCMCELLT / WRCMCELLT;
    MonitorGpioLimits: RDCMGPIOT / WRCMGPIOT;
    MonitorFlags: RDCMFLAG;
    StatusC: RDSTATC;
    StatusD: RDSTATD;
    StatusE: RDSTATE;
    SerialId: RDSID;
}

results! {
    CellsA RDCVA "The C-ADCs' latest codes of inputs 1 to 3.";
    CellsB RDCVB "The C-ADCs' latest codes of inputs 4 to 6.";
    CellsC RDCVC "The C-ADCs' latest codes of inputs 7 to 9.";
    CellsD RDCVD "The C-ADCs' latest codes of inputs 10 to 12.";
    CellsE RDCVE "The C-ADCs' latest codes of inputs 13 to 15.";
    CellsF RDCVF "The C-ADCs' latest codes of input 16.";
    AveragesA RDACA "The means of eight codes of inputs 1 to 3.";
    AveragesB RDACB "The means of eight codes of inputs 4 to 6.";
    AveragesC RDACC "The means of eight codes of inputs 7 to 9.";
    AveragesD RDACD "The means of eight codes of inputs 10 to 12.";
    AveragesE RDACE "The means of eight codes of inputs 13 to 15.";
    AveragesF RDACF "The means of eight codes of input 16.";
    FilteredA RDFCA "The filtered codes of inputs 1 to 3.";
    FilteredB RDFCB "The filtered codes of inputs 4 to 6.";
    FilteredC RDFCC "The filtered codes of inputs 7 to 9.";
    FilteredD RDFCD "The filtered codes of inputs 10 to 12.";
    FilteredE RDFCE "The filtered codes of inputs 13 to 15.";
    FilteredF RDFCF "The filtered codes of input 16.";
    SVoltagesA RDSVA "The S-ADCs' codes of inputs 1 to 3.";
    SVoltagesB RDSVB "The S-ADCs' codes of inputs 4 to 6.";
    SVoltagesC RDSVC "The S-ADCs' codes of inputs 7 to 9.";
    SVoltagesD RDSVD "The S-ADCs' codes of inputs 10 to 12.";
    SVoltagesE RDSVE "The S-ADCs' codes of inputs 13 to 15.";
    SVoltagesF RDSVF "The S-ADCs' codes of input 16.";
    AuxA RDAUXA "The codes of GPIO1 to 3.";
    AuxB RDAUXB "The codes of GPIO4 to 6.";
    AuxC RDAUXC "The codes of GPIO7 to 9.";
    AuxD RDAUXD "The codes of GPIO10, VMV and VPV.";
    RedundantAuxA RDRAXA "AUX2's codes of GPIO1 to 3.";
    RedundantAuxB RDRAXB "AUX2's codes of GPIO4 to 6.";
    RedundantAuxC RDRAXC "AUX2's codes of GPIO7 to 9.";
    RedundantAuxD RDRAXD "AUX2's codes of GPIO10.";
    StatusA RDSTATA "The codes of VREF2 and ITMP.";
    StatusB RDSTATB "The codes of VD, VA and VRES.";
}
