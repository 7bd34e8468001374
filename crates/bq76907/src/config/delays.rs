//! The delays that the chip counts in scans. Their codes depend on its measurement loop.

use core::time::Duration;

use bms_core::{OutOfRange, const_try};

use super::{Config, codes};
use crate::Protection::{self, *};
use crate::memory::image::Image;
use crate::timing::Timing;

const SCANNED: &[(Protection, &str); 7] = &[
    (Overvoltage, "the overvoltage delay"),
    (Undervoltage, "the undervoltage delay"),
    (DieTooHot, "the die temperature's delay"),
    (ChargeTooCold, "a temperature's delay"),
    (ChargeTooHot, "a temperature's delay"),
    (DischargeTooCold, "a temperature's delay"),
    (DischargeTooHot, "a temperature's delay"),
];

/// The delays that were asked for, in the order of `SCANNED`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Delays([Option<Duration>; SCANNED.len()]);

impl Delays {
    pub const NONE: Self = Self([None; SCANNED.len()]);

    pub const fn of(config: &Config) -> Self {
        let mut delays = Self::NONE.0;
        if let Some((_, delay)) = config.overvoltage {
            delays[0] = Some(delay);
        }
        if let Some((_, delay)) = config.undervoltage {
            delays[1] = Some(delay);
        }
        if let Some((_, delay)) = config.die_temperature {
            delays[2] = Some(delay);
        }
        if let Some((.., delay)) = config.charge_temperatures {
            (delays[3], delays[4]) = (Some(delay), Some(delay));
        }
        if let Some((.., delay)) = config.discharge_temperatures {
            (delays[5], delays[6]) = (Some(delay), Some(delay));
        }
        Self(delays)
    }

    /// Refuses a delay that the loop `timing` cannot count.
    pub const fn check(&self, timing: Timing) -> Result<(), OutOfRange<Duration>> {
        let mut at = 0;
        while at < SCANNED.len() {
            if let Some(asked) = self.0[at] {
                const_try!(codes::delay_code(SCANNED[at].1, SCANNED[at].0, asked, timing));
            }
            at += 1;
        }
        Ok(())
    }

    /// Sets the delays for the loop `new`. One that was not asked for is shortened if it would take longer
    /// than it did in the loop `old`.
    pub fn apply(
        &self,
        image: &mut Image,
        old: Timing,
        new: Timing,
    ) -> Result<(), OutOfRange<Duration>> {
        for (&(protection, name), asked) in SCANNED.iter().zip(&self.0) {
            let address = codes::delay_address(protection);
            let code = match (*asked, image.byte(address)) {
                (Some(asked), _) => codes::delay_code(name, protection, asked, new)?,
                (None, code) => {
                    let before = codes::delay_micros(protection, code, old);
                    match codes::delay_micros(protection, code, new) > before {
                        true => codes::delay_within(protection, before, new),
                        false => code,
                    }
                }
            };
            image.store(address, &[code]);
        }
        Ok(())
    }
}
