//! Hardware faults in and around one monitor.

use super::Variant;
use crate::{Voltage, index};

/// A hardware fault of one device. It lasts through resets, until it is repaired.
///
/// For a bad reference or supply, set the rail itself: [`vref2`](super::Device::vref2),
/// [`vreg`](super::Device::vreg) or [`vregd`](super::Device::vregd).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// CVST leaves one wrong bit in the result of this input.
    CellSelfTest {
        /// The cell input, from 1.
        input: usize,
    },
    /// AXST leaves one wrong bit in the reference's result.
    AuxSelfTest,
    /// STATST leaves one wrong bit in the result for VD.
    StatusSelfTest,
    /// DIAGN sets MUXFAIL.
    Multiplexer,
    /// The sum of cells reads this much too high.
    SumOffset(Voltage),
    /// One ADC reads cells this much too high, which ADOL reveals.
    AdcOffset {
        /// The ADC, from 1 for the lowest cells.
        adc: usize,
        /// Its error.
        offset: Voltage,
    },
    /// The result of this input is 0xFF08 whenever the redundant filter checks it. The PS bits
    /// decide which inputs are checked; by default they are 1, 4, 8, 11, 15 and 18 of 18.
    CellRedundancy {
        /// The cell input, from 1.
        input: usize,
    },
    /// GPIO, reference and status results are 0xFF08 whenever the redundant filter checks them.
    AuxRedundancy,
    /// The redundant filter never reports a mismatch, not even when FDRF forces one.
    DeadRedundancyChecker,
    /// A discharge switch never conducts.
    DeadSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A discharge switch always conducts.
    StuckSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A sense wire is broken. The filter capacitor holds the pin, so only enough runs of ADOW
    /// show it. Pins that are tied together across unused inputs share one wire.
    OpenWire {
        /// The pin, from 0 for C0. Wire n is at the top of input n.
        wire: usize,
    },
    /// A GPIO is cut off from its circuit. It reads 0 V, and follows AXOW's current to the rails.
    OpenGpio {
        /// The pin, from 1.
        gpio: usize,
    },
    /// RDCFGA is answered with six bytes of 0xFF and their valid PEC. Writes still take effect.
    ConfigReadsAllOnes,
}

impl Defect {
    /// Panics if the part lacks what the defect names.
    #[track_caller]
    pub(super) fn check(self, variant: Variant) {
        let inputs = variant.inputs();
        match self {
            Self::CellSelfTest { input }
            | Self::CellRedundancy { input }
            | Self::DeadSwitch { input }
            | Self::StuckSwitch { input } => index::from_one("cell input", input, inputs),
            Self::AdcOffset { adc, .. } => {
                index::from_one("ADC", adc, inputs / variant.inputs_per_adc())
            }
            Self::OpenWire { wire } => index::from_zero("sense wire", wire, inputs + 1),
            Self::OpenGpio { gpio } => index::from_one("GPIO", gpio, variant.gpios()),
            _ => 0,
        };
    }
}
