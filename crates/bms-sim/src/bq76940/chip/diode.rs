//! The heat in the FETs' body diodes, against which this family has no protection.

use super::Chip;
use crate::Current;
use crate::clock::Nanos;

/// A microcoulomb in 0.1 mA × 1 ns.
const MICROCOULOMB: i128 = 10_000_000;

#[derive(Default)]
pub(in crate::bq76940) struct BodyDiode {
    /// What flows through it, since `since`.
    current: Current,
    since: Nanos,
    /// The charge that has passed in excess of the steady limit, in 0.1 mA × 1 ns.
    heat: i128,
    pub overheated: bool,
}

impl Chip {
    /// Adds up the heat so far, and notes the currents from now on.
    pub(super) fn follow_body_diodes(&mut self) {
        let (now, current, options) = (self.now(), self.pack.current(), &self.options);
        let (charge_conducts, discharge_conducts) = self.conducts();
        // Each diode passes the direction that its FET cannot block.
        for (diode, conducts, forward) in [
            (&mut self.charge_diode, charge_conducts, -current),
            (&mut self.discharge_diode, discharge_conducts, current),
        ] {
            let excess = i128::from((diode.current - options.diode_current).as_tenth_milliamps());
            diode.heat = (diode.heat + excess * i128::from(now - diode.since)).max(0);
            diode.overheated |=
                diode.heat > i128::from(options.diode_charge.as_microcoulombs()) * MICROCOULOMB;
            diode.current = if conducts { Current::ZERO } else { forward.max(Current::ZERO) };
            diode.since = now;
        }
    }
}
