//! Hardware faults in and around the monitor.

use super::Part;
use crate::{Voltage, index};

/// A hardware fault. It lasts through resets, until it is repaired.
///
/// For a bad sensor see [`Thermistor::set_condition`](crate::thermistor::Thermistor::set_condition),
/// and for a dead bus [`Bus::cut`](crate::i2c::Bus::cut).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// A group has no supply. For group 1 the chip is dead, and in SHIP once repaired. An upper
    /// group stops measuring and balancing, and DEVICE_XREADY follows.
    UnpoweredGroup {
        /// The group, from 1 at the bottom.
        group: usize,
    },
    /// The transfers between groups fail, or a BQ76920 is damaged. DEVICE_XREADY follows.
    InternalFault,
    /// The sense wire at the top of an input's cell is broken. That input reads 0 V, the next
    /// cell of its group reads the sum of both, and neither can be balanced.
    OpenWire {
        /// The cell input, from 1.
        input: usize,
    },
    /// An input reads this much too high.
    CellOffset {
        /// The cell input, from 1.
        input: usize,
        /// Its error.
        offset: Voltage,
    },
    /// A balancing switch never conducts.
    DeadSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// A balancing switch always conducts.
    StuckSwitch {
        /// The cell input, from 1.
        input: usize,
    },
    /// The charge FET conducts whatever its gate does.
    ShortedChargeFet,
    /// The discharge FET conducts whatever its gate does.
    ShortedDischargeFet,
    /// ALERT has too much capacitance: clearing the last flag raises OVRD_ALERT.
    SlowAlert,
    /// CC_ONESHOT reads 0 as soon as it has been set, but the sample is taken.
    HiddenOneShot,
    /// CC_ONESHOT reads 0 as soon as it has been set, and no sample is taken.
    IgnoredOneShot,
}

impl Defect {
    /// Panics if it names a group that the part lacks, or an input that is not in `inputs`.
    #[track_caller]
    pub(super) fn check(self, part: Part, inputs: u16) {
        match self {
            Self::UnpoweredGroup { group } => {
                index::from_one("group", group, part.groups());
            }
            Self::OpenWire { input }
            | Self::CellOffset { input, .. }
            | Self::DeadSwitch { input }
            | Self::StuckSwitch { input } => {
                let bit = index::from_one("cell input", input, 5 * part.groups());
                assert!(inputs & (1 << bit) != 0, "input {input} is unused");
            }
            Self::InternalFault
            | Self::ShortedChargeFet
            | Self::ShortedDischargeFet
            | Self::SlowAlert
            | Self::HiddenOneShot
            | Self::IgnoredOneShot => {}
        }
    }
}
