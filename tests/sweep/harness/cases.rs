//! Choosing the cases, running them and counting what became of them.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use bms_sim::fault::Fault;
use embassy_futures::block_on;
use fastrand::Rng;

use super::judge::Outcome;
use super::{Adapter, Judge, Rig};

#[derive(Clone, Copy, Debug)]
enum Trouble {
    None,
    Fault { fault: Fault, transaction: u64 },
    Cancel { polls: u64 },
}

#[derive(Clone, Copy, Debug)]
struct Case<O> {
    operation: O,
    adapter: Adapter,
    seed: u64,
    trouble: Trouble,
}

/// An operation as it runs without a fault.
struct Survey<O> {
    operation: O,
    /// The adapters that can carry it.
    adapters: Vec<Adapter>,
    frames: Vec<Vec<Option<bool>>>,
    faults: Vec<Fault>,
    devices: usize,
    limit: u64,
}

struct Sweep<'a, R: Rig> {
    prepare: &'a dyn Fn(R::Operation, Adapter) -> R,
    seed: u64,
    /// Of the faults that struck, by `Outcome`.
    counts: [u64; 3],
    cancellations: u64,
    failures: Vec<String>,
}

fn variable(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}

/// `prepare` builds a rig on which the operation can run.
pub fn sweep<R: Rig>(
    operations: &[R::Operation],
    cancel: bool,
    prepare: impl AsyncFn(R::Operation, Adapter) -> R,
) {
    let seed = variable("SWEEP_SEED").unwrap_or(0);
    let prepare = &|operation, adapter| block_on(prepare(operation, adapter));
    let mut sweep = Sweep { prepare, seed, counts: [0; 3], cancellations: 0, failures: vec![] };
    let only = std::env::var("SWEEP_ONLY").ok();
    let is_wanted = |operation| only.as_ref().is_none_or(|only| *only == format!("{operation:?}"));
    let operations = operations.iter().copied().filter(|&operation| is_wanted(operation));
    let surveys: Vec<_> = operations.map(|operation| sweep.survey(operation)).collect();

    match variable("SWEEP_RANDOM") {
        Some(count) => sweep.strike_at_random(&surveys, count),
        None => {
            for survey in &surveys {
                sweep.strike_in_order(survey);
                if cancel {
                    sweep.cancel_in_order(survey);
                }
            }
        }
    }

    let Sweep { counts: [right, reported, undetected], cancellations, failures, .. } = sweep;
    // Past the test runner's capture, so that the expected panics of undetected faults stay hidden.
    let counts = format!(
        "{}: {} operations, {right} right, {reported} reported, {undetected} undetected, \
         {cancellations} cancelled\n",
        std::thread::current().name().unwrap_or_default(),
        surveys.len(),
    );
    std::io::stderr().write_all(counts.as_bytes()).unwrap();
    assert!(failures.is_empty(), "{} cases failed:\n{}", failures.len(), failures.join("\n"));
}

impl<R: Rig> Sweep<'_, R> {
    /// Runs the operation without a fault under each adapter.
    fn survey(&mut self, operation: R::Operation) -> Survey<R::Operation> {
        let mut rig = (self.prepare)(operation, Adapter::Ideal);
        let wire = rig.wire().0;
        let mut adapters = wire.adapters().to_vec();
        for &adapter in &adapters {
            self.try_case(Case { operation, adapter, seed: self.seed, trouble: Trouble::None });
        }
        adapters.retain(|&adapter| rig.suits(operation, adapter));
        wire.record();
        block_on(rig.run(operation, &Judge::default()));
        let (frames, limit) = (wire.recorded(), variable("SWEEP_CASES").unwrap_or(rig.cases()));
        Survey { operation, adapters, frames, faults: rig.faults(), devices: rig.devices(), limit }
    }

    /// The adapters take turns, so that as many seeds in a row as there are adapters try each case
    /// under each.
    fn case(
        &self,
        survey: &Survey<R::Operation>,
        turn: u64,
        trouble: Trouble,
    ) -> Case<R::Operation> {
        let seed = self.seed.wrapping_add(turn);
        let adapter = survey.adapters[(seed % survey.adapters.len() as u64) as usize];
        Case { operation: survey.operation, adapter, seed, trouble }
    }

    fn strike_in_order(&mut self, survey: &Survey<R::Operation>) {
        let kinds = survey.faults.len() as u64;
        let cases = kinds * survey.frames.len() as u64;
        for index in (0..cases).step_by(stride(cases, survey.limit, kinds)) {
            let (kind, transaction) = (index % kinds, index / kinds);
            let trouble = Trouble::Fault { fault: survey.faults[kind as usize], transaction };
            self.try_case(self.case(survey, kind + transaction, trouble));
        }
    }

    fn cancel_in_order(&mut self, survey: &Survey<R::Operation>) {
        // Each transaction has up to two waits around it.
        let step = stride(3 * survey.frames.len() as u64, survey.limit, 6);
        for (polls, turn) in (1..).step_by(step).zip(0..) {
            if !self.try_case(self.case(survey, turn, Trouble::Cancel { polls })) {
                assert!(polls > 1, "{:?} never yielded", survey.operation);
                return;
            }
        }
    }

    fn strike_at_random(&mut self, surveys: &[Survey<R::Operation>], count: u64) {
        // Each test gets faults of its own.
        let name = std::thread::current().name().unwrap_or_default().to_owned();
        let seed = name.bytes().fold(self.seed, |seed, byte| seed.rotate_left(7) ^ u64::from(byte));
        let (mut random, mut struck) = (Rng::with_seed(seed), 0);
        while let Some(survey) = random.choice(surveys).filter(|_| struck < count) {
            let trouble = random_fault(survey, &mut random);
            struck += u64::from(self.try_case(self.case(survey, random.u32(..).into(), trouble)));
        }
    }

    /// Counts the case, and says whether its trouble came before the operation's end.
    fn try_case(&mut self, case: Case<R::Operation>) -> bool {
        let mut rig = (self.prepare)(case.operation, case.adapter);
        let fault = match case.trouble {
            Trouble::Fault { fault, .. } => Some(fault),
            _ => None,
        };
        let is_lossy = rig.wire().0.idles(case.adapter) || !rig.suits(case.operation, case.adapter);
        let judge = Judge {
            fault,
            adapter: case.adapter,
            has_checksum: rig.has_checksum(),
            is_lossy,
            ..Judge::default()
        };
        let has_struck = match catch_unwind(AssertUnwindSafe(|| run(&mut rig, case, &judge))) {
            Ok(has_struck) => has_struck,
            // The rigs excuse what their own faults are known to do. A flip anywhere can do more.
            Err(_) if variable("SWEEP_RANDOM").is_some() && judge.excuses() => true,
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
                self.failures.push(format!("{case:?}: {text:.200}"));
                assert!(self.failures.len() < 200, "{}", self.failures.join("\n"));
                return true;
            }
        };
        match case.trouble {
            Trouble::Fault { .. } if has_struck => self.counts[judge.outcome() as usize] += 1,
            Trouble::Cancel { .. } if has_struck => self.cancellations += 1,
            _ => {}
        }
        has_struck
    }
}

