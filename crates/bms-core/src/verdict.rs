//! The outcome of a monitor's self-checks.

use core::fmt;

use crate::{Reading, Reason};

/// The outcome of one check on one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Verdict<F> {
    /// The check ran and found nothing.
    Pass,
    /// The check ran and found this.
    Fail(F),
    /// The check was tried, but its results could not be read or trusted.
    Unreadable(Reason),
    /// The check was not tried: the part lacks it, or its limits are not set.
    Skipped,
}

impl<F> Verdict<F> {
    /// Adds one step of a check. The first step that does not pass decides.
    #[doc(hidden)]
    pub fn add(&mut self, step: Reading<Option<F>>) {
        if matches!(self, Self::Pass) {
            *self = match step {
                Ok(None) => Self::Pass,
                Ok(Some(finding)) => Self::Fail(finding),
                Err(invalid) => Self::Unreadable(invalid.reason()),
            };
        }
    }
}

impl<F: fmt::Display> fmt::Display for Verdict<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pass => f.pad("pass"),
            Self::Fail(finding) => write!(f, "FAIL: {finding}"),
            Self::Unreadable(reason) => write!(f, "not checked: {reason}"),
            Self::Skipped => f.pad("skipped"),
        }
    }
}

/// Declares `Verdict` and `Report` for the `Check` and the `Finding` that are in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! stack_report {
    () => {
        /// The outcome of one check on one device.
        pub type Verdict = $crate::Verdict<Finding>;

        /// The verdict of every check on every device.
        #[derive(Clone, Debug)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct Report<const N: usize> {
            pub(crate) verdicts: [$crate::isospi::PerDevice<Verdict, N>; Check::ALL.len()],
        }

        impl<const N: usize> Report<N> {
            /// The verdicts of `check`, device 0 first.
            pub fn verdicts(&self, check: Check) -> &[Verdict] {
                &self.verdicts[check as usize]
            }

            /// Every check that failed or could not be read, with its device.
            pub fn problems(&self) -> impl Iterator<Item = (Check, usize, Verdict)> + Clone {
                let all = Check::ALL.iter().flat_map(|&check| {
                    let verdicts = self.verdicts(check).iter().enumerate();
                    verdicts.map(move |(device, &verdict)| (check, device, verdict))
                });
                all.filter(|(.., verdict)| !matches!(verdict, Verdict::Pass | Verdict::Skipped))
            }

            /// Whether there is no [problem](Self::problems).
            pub fn passed(&self) -> bool {
                self.problems().next().is_none()
            }

            /// The checks that were not tried, and about which the report says nothing.
            pub fn skipped(&self) -> impl Iterator<Item = Check> + Clone {
                Check::ALL
                    .iter()
                    .copied()
                    .filter(|&check| self.verdicts(check).contains(&Verdict::Skipped))
            }
        }
    };
}

/// Declares `Check`, `Finding`, `Verdict` and `Report` for a single chip. A row is the check, its name
/// and what its failure means. One must be `CellWires`.
#[doc(hidden)]
#[macro_export]
macro_rules! chip_report {
    ($($(#[$doc:meta])* $check:ident, $name:literal, $failure:literal;)*) => {
        /// One of the checks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum Check {
            $($(#[$doc])* $check,)*
        }

        impl Check {
            /// Every check.
            pub const ALL: &'static [Self] = &[$(Self::$check),*];
        }

        impl core::fmt::Display for Check {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(match self {
                    $(Self::$check => $name,)*
                })
            }
        }

        /// What a failed check found.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct Finding(Check, $crate::string::InputMask);

        impl Finding {
            /// The inputs at fault. Only [`Check::CellWires`] names any.
            pub const fn inputs(&self) -> $crate::string::InputMask {
                self.1
            }
        }

        impl core::fmt::Display for Finding {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.write_str(match self.0 {
                    $(Check::$check => $failure,)*
                })?;
                if self.1.is_empty() { Ok(()) } else { write!(f, " on inputs {:?}", self.1) }
            }
        }

        /// The outcome of one check.
        pub type Verdict = $crate::Verdict<Finding>;

        /// The verdict of every check.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct Report {
            /// Whether each has passed. `None` if it was skipped.
            pub(crate) outcomes: [Option<$crate::Reading<bool>>; Check::ALL.len()],
            pub(crate) odd_inputs: $crate::string::InputMask,
        }

        impl Report {
            /// The verdict of `check`.
            pub const fn verdict(&self, check: Check) -> Verdict {
                let none = $crate::string::InputMask::NONE;
                let inputs = if matches!(check, Check::CellWires) { self.odd_inputs } else { none };
                match self.outcomes[check as usize] {
                    None => Verdict::Skipped,
                    Some(Ok(true)) => Verdict::Pass,
                    Some(Ok(false)) => Verdict::Fail(Finding(check, inputs)),
                    Some(Err(invalid)) => Verdict::Unreadable(invalid.reason()),
                }
            }

            /// Every check that failed or could not be read.
            pub fn problems(&self) -> impl Iterator<Item = (Check, Verdict)> + Clone {
                let all = Check::ALL.iter().map(|&check| (check, self.verdict(check)));
                all.filter(|(_, verdict)| !matches!(verdict, Verdict::Pass | Verdict::Skipped))
            }

            /// Whether there is no [problem](Self::problems).
            pub fn passed(&self) -> bool {
                self.problems().next().is_none()
            }

            /// The checks that were not tried, and about which the report says nothing.
            pub fn skipped(&self) -> impl Iterator<Item = Check> + Clone {
                Check::ALL.iter().copied().filter(|&check| self.verdict(check) == Verdict::Skipped)
            }
        }
    };
}
