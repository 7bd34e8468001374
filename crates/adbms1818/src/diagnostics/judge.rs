//! From the raw results of one device to a finding.

use bms_core::isospi::require_steady;
use bms_core::string::InputMask;
use bms_core::{Invalid, Reading, Reason, Voltage};

use super::{Finding, Wires};
use crate::blocks::WORDS;
use crate::job::REFERENCE;
use crate::part::Part;
use crate::results::{CLEARED, measured, volts};
use crate::{Gpio, GpioSet, RedundancyPath, Status};

type Found = Reading<Option<Finding>>;
type Results = [u16; WORDS];

/// A cell that falls by more than this under the test current has lost its lower wire.
const OPEN_WIRE: Voltage = Voltage::from_millivolts(400);

/// A shift of most cells by this much could hide an open wire, or pass for one.
const LOAD_STEP: Voltage = Voltage::from_millivolts(100);

fn word(device: usize, codes: &Results, word: usize) -> Reading<Voltage> {
    measured(device, codes.get(word).copied().unwrap_or(CLEARED)).map(volts)
}

fn input(device: usize, codes: &Results, input: u8) -> Reading<Voltage> {
    word(device, codes, usize::from(input).wrapping_sub(1))
}

pub(crate) fn reference<P: Part>(device: usize, codes: &Results) -> Found {
    let (reference, (low, high)) = (word(device, codes, REFERENCE)?, P::SPEC.reference);
    Ok((reference < volts(low) || reference > volts(high)).then_some(Finding::Reference(reference)))
}

pub(crate) fn supplies<P: Part>(status: &Status<P>) -> Found {
    let outside = |supply, low, high| {
        supply < Voltage::from_millivolts(low) || supply > Voltage::from_millivolts(high)
    };
    if status.thermal_shutdown()? {
        return Ok(Some(Finding::ThermalShutdown));
    }
    let (analog, digital) = (status.analog_supply()?, status.digital_supply()?);
    let digital = outside(digital, 2_700, 3_600).then_some(Finding::DigitalSupply(digital));
    Ok(outside(analog, 4_500, 5_500).then_some(Finding::AnalogSupply(analog)).or(digital))
}

/// `before` is a conversion of the cells just ahead of the one with the sum.
pub(crate) fn sum(
    device: usize,
    [before, codes]: [&Results; 2],
    wired: InputMask,
    sum: Voltage,
    limit: Option<Voltage>,
) -> Found {
    let total = |codes| {
        wired.iter().try_fold(Voltage::ZERO, |total, cell| Ok(total + input(device, codes, cell)?))
    };
    let (before, cells): (Voltage, Voltage) = (total(before)?, total(codes)?);
    let default =
        Voltage::from_microvolts(cells.as_microvolts() / 200 + 12_500 * wired.count() as i32);
    let limit = limit.unwrap_or(default);
    if (sum - cells).abs() <= limit {
        Ok(None)
    } else if (cells - before).abs() * 2 > limit {
        Err(Invalid::new(device, Reason::Disturbed))
    } else {
        Ok(Some(Finding::Sum(sum - cells)))
    }
}

pub(crate) fn overlap<P: Part>(device: usize, codes: &Results, limit: Voltage) -> Found {
    for adc in 1..=if P::SPEC.since_6812 { 2 } else { 1 } {
        // The results are in the places of inputs 7 and 13, whichever input the part measures.
        let difference = input(device, codes, 6 * adc + 1)? - input(device, codes, 6 * adc + 2)?;
        if difference.abs() > limit {
            return Ok(Some(Finding::Overlap { input: P::SPEC.steps * adc + 1, difference }));
        }
    }
    Ok(None)
}

/// With the failure `forced`, every input of the checked ADC must show it. Without, none may.
pub(crate) fn redundancy<P: Part>(
    device: usize,
    codes: &Results,
    path: RedundancyPath,
    forced: bool,
) -> Found {
    let first = (path as u8).saturating_sub(1) * P::SPEC.steps;
    let mut wrong = 0;
    for index in first..first + P::SPEC.steps {
        let shows_fault = match word(device, codes, index.into()).map_err(Invalid::reason) {
            Ok(_) => false,
            Err(Reason::Redundancy) => true,
            Err(reason) => return Err(Invalid::new(device, reason)),
        };
        wrong |= u32::from(shows_fault != forced) << (index % 32);
    }
    let finding = if forced { Finding::RedundancyBlind } else { Finding::RedundancyFault };
    Ok((wrong != 0).then_some(finding(InputMask::from_bits(wrong))))
}

/// How far each of `inputs` has moved from one conversion to another.
fn shifts(
    device: usize,
    [from, to]: [&Results; 2],
    inputs: InputMask,
) -> impl Iterator<Item = Reading<Voltage>> {
    inputs.iter().map(move |cell| Ok(input(device, to, cell)? - input(device, from, cell)?))
}

pub(crate) fn cell_wires(device: usize, up: &Results, down: &Results, wired: InputMask) -> Found {
    require_steady(device, shifts(device, [up, down], wired), LOAD_STEP)?;
    // Pins that are tied across unused inputs share one wire, named after the cell below them.
    let (mut open, mut below) = (0, 0);
    for cell in wired.iter() {
        let (pulled_up, pulled_down) = (input(device, up, cell)?, input(device, down, cell)?);
        let is_open = match below {
            0 => pulled_up == Voltage::ZERO,
            _ => pulled_down - pulled_up > OPEN_WIRE,
        };
        open |= u32::from(is_open) << (below % 32);
        below = cell;
    }
    open |= u32::from(input(device, down, below)? == Voltage::ZERO) << (below % 32);
    Ok((open != 0).then_some(Finding::OpenWires(Wires(open))))
}

pub(crate) fn gpio_wires<P: Part>(
    device: usize,
    up: &Results,
    down: &Results,
    gpios: GpioSet,
    swing: Voltage,
) -> Found {
    let mut open = GpioSet::default();
    for gpio in Gpio::<P>::all().filter(|&gpio| gpios.contains(gpio)) {
        open.set(
            gpio.number(),
            word(device, up, gpio.word())? - word(device, down, gpio.word())? > swing,
        );
    }
    Ok((!open.is_empty()).then_some(Finding::OpenGpios(open)))
}

/// The `switched` inputs that fell by less than `drop`.
pub(crate) fn undropped(
    device: usize,
    [rested, bleeding]: [&Results; 2],
    wired: InputMask,
    switched: InputMask,
    drop: Voltage,
) -> Reading<u32> {
    // A bleeding cell lifts the two cells that share a wire with it. The others show the load.
    let mut others = wired.bits() & !switched.bits();
    for (below, above) in wired.iter().zip(wired.iter().skip(1)) {
        if switched.contains(below) || switched.contains(above) {
            others &= !(bit(below) | bit(above));
        }
    }
    let others = shifts(device, [rested, bleeding], InputMask::from_bits(others));
    require_steady(device, others, Voltage::from_microvolts(drop.as_microvolts() / 2))?;
    wired.iter().filter(|&cell| switched.contains(cell)).try_fold(0, |found, cell| {
        let fell = input(device, rested, cell)? - input(device, bleeding, cell)?;
        Ok(if fell < drop { found | bit(cell) } else { found })
    })
}

fn bit(input: u8) -> u32 {
    1 << (input.wrapping_sub(1) % 32)
}
