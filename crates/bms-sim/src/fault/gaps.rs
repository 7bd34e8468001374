//! The pauses of a busy host.

use core::time::Duration;

use super::Random;
use crate::clock::{Nanos, nanos};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Gaps {
    random: Random,
    one_in: u32,
    longest: Nanos,
}

impl Gaps {
    pub(crate) fn new(seed: u64, one_in: u32, longest: Duration) -> Option<Self> {
        (one_in != 0).then(|| Self { random: Random(seed), one_in, longest: nanos(longest) })
    }

    pub(crate) fn next(&mut self) -> Nanos {
        match self.random.next() % u64::from(self.one_in) {
            0 => self.random.next() % (self.longest + 1),
            _ => 0,
        }
    }
}
