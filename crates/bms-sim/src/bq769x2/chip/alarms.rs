//! The three alarm registers.

use super::Chip;
use super::fets::{CHG, DSG};
use super::protect::GROUP_A;
use crate::bq769x2::settings;
use crate::ti::flags;

const SSA: u16 = 0x4000;
pub(super) const INITSTART: u16 = 0x0400;
pub(super) const INITCOMP: u16 = 0x0200;
pub(super) const FULLSCAN: u16 = 0x0080;
pub(super) const ADSCAN: u16 = 0x0002;
pub(super) const WAKE: u16 = 0x0001;
/// The raw bits that events set, and that then stay.
const EVENTS: u16 = INITSTART | INITCOMP | FULLSCAN | ADSCAN | WAKE;

#[derive(Default)]
pub(super) struct Alarms {
    pub status: u16,
    pub raw: u16,
    pub enable: u16,
}

impl Alarms {
    /// Sets the raw bits in `mask`, and latches the enabled ones that rise.
    fn follow(&mut self, mask: u16, levels: u16) {
        self.status |= levels & !self.raw & self.enable;
        self.raw = self.raw & !mask | levels;
    }
}

impl Chip {
    /// An event, which latches even if its raw bit is set already.
    pub(super) fn signal(&mut self, events: u16) {
        let alarms = &mut self.core.alarms;
        alarms.raw |= events;
        alarms.status |= events & alarms.enable;
    }

    pub(super) fn update_fast_alarms(&mut self) {
        let tripped = self.core.safety.faults.has(GROUP_A);
        self.core.alarms.follow(SSA, if tripped { SSA } else { 0 });
    }

    pub(super) fn update_alarms(&mut self) {
        let (safety, failure) = (&self.core.safety.faults, &self.core.failure.faults);
        let levels = flags([
            (15, safety.has(!GROUP_A)),
            (13, failure.status != 0),
            (12, safety.alert & self.mask(settings::SF_ALERT_MASK_A, 3) != 0),
            (11, failure.alert & self.mask(settings::PF_ALERT_MASK_A, 4) != 0),
            (6, self.gates() & CHG == 0),
            (5, self.gates() & DSG == 0),
            (4, self.is_stack_low()),
            (3, self.is_fuse_high()),
            (2, self.core.balance.active != 0),
        ]);
        self.core.alarms.follow(!(EVENTS | SSA), levels);
    }
}
