//! The description of a chain before it is built.

use super::chip::Chip;
use super::{Chain, INPUTS, timing};
use crate::isospi::Topology;
use crate::stack::{Plan, builder_methods};

/// Describes a [`Chain`]; start with [`Chain::builder`].
///
/// ```
/// use bms_sim::adbms6830::Chain;
///
/// // Three devices behind an LTC6820, with 14 cells on each.
/// let chain = Chain::builder(3).ltc6820().inputs(0x3FFF).build();
/// assert_eq!(chain.pack().cells().len(), 42);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    plan: Plan,
}

impl Builder {
    #[track_caller]
    pub(super) fn new(devices: usize) -> Self {
        Self { plan: Plan::new(devices, INPUTS) }
    }

    builder_methods!();

    /// Builds the chain, asleep.
    pub fn build(self) -> Chain {
        let plan = self.plan;
        let (limits, wake_time) =
            (timing::limits(plan.cable_metres), timing::T_WAKE.at(plan.timing));
        let chip = |site| Chip::new(site, plan.inputs.len(), plan.bleed);
        Chain { stack: plan.build(Topology::DaisyChain, limits, wake_time, chip) }
    }
}
