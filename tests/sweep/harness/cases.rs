//! Choosing the cases and running them.

use std::fmt::Debug;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::str::FromStr;
use std::task::{Context, Waker};

use embassy_futures::block_on;
use fastrand::Rng;

use super::judge::Outcome;
use super::tally::Tally;
use super::trouble::{Mode, Targets, Trouble};
use super::{Adapter, Judge, Rig};

/// How many random cases each operation gets in each mode with more than one fault, as a share of
/// [`Rig::cases`].
const RANDOM_SHARE: u64 = 5;

#[derive(Clone, Debug)]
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
    targets: Targets,
    limit: u64,
}

struct Sweep<'a, R: Rig> {
    prepare: &'a dyn Fn(R::Operation, Adapter) -> R,
    seed: u64,
    tally: Tally,
    failures: Vec<String>,
}

fn variable<T: FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}

/// Whether the variable `name` is not set, or names `item`.
fn is_chosen(name: &str, item: impl Debug) -> bool {
    variable::<String>(name).is_none_or(|only| only == format!("{item:?}"))
}

/// `prepare` builds a rig on which the operation can run.
pub fn sweep<R: Rig>(
    operations: &[R::Operation],
    cancel: bool,
    prepare: impl AsyncFn(R::Operation, Adapter) -> R,
) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let seed = variable("SWEEP_SEED").unwrap_or(0);
    let prepare = &|operation, adapter| block_on(prepare(operation, adapter));
    let mut sweep = Sweep { prepare, seed, tally: Tally::default(), failures: vec![] };
    let operations = operations.iter().filter(|operation| is_chosen("SWEEP_ONLY", operation));
    let surveys: Vec<_> = operations.map(|&operation| sweep.survey(operation)).collect();

    for mode in Mode::ALL.into_iter().filter(|mode| is_chosen("SWEEP_MODE", mode)) {
        // Each test and mode gets faults of its own.
        let name = format!("{test}{mode:?}");
        let seed = name.bytes().fold(seed, |seed, byte| seed.rotate_left(7) ^ u64::from(byte));
        match variable("SWEEP_RANDOM") {
            Some(count) => sweep.strike_at_random(&surveys, mode, count, seed),
            None if mode == Mode::OneFault => {
                for survey in &surveys {
                    sweep.strike_in_order(survey);
                    if cancel {
                        sweep.cancel_in_order(survey);
                    }
                }
            }
            None => {
                let count = surveys.iter().map(|survey| survey.limit / RANDOM_SHARE).sum();
                sweep.strike_at_random(&surveys, mode, count, seed);
            }
        }
    }

    // Past the test runner's capture, so that a run that passes shows its counts too.
    std::io::stderr().write_all(sweep.tally.report(&test).as_bytes()).unwrap();
    let failures = [sweep.failures, sweep.tally.excesses()].concat();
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
        let targets = Targets {
            frames: wire.recorded(),
            faults: rig.faults(),
            lines: wire.lines(),
            devices: rig.devices(),
        };
        Survey {
            operation,
            adapters,
            targets,
            limit: variable("SWEEP_CASES").unwrap_or(rig.cases()),
        }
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
        let Targets { frames, faults, .. } = &survey.targets;
        let kinds = faults.len() as u64;
        let cases = kinds * frames.len() as u64;
        for index in (0..cases).step_by(stride(cases, survey.limit, kinds)) {
            let (kind, transaction) = (index % kinds, index / kinds);
            let trouble = Trouble::Faults(vec![(transaction, faults[kind as usize])]);
            self.try_case(self.case(survey, kind + transaction, trouble));
        }
    }

    fn cancel_in_order(&mut self, survey: &Survey<R::Operation>) {
        // Each transaction has up to two waits around it.
        let step = stride(3 * survey.targets.frames.len() as u64, survey.limit, 6);
        for (polls, turn) in (1..).step_by(step).zip(0..) {
            if !self.try_case(self.case(survey, turn, Trouble::Cancel { polls })) {
                assert!(polls > 1, "{:?} never yielded", survey.operation);
                return;
            }
        }
    }

    fn strike_at_random(
        &mut self,
        surveys: &[Survey<R::Operation>],
        mode: Mode,
        count: u64,
        seed: u64,
    ) {
        let (mut random, mut struck) = (Rng::with_seed(seed), 0);
        while let Some(survey) = random.choice(surveys).filter(|_| struck < count) {
            let trouble = Trouble::random(mode, &survey.targets, &mut random);
            struck += u64::from(self.try_case(self.case(survey, random.u32(..).into(), trouble)));
        }
    }

    /// Counts the case, and says whether all of its trouble came before the operation's end.
    fn try_case(&mut self, case: Case<R::Operation>) -> bool {
        let mut rig = (self.prepare)(case.operation, case.adapter);
        let judge = Judge {
            trouble: case.trouble.clone(),
            adapter: case.adapter,
            adapter_suits: rig.suits(case.operation, case.adapter),
            adapter_idles: rig.wire().0.idles(case.adapter),
            has_checksum: rig.has_checksum(case.operation),
            ..Judge::default()
        };
        match catch_unwind(AssertUnwindSafe(|| run(&mut rig, &case, &judge))) {
            Ok(false) => return false,
            Ok(true) => match case.trouble.mode() {
                Some(mode) => self.tally.count(mode, judge.outcome(), &case),
                None => self.tally.cancellations += 1,
            },
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
                self.failures.push(format!("{case:?}: {text:.200}"));
                assert!(self.failures.len() < 200, "{}", self.failures.join("\n"));
            }
        }
        true
    }
}

