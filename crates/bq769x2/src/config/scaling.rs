//! The current's gains, and the user units.

use bms_core::{Current, OutOfRange, Shunt, const_try};

use super::ConfigError;
use crate::Circuit;
use crate::memory::image::Image;
use crate::memory::*;
use crate::registers::{CurrentUnit, DaConfiguration};

/// Capacity Gain is CC Gain times this.
pub(super) const CAPACITY_FACTOR: f32 = 298_261.62;

/// The milliamperes of a 16-bit count. TI's older 7.4768, the chip's default, reads 1.2 % low.
pub(crate) const fn nominal_gain(shunt: Shunt) -> f32 {
    7_568.4 / shunt.microohms().get() as f32
}

/// CC Gain and Capacity Gain, which must always change together.
pub(crate) fn current_gains(gain: f32) -> Result<[Assignment; 2], SettingError> {
    Ok([CC_GAIN.to(gain)?, CAPACITY_GAIN.to(gain * CAPACITY_FACTOR)?])
}

/// The values of CC Gain that are within 20 % of what a shunt needs, and within the setting's range.
///
/// They are kept as bits. Positive floats are in the order of those, and all others are above them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GainRange([u32; 2]);

impl GainRange {
    pub const fn of(shunt: Shunt) -> Self {
        let nominal = nominal_gain(shunt);
        Self([(0.8 * nominal).max(0.01).to_bits(), (1.2 * nominal).to_bits()])
    }

    pub fn contains_gain_of(self, image: &Image) -> bool {
        let gain = image.get(CC_GAIN).to_bits();
        self.0[0] < gain && gain < self.0[1]
    }
}

/// The largest current that can be read in `unit`.
const fn full_scale(unit: CurrentUnit) -> i32 {
    unit.size().as_tenth_milliamps() * 32_766
}

/// Returns the finest unit that holds `range`. If a raw setting has `given` one, it only checks that.
pub(super) const fn current_unit(
    range: Option<Current>,
    shunt: Shunt,
    given: Option<CurrentUnit>,
) -> Result<CurrentUnit, OutOfRange<Current>> {
    let coarsest = if let Some(unit) = given { unit } else { CurrentUnit::Deciamp };
    let most = match shunt.threshold(200) {
        most if most.as_tenth_milliamps() < full_scale(coarsest) => most,
        _ => Current::from_tenth_milliamps(full_scale(coarsest)),
    };
    let (least, range) =
        (Current::from_tenth_milliamps(1), if let Some(range) = range { range } else { most });
    let range = const_try!(OutOfRange::new("the current's range", range, least, most).check());
    Ok(match range.as_tenth_milliamps() {
        _ if given.is_some() => coarsest,
        range if range <= full_scale(CurrentUnit::TenthMilliamp) => CurrentUnit::TenthMilliamp,
        range if range <= full_scale(CurrentUnit::Milliamp) => CurrentUnit::Milliamp,
        range if range <= full_scale(CurrentUnit::Centiamp) => CurrentUnit::Centiamp,
        _ => coarsest,
    })
}

/// Puts `settings` into `image`. If they change a unit, the other settings keep their meaning.
pub(crate) fn assign_with_units(
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    let old = image.get(DA_CONFIGURATION);
    rules::assign(image, circuit, settings)?;
    let new = image.get(DA_CONFIGURATION);
    image.set(DA_CONFIGURATION, old);
    set_units(image, new);
    rules::assign(image, circuit, settings)
}

/// The settings that are in userA or userAh.
const IN_USER_AMPS: [u16; 6] = [
    DSG_CURRENT_THRESHOLD.address(),
    CHG_CURRENT_THRESHOLD.address(),
    OCD3_THRESHOLD.address(),
    SOCC_THRESHOLD.address(),
    SOCD_THRESHOLD.address(),
    PTO_RESET.address(),
];

/// Sets DA Configuration, and converts the settings that are in userA or userV.
pub(super) fn set_units(image: &mut Image, new: DaConfiguration) {
    let old = image.get(DA_CONFIGURATION);
    let (from, to) = (old.user_amps().size(), new.user_amps().size());
    for &address in IN_USER_AMPS.iter().filter(|_| from != to) {
        // Towards zero, which is the side that protects, but never to zero.
        let code = image.code(address, Kind::I2) as i16;
        let size = u32::from(code.unsigned_abs()) * from.as_tenth_milliamps() as u32;
        let size = size.checked_div(to.as_tenth_milliamps() as u32).unwrap_or(0).clamp(1, 32_766);
        image.store(address, &(size as i16 * code.signum()).to_le_bytes());
    }
    image.update(PTO_RESET, |code| code.min(10_000));
    image.update(VDIV_OFFSET, |code| match (old.user_volts_cv(), new.user_volts_cv()) {
        (false, true) => code / 10,
        (true, false) => code.saturating_mul(10),
        _ => code,
    });
    image.set(DA_CONFIGURATION, new);
}
