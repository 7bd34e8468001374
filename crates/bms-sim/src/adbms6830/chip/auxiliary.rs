//! The AUX and AUX2 converters, which take one channel after the other.

use super::Chip;
use crate::Voltage;
use crate::adbms6830::results::{coarse, code, saturated, scaled};
use crate::adbms6830::timing::{FAST_STEP, SLOW_STEP};
use crate::adbms6830::{Adc, Defect, GPIOS, INPUTS};
use crate::clock::{NEVER, Nanos};
use crate::math;

// Values of CH. GPIO n is channel n.
const ALL: u8 = 0;
const LAST_GPIO: u8 = GPIOS as u8;
const VREF2: u8 = 16;
const VD: u8 = 17;
const VA: u8 = 18;
const ITEMP: u8 = 19;
const VPV: u8 = 20;
const VMV: u8 = 21;
const VRES: u8 = 22;
/// It takes its time in a full cycle, and gives no result.
const RESERVED: u8 = 23;

const TEST_MICROAMPS: i64 = 200;
/// The resistor between VREF2 and the VRES channel.
const VRES_OHMS: i64 = 2_500;

pub(super) struct AuxAdcs([Option<Scan>; 2]);

#[derive(Clone, Copy)]
struct Scan {
    channel: u8,
    last: u8,
    /// The test current, positive upwards.
    microamps: i64,
    /// The time for each channel, with its soak.
    slot: Nanos,
    result_at: Nanos,
}

fn place(adc: Adc) -> usize {
    usize::from(adc == Adc::Aux2)
}

impl AuxAdcs {
    pub const RESET: Self = Self([None; 2]);

    pub fn is_busy(&self, adc: Adc) -> bool {
        self.0[place(adc)].is_some()
    }

    pub fn next_event(&self) -> Nanos {
        self.0.iter().flatten().map(|scan| scan.result_at).fold(NEVER, Nanos::min)
    }
}

impl Chip {
    /// Returns whether there is such a channel.
    pub(super) fn start_aux(&mut self, adc: Adc, channel: u8, pull_up: Option<bool>) -> bool {
        let (time, last_of_all) = match adc {
            Adc::Aux2 => (8 * SLOW_STEP.at(self.site.timing), LAST_GPIO),
            _ => (FAST_STEP.at(self.site.timing), RESERVED),
        };
        let (channel, last) = match channel {
            ALL => (1, last_of_all),
            1..=LAST_GPIO | VREF2..=VRES => (channel, channel),
            _ => return false,
        };
        let microamps = pull_up.map_or(0, |up| if up { TEST_MICROAMPS } else { -TEST_MICROAMPS });
        let slot = self.config.soak() + time;
        let result_at = self.start_reference() + slot;
        self.aux_adcs.0[place(adc)] = Some(Scan { channel, last, microamps, slot, result_at });
        true
    }

    pub(super) fn tick_aux_adcs(&mut self) {
        let now = self.now();
        for adc in [Adc::Aux, Adc::Aux2] {
            let due = self.aux_adcs.0[place(adc)].take_if(|scan| scan.result_at <= now);
            let Some(mut scan) = due else { continue };
            self.check_supplies_and_oscillator();
            if !self.has(Defect::StalledAdc(adc)) {
                self.convert_channel(adc, &scan);
                if scan.channel == scan.last {
                    self.conversions = self.conversions.saturating_add(1);
                    continue;
                }
                scan.channel = if scan.channel == LAST_GPIO { VREF2 } else { scan.channel + 1 };
            }
            scan.result_at += scan.slot;
            self.aux_adcs.0[place(adc)] = Some(scan);
        }
    }

    /// The code for a GPIO, counted from 0.
    pub(super) fn sample_gpio(&self, adc: Adc, gpio: usize, microamps: i64) -> i16 {
        code(self.pins.loaded(gpio, microamps) + self.adc_error(adc, gpio))
    }

    fn convert_channel(&mut self, adc: Adc, scan: &Scan) {
        let microamps = if self.has(Defect::DeadCurrentSource) { 0 } else { scan.microamps };
        let gpio = usize::from(scan.channel) - 1;
        match scan.channel {
            1..=LAST_GPIO if adc == Adc::Aux2 => {
                self.aux_results.aux2[gpio] = coarse(self.sample_gpio(adc, gpio, 0));
            }
            1..=LAST_GPIO => self.aux_results.aux[gpio] = self.sample_gpio(adc, gpio, microamps),
            VMV => {
                self.aux_results.aux[GPIOS] = code(self.defect_sum(|defect| match defect {
                    Defect::NegativeSupplyDrop(drop) => Some(drop),
                    _ => None,
                }));
            }
            VPV => self.aux_results.aux[GPIOS + 1] = code_of_module(self.module_voltage()),
            VREF2 => self.aux_results.status_a[0] = code(self.vref2.get()),
            ITEMP => {
                let above_zero = i64::from(self.die_temperature.as_centicelsius()) + 7_300;
                self.aux_results.status_a[1] = saturated(math::rounded(above_zero, 2));
            }
            VD => self.aux_results.status_b[0] = code(self.vregd.get()),
            VA => self.aux_results.status_b[1] = code(self.pins.vreg.get()),
            VRES => {
                let shift = math::microvolts(microamps * VRES_OHMS);
                self.aux_results.status_b[2] = code(self.vref2.get() + shift);
            }
            _ => {}
        }
    }

    fn module_voltage(&self) -> Voltage {
        let error = self.defect_sum(|defect| match defect {
            Defect::SumOffset(offset) => Some(offset),
            _ => None,
        });
        let cells = (0..INPUTS).filter_map(|input| self.site.cell(input));
        cells.fold(error, |sum, cell| sum + cell.voltage())
    }
}

/// V+ reaches the converter through a divider of 25.
fn code_of_module(voltage: Voltage) -> i16 {
    scaled(voltage.as_microvolts().into(), 25)
}