fn run<R: Rig>(rig: &mut R, case: &Case<R::Operation>, judge: &Judge) -> bool {
    let Case { operation, adapter, seed, .. } = *case;
    let (wire, clock) = rig.wire();
    let clock = clock.clone();
    wire.set_adapter(adapter, seed);
    clock.set_tick_rate(adapter.tick_rate());
    let has_struck = match case.trouble {
        Trouble::None => {
            block_on(rig.run(operation, judge));
            assert!(
                judge.is_lossy() || judge.outcome() == Outcome::Right,
                "it fails without a fault"
            );
            false
        }
        Trouble::Faults(ref faults) => {
            faults.iter().for_each(|&(transaction, fault)| wire.inject_after(transaction, fault));
            block_on(rig.run(operation, judge));
            let must_absorb = !judge.is_lossy() && rig.absorbs(operation, faults[0].1);
            assert!(!must_absorb || judge.outcome() != Outcome::Reported, "no retry hid it");
            wire.pending_faults() == 0
        }
        Trouble::Outage { line, first, transactions } => {
            wire.stick(line, first, transactions);
            block_on(rig.run(operation, judge));
            // Only the end of the outage may still wait.
            wire.pending_faults() <= 1
        }
        Trouble::Noise(rate) => {
            wire.set_bit_error_rate(rate, seed);
            block_on(rig.run(operation, judge));
            wire.flipped_bits() > 0
        }
        Trouble::Cancel { polls } => {
            clock.set_yielding(true);
            let mut future = pin!(rig.run(operation, judge));
            let mut context = Context::from_waker(Waker::noop());
            (0..polls).all(|_| future.as_mut().poll(&mut context).is_pending())
        }
    };
    wire.clear_faults();
    clock.set_yielding(false);
    if judge.adapter_idles || !judge.adapter_suits {
        wire.set_adapter(Adapter::Linux, seed);
    }
    block_on(rig.recover(operation, judge));
    has_struck
}

/// A step through `cases` that takes at most `limit` of them, and shares no factor with `period`.
fn stride(cases: u64, limit: u64, period: u64) -> usize {
    let is_coprime = |step: &u64| (2..=period).all(|factor| step % factor + period % factor > 0);
    (cases.div_ceil(limit).max(1)..).find(is_coprime).unwrap() as usize
}
