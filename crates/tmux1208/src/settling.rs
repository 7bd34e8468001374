//! How long the output needs after switching.

use core::time::Duration;

use bms_core::{Capacitance, Resistance, Voltage};

/// The highest on resistance at any supply, and the TMUX1208's own capacitance.
const ON_OHMS: u64 = 105;
const OWN_PICOFARADS: u64 = 85;

/// A time in which the output comes within `error` of its final value after a step of `step`.
///
/// `source` is the resistance that drives the channel (5 kΩ for a divider of two 10 kΩ), and `load`
/// the capacitance on the output. The result is R·C·ln(step / error) with the worst on resistance,
/// rounded up to a whole number of halvings. An `error` of zero counts as 1 µV.
///
/// ```
/// use tmux1208::bms_core::{Capacitance, Resistance, Voltage};
///
/// let time = tmux1208::settling_time(
///     Resistance::from_ohms(5_000),
///     Capacitance::from_nanofarads(10),
///     Voltage::from_volts(5),
///     Voltage::from_microvolts(100),
/// );
/// assert_eq!(time.as_micros(), 570);
/// ```
pub const fn settling_time(
    source: Resistance,
    load: Capacitance,
    step: Voltage,
    error: Voltage,
) -> Duration {
    let mut reach = error.as_microvolts().unsigned_abs() as u64;
    if reach == 0 {
        reach = 1;
    }
    let mut halvings = 0;
    while reach < step.as_microvolts().unsigned_abs() as u64 {
        reach *= 2;
        halvings += 1;
    }
    let ohms = source.as_microohms().div_ceil(1_000_000) + ON_OHMS;
    let tau_ps = ohms as u128 * (load.as_picofarads() as u64 + OWN_PICOFARADS) as u128;
    // One halving takes ln 2 = 0.69315 time constants.
    let ns = (tau_ps * halvings * 69_315).div_ceil(100_000_000);
    Duration::from_nanos(if ns > u64::MAX as u128 { u64::MAX } else { ns as u64 })
}