fn run<R: Rig>(rig: &mut R, case: Case<R::Operation>, judge: &Judge) -> bool {
    let Case { operation, adapter, seed, trouble } = case;
    let (wire, clock) = rig.wire();
    let clock = clock.clone();
    wire.set_adapter(adapter, seed);
    let has_struck = match trouble {
        Trouble::None => {
            block_on(rig.run(operation, judge));
            assert!(
                judge.is_lossy || judge.outcome() == Outcome::Right,
                "it fails without a fault"
            );
            false
        }
        Trouble::Fault { fault, transaction } => {
            wire.inject_after(transaction, fault);
            block_on(rig.run(operation, judge));
            let must_absorb = rig.absorbs(operation, fault) && !judge.is_lossy;
            assert!(!must_absorb || judge.outcome() != Outcome::Reported, "no retry hid it");
            wire.clear_faults()
        }
        Trouble::Cancel { polls } => {
            clock.set_yielding(true);
            let mut future = pin!(rig.run(operation, judge));
            let mut context = Context::from_waker(Waker::noop());
            (0..polls).all(|_| future.as_mut().poll(&mut context).is_pending())
        }
    };
    clock.set_yielding(false);
    if judge.is_lossy {
        wire.set_adapter(Adapter::Linux, seed);
    }
    block_on(rig.recover(operation, judge));
    has_struck
}

/// Half are flips of any bit of any transaction. The rest are the rig's other faults, with any device
/// and up to twice the time.
fn random_fault<O>(survey: &Survey<O>, random: &mut Rng) -> Trouble {
    let transaction = random.usize(..survey.frames.len());
    let frame = &survey.frames[transaction];
    let fault = if random.bool() && !frame.is_empty() {
        let bit = random.usize(..8 * frame.len());
        match frame[bit / 8].unwrap_or(random.bool()) {
            true => Fault::FlipMiso { bit },
            false => Fault::FlipMosi { bit },
        }
    } else {
        let is_flip =
            |fault: &Fault| matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. });
        let others: Vec<_> = survey.faults.iter().filter(|fault| !is_flip(fault)).collect();
        let device = random.usize(..survey.devices);
        match *random.choice(others).unwrap() {
            Fault::Reset { .. } => Fault::Reset { device },
            Fault::LostFrom { .. } => Fault::LostFrom { device },
            Fault::Stall(time) => {
                let micros = time.as_micros() as u64;
                Fault::Stall(Duration::from_micros(random.u64(micros / 3..2 * micros)))
            }
            other => other,
        }
    };
    Trouble::Fault { fault, transaction: transaction as u64 }
}

/// A step through `cases` that takes at most `limit` of them, and shares no factor with `period`.
fn stride(cases: u64, limit: u64, period: u64) -> usize {
    let is_coprime = |step: &u64| (2..=period).all(|factor| step % factor + period % factor > 0);
    (cases.div_ceil(limit).max(1)..).find(is_coprime).unwrap() as usize
}
