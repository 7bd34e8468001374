//! The sweep, for any chip. docs/reliability.md describes it and its variables.

mod cases;
mod exception;
mod judge;
mod tally;
mod trouble;
mod wire;

use std::fmt::Debug;

use bms_sim::Clock;
use bms_sim::fault::Fault;
pub use cases::sweep;
pub use exception::Exception;
pub use judge::Judge;
pub use trouble::upsets;
pub use wire::{Adapter, Wire, common_faults};

/// Declares `Op` with these variants, and a list of those without a value under each name.
macro_rules! operations {
    ($($list:ident: $($name:ident)*;)* $(+ $($other:tt)*)?) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        enum Op {
            $($($name,)*)*
            $($($other)*)?
        }
        use Op::*;

        $(const $list: &[Op] = &[$($name),*];)*
    };
}
pub(crate) use operations;

/// A driver on simulated chips.
pub trait Rig {
    type Operation: Copy + Debug;

    fn wire(&self) -> (Wire, &Clock);

    /// The faults to try at each transaction.
    fn faults(&self) -> Vec<Fault>;

    /// The most cases for one operation. Beyond that, they are spread evenly over its transactions.
    fn cases(&self) -> u64;

    /// How many chips a random reset or cut can strike.
    fn devices(&self) -> usize {
        1
    }

    /// Whether a checksum covers every byte of the operation.
    fn has_checksum(&self, _: Self::Operation) -> bool {
        true
    }

    /// Whether the adapter can carry the operation at all. If not, the call must say so.
    fn suits(&self, _: Self::Operation, _: Adapter) -> bool {
        true
    }

    /// Whether retries must hide `fault` from the caller altogether.
    fn absorbs(&self, operation: Self::Operation, fault: Fault) -> bool;

    /// Runs `operation`, and panics if it passes off anything wrong as right.
    async fn run(&mut self, operation: Self::Operation, judge: &Judge);

    /// Panics unless the next calls work and leave the chips as the driver describes them.
    async fn recover(&mut self, operation: Self::Operation, judge: &Judge);
}
