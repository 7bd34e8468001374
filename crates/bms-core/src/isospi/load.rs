//! Telling a change of the pack's current from a fault, in checks that compare two conversions.

use crate::{Invalid, Reading, Reason, Verdict, Voltage};

/// Fails with [`Reason::Disturbed`] if most of the `shifts` of a device's cells are beyond `limit` in
/// the same direction. A change of the load moves all cells alike. A fault moves one cell, or two in
/// opposite directions.
pub fn require_steady(
    device: usize,
    shifts: impl Iterator<Item = Reading<Voltage>>,
    limit: Voltage,
) -> Reading<()> {
    let (mut risen, mut fallen, mut count) = (0_u32, 0_u32, 0_u32);
    for shift in shifts {
        let shift = shift?;
        risen += u32::from(shift > limit);
        fallen += u32::from(shift < -limit);
        count += 1;
    }
    match risen.max(fallen) {
        moved if moved > 1 && moved > count / 2 => Err(Invalid::new(device, Reason::Disturbed)),
        _ => Ok(()),
    }
}

/// Returns whether a verdict may come from a change of the load, so that its check must run again.
pub const fn needs_second_run<F>(verdict: &Verdict<F>) -> bool {
    matches!(verdict, Verdict::Fail(_) | Verdict::Unreadable(Reason::Disturbed))
}

/// Combines the verdicts of two runs. A failure counts only when both runs found it, and a check
/// that has failed once does not pass.
pub fn verdict_of_both<F>(first: Verdict<F>, second: Verdict<F>) -> Verdict<F> {
    match (first, second) {
        (first, _) if !needs_second_run(&first) => first,
        (Verdict::Fail(_), Verdict::Pass) | (Verdict::Unreadable(_), Verdict::Fail(_)) => {
            Verdict::Unreadable(Reason::Disturbed)
        }
        (_, second) => second,
    }
}
