//! The loops of the sweep, for any chip.

use std::cell::Cell;
use std::fmt::Debug;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use bms_core::Reading;
use bms_sim::Clock;
use bms_sim::fault::Fault;
use embassy_futures::block_on;

/// A driver on simulated chips.
pub trait Rig {
    type Operation: Copy + Debug;

    fn clock(&self) -> Clock;
    fn transactions(&self) -> u64;
    fn inject_after(&self, skip: u64, fault: Fault);
    fn clear_faults(&self);

    /// The faults to try at each transaction.
    fn faults(&self) -> Vec<Fault>;

    /// Whether retries must hide `fault` from the caller altogether.
    fn absorbs(&self, operation: Self::Operation, fault: Fault) -> bool;

    /// Runs `operation`, and panics if it passes off anything wrong as right. `upset` says that a
    /// chip may reset, which can undo a write after it was verified.
    async fn run(&mut self, operation: Self::Operation, upset: bool, judge: &Judge);

    /// Panics unless the next calls work and leave the chips as the driver describes them.
    async fn recover(&mut self, operation: Self::Operation, upset: bool);
}

/// Notes whether anything was reported as failed.
#[derive(Default)]
pub struct Judge {
    reported: Cell<bool>,
}

impl Judge {
    /// The value of a call that succeeded.
    pub fn ok<T, E>(&self, result: Result<T, E>) -> Option<T> {
        self.reported.set(self.reported.get() || result.is_err());
        result.ok()
    }

    /// A reading is right or marked.
    #[track_caller]
    pub fn reading<T: PartialEq + Debug>(&self, reading: Reading<T>, truth: T) {
        if let Some(value) = self.ok(reading) {
            assert_eq!(value, truth);
        }
    }
}

/// The faults that suit any bus. `bits` are the places to flip.
pub fn common_faults(bits: &[usize]) -> Vec<Fault> {
    let flips = bits.iter().flat_map(|&bit| [Fault::FlipMosi { bit }, Fault::FlipMiso { bit }]);
    let stalls = [5, 3_000].map(|ms| Fault::Stall(Duration::from_millis(ms)));
    flips.chain(stalls).chain([Fault::LostFrame, Fault::ErrorBefore, Fault::ErrorAfter]).collect()
}

/// Whether `fault` can reset a chip.
pub fn upsets(fault: Fault) -> bool {
    matches!(fault, Fault::Reset { .. })
        || matches!(fault, Fault::Stall(time) if time.as_secs() > 0)
}

/// Names the case when an assertion fails.
struct Case<T: Debug>(T);

impl<T: Debug> Drop for Case<T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the case {:?}", self.0);
        }
    }
}

/// `prepare` builds a rig on which the operation can run.
pub fn sweep<R: Rig>(
    operations: &[R::Operation],
    cancel: bool,
    prepare: impl AsyncFn(R::Operation) -> R,
) {
    for &operation in operations {
        let (mut clean, judge) = (block_on(prepare(operation)), Judge::default());
        let start = clean.transactions();
        let case = Case((operation, "without a fault"));
        block_on(clean.run(operation, false, &judge));
        assert!(!judge.reported.get());
        drop(case);

        for fault in clean.faults() {
            for at in 0..clean.transactions() - start {
                let _case = Case((operation, fault, at));
                let (mut rig, judge) = (block_on(prepare(operation)), Judge::default());
                rig.inject_after(at, fault);
                block_on(rig.run(operation, upsets(fault), &judge));
                assert!(
                    !(judge.reported.get() && rig.absorbs(operation, fault)),
                    "no retry hid it"
                );
                rig.clear_faults();
                block_on(rig.recover(operation, upsets(fault)));
            }
        }
        if cancel {
            cancel_at_every_await(operation, &prepare);
        }
    }
}

fn cancel_at_every_await<R: Rig>(
    operation: R::Operation,
    prepare: impl AsyncFn(R::Operation) -> R,
) {
    for polls in 1.. {
        let _case = Case((operation, "cancelled after polls", polls));
        let (mut rig, judge) = (block_on(prepare(operation)), Judge::default());
        let (clock, mut context) = (rig.clock(), Context::from_waker(Waker::noop()));
        clock.set_yielding(true);
        let ended = {
            let mut future = pin!(rig.run(operation, false, &judge));
            (0..polls).any(|_| future.as_mut().poll(&mut context).is_ready())
        };
        clock.set_yielding(false);
        block_on(rig.recover(operation, false));
        if ended {
            assert!(polls > 2, "the operation never yielded");
            return;
        }
    }
}
