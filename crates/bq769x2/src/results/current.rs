//! The current's filters, and its raw pairs with the cells.

use core::fmt;

use bms_core::string::InputMask;
use bms_core::{Current, Invalid, Reading, Reason, Shunt, Voltage};

use crate::commands::RawPair;

/// The chip's three filters. Positive current charges the pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Currents {
    /// Over 250 ms, or 4 s in SLEEP. The chip counts charge and decides by this one.
    pub cc1: Reading<Current>,
    /// Over 3 ms.
    pub cc2: Reading<Current>,
    /// The mean of CC3 Samples of those, 80 by default.
    pub cc3: Reading<Current>,
}

/// Each cell's voltage with the current of the same instant, for estimating its resistance.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pairs {
    pub(crate) counts: [RawPair; 16],
    pub(crate) wired: InputMask,
    pub(crate) shunt: Shunt,
}

impl Pairs {
    /// The counts of every cell, bottom first.
    pub fn counts(&self) -> impl Iterator<Item = RawPair> + Clone {
        let inputs = self.counts.iter().zip(1..17);
        inputs.filter(|(_, input)| self.wired.contains(*input)).map(|(pair, _)| *pair)
    }

    /// The same by the nominal gains, without any calibration.
    pub fn iter(&self) -> impl Iterator<Item = Reading<(Voltage, Current)>> + Clone {
        self.counts().map(|pair| {
            // Full scale is 2²³ counts: 6.06 V on a cell, and 248 mV on the shunt.
            let microvolts = (i64::from(pair.voltage) * 6_060_000) >> 23;
            let tenth_nanovolts = (i64::from(pair.current) * 2_480_000_000) >> 23;
            match (microvolts, tenth_nanovolts) {
                (-200_000..=5_500_000, -2_000_000_000..=2_000_000_000) => {}
                // A cell above 6.06 V may read −6.06 V.
                (..-5_500_000 | 5_500_001.., _) | (-200_000.., 1..) => {
                    return Invalid::reading(Reason::AboveRange);
                }
                _ => return Invalid::reading(Reason::BelowRange),
            }
            let current = tenth_nanovolts.checked_div(self.shunt.microohms().get().into());
            let current = Current::from_tenth_milliamps(current.unwrap_or(0) as i32);
            Ok((Voltage::from_microvolts(microvolts as i32), current))
        })
    }
}

impl fmt::Debug for Pairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
