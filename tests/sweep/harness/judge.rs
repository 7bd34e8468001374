//! What became of one case.

use std::cell::Cell;
use std::fmt::Debug;

use bms_core::Reading;
use bms_sim::fault::Fault;

use super::Adapter;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// The caller got the truth.
    #[default]
    Right,
    /// The caller got an error or a marked reading, and nothing false.
    Reported,
    /// It went unnoticed, in one of the ways that the docs list.
    Undetected,
}

/// Knows the case's fault, and notes the worst outcome.
#[derive(Default)]
pub struct Judge {
    pub(super) fault: Option<Fault>,
    pub adapter: Adapter,
    pub(super) has_checksum: bool,
    /// The adapter loses frames of its own, by its pauses or its limits.
    pub(super) is_lossy: bool,
    pub(super) outcome: Cell<Outcome>,
}

impl Judge {
    pub(super) fn outcome(&self) -> Outcome {
        self.outcome.get()
    }

    fn note(&self, outcome: Outcome) {
        self.outcome.set(self.outcome().max(outcome));
    }

    /// Whether a chip may reset, which can undo a write after it was verified.
    pub fn is_upset(&self) -> bool {
        self.fault.is_some_and(upsets)
    }

    /// Whether the adapter loses frames of its own. A write that fails for that leaves a chip to restore.
    pub fn is_lossy(&self) -> bool {
        self.is_lossy
    }

    pub fn is_flip(&self) -> bool {
        matches!(self.fault, Some(Fault::FlipMosi { .. } | Fault::FlipMiso { .. }))
    }

    /// Call it on a wrong result, with whether the docs list this case as undetectable. It then counts
    /// as undetected.
    pub fn admits(&self, is_listed: bool) -> bool {
        if is_listed {
            self.note(Outcome::Undetected);
        }
        is_listed
    }

    /// [`admits`](Self::admits) for bytes that changed where no checksum shows it.
    pub fn excuses(&self) -> bool {
        self.admits((self.is_flip() || self.is_lossy) && !self.has_checksum)
    }

    /// [`admits`](Self::admits) for a raw write whose refusal the adapter does not pass on.
    pub fn excuses_raw_write(&self) -> bool {
        self.admits(self.is_flip() && self.adapter == Adapter::TinyUsb)
    }

    /// The value of a call that succeeded.
    pub fn ok<T, E>(&self, result: Result<T, E>) -> Option<T> {
        result.inspect_err(|_| self.report()).ok()
    }

    /// Notes an answer that admits to being incomplete.
    pub fn report(&self) {
        self.note(Outcome::Reported);
    }

    /// A reading is right or marked.
    #[track_caller]
    pub fn reading<T: PartialEq + Debug>(&self, reading: Reading<T>, truth: T) {
        if let Some(value) = self.ok(reading) {
            assert_eq!(value, truth);
        }
    }

    /// The same for a reading that only the bus's checksum guards.
    #[track_caller]
    pub fn bare_reading<T: PartialEq + Debug>(&self, reading: Reading<T>, truth: T) {
        if let Some(value) = self.ok(reading) {
            assert!(value == truth || self.excuses(), "{value:?} is not {truth:?}");
        }
    }
}

/// Whether `fault` can reset a chip.
pub fn upsets(fault: Fault) -> bool {
    matches!(fault, Fault::Reset { .. })
        || matches!(fault, Fault::Stall(time) if time.as_secs() > 0)
}
