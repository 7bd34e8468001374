//! The discharge switches, and what their resistors do to cells, readings and a sensor nearby.

use super::{Bleed, Site};
use crate::clock::{Nanos, nanos};
use crate::thermistor::Thermistor;
use crate::{Temperature, Voltage};

/// The most that any part has.
const INPUTS: usize = 18;

pub(crate) struct Switches {
    bleed: Bleed,
    /// A sensor near the resistors, and how much each of them warms it.
    heated: Option<(Thermistor, Temperature)>,
    pub conducting: u32,
    /// When each input's reading will have followed its switch.
    settled_at: [Nanos; INPUTS],
}

fn inputs(mask: u32) -> impl Iterator<Item = usize> {
    (0..INPUTS).filter(move |input| mask & (1 << input) != 0)
}

impl Switches {
    pub fn new(bleed: Bleed) -> Self {
        Self { bleed, heated: None, conducting: 0, settled_at: [0; INPUTS] }
    }

    /// Closes the switches in `on` and opens the rest. The readings start to follow after `late`.
    pub fn set(&mut self, site: &Site, on: u32, late: Nanos) {
        let changed = on ^ core::mem::replace(&mut self.conducting, on);
        if changed == 0 {
            return;
        }
        let (now, settling) = (site.now(), nanos(self.bleed.settling));
        let late = if settling > 0 { late } else { 0 };
        for input in inputs(changed) {
            // A reading that had not settled yet has less far to go back.
            let settled_at = &mut self.settled_at[input];
            *settled_at = now + settling.saturating_sub(settled_at.saturating_sub(now)) + late;
        }
        self.apply_loads(site, changed);
    }

    /// Tells the cells on the inputs in `mask`, and the heated sensor, which resistors are on.
    fn apply_loads(&self, site: &Site, mask: u32) {
        for input in inputs(mask) {
            if let Some(cell) = site.cell(input) {
                let on = self.conducting & (1 << input) != 0;
                cell.set_bleed(on.then_some(self.bleed.resistance));
            }
        }
        if let Some((sensor, rise)) = &self.heated {
            let resistors = (self.conducting & site.inputs).count_ones();
            sensor.warm(&site.clock, *rise * resistors as i32);
        }
    }

    pub fn set_bleed(&mut self, site: &Site, bleed: Bleed) {
        self.bleed = bleed;
        self.apply_loads(site, self.conducting);
    }

    pub fn set_heated(&mut self, site: &Site, sensor: Thermistor, rise: Temperature) {
        self.heated = Some((sensor, rise));
        self.apply_loads(site, 0);
    }

    /// The pack's numbers for the cells that bleed.
    pub fn cells(&self, site: &Site) -> impl Iterator<Item = usize> {
        inputs(self.conducting).filter_map(|input| site.cell_number(input))
    }

    /// How much too low an input reads at `time`, if by then a conversion has held its switch open
    /// for `paused`.
    pub fn drop_at(&self, input: usize, time: Nanos, paused: Nanos) -> Voltage {
        let settling = nanos(self.bleed.settling).max(1);
        let unsettled = self.settled_at[input].saturating_sub(time).min(settling);
        let level = match self.conducting & (1 << input) {
            0 => unsettled,
            _ => (settling - unsettled).saturating_sub(paused),
        };
        if level == 0 {
            return Voltage::ZERO;
        }
        let full = i128::from(self.bleed.drop.as_microvolts());
        Voltage::from_microvolts((full * i128::from(level) / i128::from(settling)) as i32)
    }
}
