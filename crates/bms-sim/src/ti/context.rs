//! A chip's clock and its record of what the host did wrong.

use alloc::rc::Rc;
use core::cell::Cell;

use crate::clock::Nanos;
use crate::i2c::Bus;
use crate::violation::ViolationLog;
use crate::{Clock, ViolationKind};

#[derive(Clone)]
pub(crate) struct Context {
    pub clock: Clock,
    violations: ViolationLog,
    device: usize,
    crc_errors: Rc<Cell<u32>>,
}

impl Context {
    /// For the chip that is to be the next target on `bus`.
    pub fn new(bus: &Bus) -> Self {
        Self {
            clock: bus.clock().clone(),
            violations: bus.violation_log().clone(),
            device: bus.devices(),
            crc_errors: Rc::default(),
        }
    }

    pub fn now(&self) -> Nanos {
        self.clock.nanos()
    }

    pub fn violate(&self, kind: ViolationKind) {
        self.violations.record(&self.clock, Some(self.device), kind);
    }

    pub fn count_crc_error(&self) {
        self.crc_errors.set(self.crc_errors.get().saturating_add(1));
    }

    pub fn crc_errors(&self) -> u32 {
        self.crc_errors.get()
    }
}
