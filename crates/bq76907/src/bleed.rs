//! What balancing does to the pins.

use bms_core::{Current, Resistance, Voltage};

/// The loop through which a cell bleeds: its two filter resistors and the chip's switch.
///
/// The chip measures with its switches open, so these voltages never show in a reading. They are
/// what a probe sees, and what turns on an external balancing transistor.
///
/// ```
/// use bq76907::{BleedPath, Resistance, Voltage};
///
/// let path = BleedPath::new(Resistance::from_ohms(20), Resistance::from_ohms(20));
/// let pins = path.voltages([Voltage::from_millivolts(3_990); 3]);
/// assert_eq!(pins.current.as_milliamps(), 30);
/// assert_eq!([pins.below, pins.own, pins.above].map(Voltage::as_millivolts), [4590, 2790, 4590]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct BleedPath {
    lower: Resistance,
    upper: Resistance,
    switch: Resistance,
}

/// The three inputs around a cell that bleeds alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct PinVoltages {
    /// What the cell loses. It must not exceed [`BleedPath::MAX_CURRENT`].
    pub current: Current,
    /// The input below.
    pub below: Voltage,
    /// The cell's own input.
    pub own: Voltage,
    /// The input above.
    pub above: Voltage,
}

impl BleedPath {
    /// The most that a switch is rated for.
    pub const MAX_CURRENT: Current = Current::from_milliamps(50);

    /// With the resistors at the cell's lower and upper pin, and a typical switch of 93 Ω.
    pub const fn new(lower: Resistance, upper: Resistance) -> Self {
        Self { lower, upper, switch: Resistance::from_ohms(93) }
    }

    /// Replaces the switch, which has 53 to 200 Ω.
    pub const fn with_switch(self, switch: Resistance) -> Self {
        Self { switch, ..self }
    }

    /// `cells` are the one below, the one that bleeds and the one above.
    pub const fn voltages(&self, [below, cell, above]: [Voltage; 3]) -> PinVoltages {
        let [below, cell, above] =
            [below.as_microvolts(), cell.as_microvolts(), above.as_microvolts()];
        let lower = self.scale(cell, self.lower.as_microohms());
        let upper = self.scale(cell, self.upper.as_microohms());
        PinVoltages {
            current: Current::from_tenth_milliamps(self.scale(cell, 10_000)),
            below: Voltage::from_microvolts(below.saturating_add(lower)),
            own: Voltage::from_microvolts(cell - lower - upper),
            above: Voltage::from_microvolts(above.saturating_add(upper)),
        }
    }

    /// `microvolts` × `factor` over the whole loop's microohms, saturating.
    const fn scale(&self, microvolts: i32, factor: u64) -> i32 {
        let whole = self.lower.as_microohms() as u128
            + self.upper.as_microohms() as u128
            + self.switch.as_microohms() as u128;
        match (microvolts.unsigned_abs() as u128 * factor as u128).checked_div(whole) {
            Some(size @ ..0x8000_0000) => size as i32 * microvolts.signum(),
            _ if factor == 0 => 0,
            _ => i32::MAX * microvolts.signum(),
        }
    }
}
