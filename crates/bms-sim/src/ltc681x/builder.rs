//! The description of a chain before it is built.

use alloc::vec::Vec;

use super::chip::{Chip, Spec};
use super::{Chain, Dten, ResetRules, Variant, timing};
use crate::isospi::Topology;
use crate::stack::{Plan, builder_methods};
use crate::{Capacitance, index};

/// Describes a [`Chain`]; start with [`Chain::builder`].
///
/// ```
/// use bms_sim::ltc681x::{Chain, Dten, Variant};
///
/// // Three devices behind an LTC6820, with 14 cells on each.
/// let chain =
///     Chain::builder(Variant::Ltc6813, 3).ltc6820().inputs(0x3FFF).dten(Dten::High).build();
/// assert_eq!(chain.pack().cells().len(), 42);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    variant: Variant,
    plan: Plan,
    addresses: Vec<u8>,
    rules: ResetRules,
    filter: Capacitance,
    dten: Dten,
    loses_waking_frame: bool,
}

impl Builder {
    #[track_caller]
    pub(super) fn new(variant: Variant, devices: usize) -> Self {
        assert!(devices <= 16 || !variant.is_addressed(), "there are only 16 addresses");
        Self {
            variant,
            plan: Plan::new(devices, variant.inputs()),
            addresses: (0..devices).map(|device| device as u8).collect(),
            rules: variant.reset_rules(),
            filter: Capacitance::from_nanofarads(10),
            dten: Dten::default(),
            loses_waking_frame: false,
        }
    }

    builder_methods!();

    /// Sets the address pins of each device. By default device k has address k.
    ///
    /// # Panics
    ///
    /// Unless the part is addressed and there is one address, up to 15, for each device.
    #[track_caller]
    pub fn addresses(self, addresses: &[u8]) -> Self {
        assert!(self.variant.is_addressed(), "{:?} has no address pins", self.variant);
        assert!(
            addresses.len() == self.addresses.len()
                && addresses.iter().all(|&address| address < 16),
            "give one address from 0 to 15 for each device"
        );
        Self { addresses: addresses.into(), ..self }
    }

    /// Chooses other reset rules than those of the part's own datasheet.
    pub fn reset_rules(self, rules: ResetRules) -> Self {
        Self { rules, ..self }
    }

    /// Sets the capacitance on each cell pin, 10 nF by default. An open wire shows after
    /// 1 + ⌈C / 10 nF⌉ runs of ADOW in one direction, or after two in the 26 Hz mode.
    pub fn filter_capacitance(self, filter: Capacitance) -> Self {
        Self { filter, ..self }
    }

    /// Wires the DTEN pin of every device. The default is [`Dten::Low`].
    ///
    /// # Panics
    ///
    /// If it is to follow a GPIO that the part lacks.
    #[track_caller]
    pub fn dten(self, dten: Dten) -> Self {
        if dten == Dten::Gpio9 {
            index::from_one("GPIO", 9, self.variant.gpios());
        }
        Self { dten, ..self }
    }

    /// Makes a device on plain SPI lose the frame that wakes its idle port, as one on isoSPI does.
    /// By default it takes that frame, as long as its core is awake.
    pub fn losing_waking_frame(self) -> Self {
        Self { loses_waking_frame: true, ..self }
    }

    /// Builds the chain, asleep.
    pub fn build(self) -> Chain {
        let Self { variant, plan, rules, filter, loses_waking_frame, .. } = self;
        let topology =
            if variant.is_addressed() { Topology::Parallel } else { Topology::DaisyChain };
        let limits = timing::limits(variant, plan.inputs.len(), plan.bridge, plan.cable_metres);
        let stack = plan.build(topology, limits, plan.timing.wake(variant), |site| {
            let address = self.addresses[site.index];
            let spec = Spec { variant, rules, filter, address, loses_waking_frame };
            Chip::new(site, spec, plan.bleed, self.dten)
        });
        Chain { variant, stack }
    }
}
