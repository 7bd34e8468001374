//! The counts of one test, and their limits.

use std::collections::BTreeMap;
use std::fmt::{Debug, Write};

use super::judge::Outcome;
use super::trouble::Mode;

#[derive(Default)]
pub struct Tally {
    outcomes: BTreeMap<Mode, BTreeMap<Outcome, u64>>,
    /// The last case of each exception, to show if there are too many.
    examples: BTreeMap<(Mode, Outcome), String>,
    pub cancellations: u64,
}

impl Tally {
    pub fn count(&mut self, mode: Mode, outcome: Outcome, case: impl Debug) {
        if let Outcome::Undetected(_) = outcome {
            self.examples.insert((mode, outcome), format!("{case:?}"));
        }
        *self.outcomes.entry(mode).or_default().entry(outcome).or_default() += 1;
    }

    /// One line for each mode.
    pub fn report(&self, test: &str) -> String {
        let mut text = String::new();
        for (mode, outcomes) in &self.outcomes {
            write!(text, "{test}: {mode:?}:").unwrap();
            for (outcome, count) in outcomes {
                write!(text, " {outcome:?}={count}").unwrap();
            }
            text.push('\n');
        }
        if self.cancellations > 0 {
            writeln!(text, "{test}: Cancelled={}", self.cancellations).unwrap();
        }
        text
    }

    /// A line for each exception that came more often than it may.
    pub fn excesses(&self) -> Vec<String> {
        let mut excesses = vec![];
        for (&mode, outcomes) in &self.outcomes {
            let cases: u64 = outcomes.values().sum();
            for (outcome, &count) in outcomes {
                let Outcome::Undetected(exception) = outcome else { continue };
                let most = exception.limit(mode, cases);
                if count > most {
                    excesses.push(format!(
                        "{mode:?}: {count} of {cases} cases are {exception:?}, and {most} may be. One is {}",
 self.examples[&(mode, *outcome)]
                    ));
                }
            }
        }
        excesses
    }
}
