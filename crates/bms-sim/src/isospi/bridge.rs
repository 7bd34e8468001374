//! The LTC6820, which turns the host's SPI into isoSPI.

use core::convert::Infallible;

use embedded_hal::digital::{ErrorType, OutputPin};

use super::{End, Link, Timeouts};
use crate::clock::{MICROSECOND, NEVER, Nanos};

const T_READY: Nanos = 8 * MICROSECOND;
const T_IDLE: [Nanos; 3] = [4_000 * MICROSECOND, 5_700 * MICROSECOND, 7_500 * MICROSECOND];

pub(super) struct Bridge {
    idle_time: Nanos,
    enabled: bool,
    selected: bool,
    ready_at: Nanos,
    idle_at: Nanos,
    /// It has yet to send the pulse with which it announces the level of chip select.
    waking: bool,
}

impl Bridge {
    pub fn new(timeouts: Timeouts) -> Self {
        Self {
            idle_time: timeouts.pick(T_IDLE),
            enabled: false,
            selected: false,
            ready_at: 0,
            idle_at: 0,
            waking: false,
        }
    }

    pub fn set_selected(&mut self, now: Nanos, selected: bool) {
        self.selected = selected;
        self.update(now);
    }

    pub fn set_enabled(&mut self, now: Nanos, enabled: bool) {
        if enabled != self.enabled {
            self.enabled = enabled;
            self.update(now);
        }
    }

    fn update(&mut self, now: Nanos) {
        if now >= self.idle_at {
            self.ready_at = now + T_READY;
            self.waking = true;
        }
        self.idle_at = if self.selected || self.enabled { NEVER } else { now + self.idle_time };
    }

    pub fn ready_at(&self) -> Nanos {
        self.ready_at
    }

    pub fn is_waking(&self) -> bool {
        self.waking
    }

    /// True once after each wake-up, when its time is over.
    pub fn take_ready(&mut self, now: Nanos) -> bool {
        now >= self.ready_at && core::mem::take(&mut self.waking)
    }
}

/// An `OutputPin` wired to EN of an LTC6820, low to begin with.
///
/// While it is high the LTC6820 never idles. The monitors behind it still do.
#[derive(Debug)]
pub struct EnablePin {
    pub(super) link: Link,
    pub(super) end: End,
}

impl ErrorType for EnablePin {
    type Error = Infallible;
}

impl OutputPin for EnablePin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.link.state().set_enabled(self.end, false);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.link.state().set_enabled(self.end, true);
        Ok(())
    }
}
