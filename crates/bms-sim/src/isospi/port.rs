//! The state of a monitor's serial port.

use super::End;
use crate::clock::Nanos;

/// A port is waking before `ready_at`, ready until `idle_at`, and idle from then on.
#[derive(Default)]
pub(crate) struct Port {
    pub(super) ready_at: Nanos,
    pub(super) idle_at: Nanos,
    /// The next device gets a wake-up pulse at `ready_at`.
    pub(super) pass_on: bool,
    /// The end whose frame the device is following.
    pub(super) frame: Option<End>,
    /// The end that spoke last, and when it finished.
    pub(super) last_frame: Option<(End, Nanos)>,
}

impl Port {
    pub(crate) fn is_ready(&self, now: Nanos) -> bool {
        (self.ready_at..self.idle_at).contains(&now)
    }

    /// Makes the port idle at once, dropping any frame.
    pub(crate) fn shut(&mut self) {
        *self = Self::default();
    }
}
