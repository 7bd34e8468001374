//! Hardware faults in and around the monitor.

use crate::Voltage;

/// One of the two pins across the shunt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SenseInput {
    /// SRP, on the battery's side. It is the higher one while the pack charges.
    Positive,
    /// SRN, on the load's side.
    Negative,
}

/// A hardware fault. It lasts through resets, until it is repaired.
///
/// Input k, from 1, lies between the pins VCk and VC(k − 1). For a bad sensor see
/// [`Thermistor::set_condition`](crate::thermistor::Thermistor::set_condition).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// The sense wire at the top of an input's cell is broken. The filter capacitor hides that
    /// until the chip's open-wire current drains it. The input then sinks to 0 V, and the next
    /// cell up seems to rise by as much. Neither can be balanced.
    OpenWire {
        /// The input.
        input: usize,
    },
    /// An input is this much too high, for the ADC and the protections alike.
    CellOffset {
        /// The input.
        input: usize,
        /// Its error.
        offset: Voltage,
    },
    /// A balancing switch never conducts.
    DeadSwitch {
        /// The input.
        input: usize,
    },
    /// A balancing switch always conducts.
    StuckSwitch {
        /// The input.
        input: usize,
    },
    /// The charge FET conducts whatever its gate does.
    ShortedChargeFet,
    /// The discharge FET conducts whatever its gate does.
    ShortedDischargeFet,
    /// The filter resistor between the shunt and this pin is broken. The pin follows the other
    /// one, so that no current is seen.
    OpenSense(SenseInput),
    /// This pin is shorted to VSS.
    GroundedSense(SenseInput),
    /// SRP and SRN are shorted together.
    ShortedSense,
    /// The two references disagree: the 1.8 V regulator reads 30 % low.
    ReferenceDrift,
    /// The ADC's multiplexer sticks when it should select VSS, which reads 5000 counts.
    StuckMultiplexer,
    /// The slow oscillator fails the chip's check. The simulated times stay as they are.
    OscillatorFault,
    /// The regulators' outputs are shorted.
    RegulatorOverload,
}

impl Defect {
    /// Panics if it names an input that is not in `inputs`.
    #[track_caller]
    pub(super) fn check(self, inputs: u16) {
        if let Self::OpenWire { input }
        | Self::CellOffset { input, .. }
        | Self::DeadSwitch { input }
        | Self::StuckSwitch { input } = self
        {
            let is_wired = super::set_bits(inputs).any(|bit| bit + 1 == input);
            assert!(is_wired, "there is no cell on input {input}: the inputs are {inputs:#06X}");
        }
    }
}
