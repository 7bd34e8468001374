//! What became of one case.

use std::cell::Cell;
use std::fmt::Debug;

use bms_core::Reading;

use super::Adapter;
use super::exception::Exception::{self, *};
use super::trouble::{Mode, Trouble, is_flip, upsets};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// The caller got the truth.
    #[default]
    Right,
    /// The caller got an error or a marked reading, and nothing false.
    Reported,
    /// Something false passed, in one of the ways that the docs list.
    Undetected(Exception),
}

/// Knows the case's trouble, and notes the worst outcome. Anything wrong that no [`Exception`] covers
/// is a panic.
#[derive(Default)]
pub struct Judge {
    pub(super) trouble: Trouble,
    pub(super) adapter: Adapter,
    pub(super) adapter_suits: bool,
    /// The adapter's pauses let isoSPI idle, which loses frames.
    pub(super) adapter_idles: bool,
    pub(super) has_checksum: bool,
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
        self.trouble.faults().any(upsets)
    }

    /// Whether so many frames may be lost that the retries run out. A write that fails for that leaves
    /// a chip to restore.
    pub fn is_lossy(&self) -> bool {
        self.trouble.mode().is_some_and(|mode| mode != Mode::OneFault)
            || self.adapter_idles
            || !self.adapter_suits
    }

    pub fn is_flip(&self) -> bool {
        self.trouble.faults().any(|fault| is_flip(&fault))
    }

    /// Call it on a wrong result. If `exception` can be the cause, the case counts as undetected.
    pub fn excuses(&self, exception: Exception) -> bool {
        let is_possible = exception.is_possible(self);
        if is_possible {
            self.note(Outcome::Undetected(exception));
        }
        is_possible
    }

    /// The value of a call that succeeded.
    pub fn ok<T, E>(&self, result: Result<T, E>) -> Option<T> {
        result.inspect_err(|_| self.report()).ok()
    }

    /// Notes an answer that admits to being incomplete.
    pub fn report(&self) {
        self.note(Outcome::Reported);
    }

    /// Whether what a call has verified is true, or several flipped bits can have fooled its check.
    pub fn accepts(&self, is_true: bool) -> bool {
        is_true || self.excuses(MatchingFlips) || self.excuses(ChecksumCollision)
    }

    /// Nothing has changed for good, unless there is no checksum to stop a stray write.
    #[track_caller]
    pub fn undamaged(&self, is_true: bool, what: &str) {
        assert!(
            is_true || self.excuses(StrayWrite) || self.excuses(MatchingFlips),
            "lasting damage: {what}"
        );
    }

    /// A switch that a call has turned off is off. With a checksum nothing excuses it.
    #[track_caller]
    pub fn switched_off(&self, is_off: bool) {
        assert!(is_off || self.excuses(MatchingFlips), "the call succeeded, and the switch is on");
    }

    /// A reading is right or marked.
    #[track_caller]
    pub fn reading<T: PartialEq + Debug>(&self, reading: Reading<T>, truth: T) {
        if let Some(value) = self.ok(reading) {
            assert!(self.accepts(value == truth), "{value:?} is not {truth:?}");
        }
    }

    /// A measurement that is read only once is right or marked, if the bus has a checksum.
    #[track_caller]
    pub fn measurement<T: PartialEq + Debug>(&self, reading: Reading<T>, truth: T) {
        if !reading.as_ref().is_ok_and(|value| *value != truth && self.excuses(FlippedMeasurement))
        {
            self.reading(reading, truth);
        }
    }
}
