//! From results to findings.

use core::ops::RangeInclusive;

use bms_core::isospi::require_steady;
use bms_core::string::InputMask;
use bms_core::{Reading, Voltage};

use super::{Finding, Limits, Wires};
use crate::job::{Words, word};
use crate::registers::{FaultFlags, Injection};
use crate::results::{measured, volts};

pub(crate) type Step = Reading<Option<Finding>>;

/// Below this, a cell's loaded reading tells nothing.
const LEAST_CELL: Voltage = Voltage::from_millivolts(500);

/// A shift of all cells by less than this cannot fail a check: it is under 1 % of a cell.
const STEADY: Voltage = Voltage::from_millivolts(10);

const NONE: FaultFlags = FaultFlags::new();

/// Each round of injected faults, the flags that it must set, and those of which it must set one.
pub(crate) const INJECTIONS: [(Injection, FaultFlags, FaultFlags); 2] = [
    (
        Injection::from_bits(0xF5),
        FaultFlags::from_bits(0x070F),
        NONE.with_va_uv(true).with_vd_uv(true),
    ),
    (
        Injection::from_bits(0x0E),
        NONE.with_oscchk(true).with_spiflt(true),
        NONE.with_va_ov(true).with_vd_ov(true).with_vde(true).with_vdel(true),
    ),
];

pub(crate) fn injected(found: FaultFlags, all: FaultFlags, any: FaultFlags) -> Option<Finding> {
    let [found, all, any] = [found, all, any].map(FaultFlags::into_bits);
    let dead = all & !found | if found & any == 0 { any } else { 0 };
    (dead != 0).then_some(Finding::DeadFlags(dead.into()))
}

pub(crate) fn voltage(device: usize, words: &Words, word: usize) -> Reading<Voltage> {
    measured(device, words.get(word).copied().unwrap_or(i16::MIN)).map(volts)
}

/// `finding` unless `found` is within so many millivolts.
pub(crate) fn outside(
    found: Voltage,
    millivolts: RangeInclusive<i32>,
    finding: fn(Voltage) -> Finding,
) -> Option<Finding> {
    let [min, max] = [*millivolts.start(), *millivolts.end()].map(Voltage::from_millivolts);
    (found < min || found > max).then(|| finding(found))
}

/// Passes `step` on, unless it is a finding and the cells have moved together from `before` to `after`.
pub(crate) fn unless_load_changed(
    step: Step,
    device: usize,
    wired: InputMask,
    [before, after]: [&Words; 2],
) -> Step {
    if let Ok(Some(_)) = step {
        let words = wired.iter().map(|input| usize::from(input).wrapping_sub(1));
        let shift = |word| Ok(voltage(device, after, word)? - voltage(device, before, word)?);
        require_steady(device, words.map(shift), STEADY)?;
    }
    step
}

pub(crate) fn sum(device: usize, cells: &Words, aux: &Words, limits: &Limits) -> Step {
    let mut sum = voltage(device, aux, word::VMV)?;
    for input in 0..16 {
        sum += voltage(device, cells, input)?;
    }
    let off = voltage(device, aux, word::VPV)? * 25 - sum;
    let usual = Voltage::from_microvolts(200_000 + sum.abs().as_microvolts() / 100);
    Ok((off.abs() > limits.sum.unwrap_or(usual)).then_some(Finding::Sum(off)))
}

/// The inputs on which two banks differ by more than `limit` codes, or one has no result.
pub(crate) fn differing(one: &Words, other: &Words, limit: u16) -> u16 {
    let pairs = one.iter().zip(other).take(16).rev();
    pairs.fold(0, |inputs, (one, other)| inputs << 1 | u16::from(one.abs_diff(*other) > limit))
}

/// `loaded` has each input as it read with its own switch closed.
pub(crate) fn cell_wires(
    device: usize,
    wired: InputMask,
    [free, loaded]: [&Words; 2],
    limits: &Limits,
) -> Step {
    let (mut collapsed, mut blind, mut below) = (0, 0, None);
    for input in wired.iter() {
        let word = usize::from(input) - 1;
        let (free, loaded) = (voltage(device, free, word)?, voltage(device, loaded, word)?);
        let is_below = |percent: u8| loaded * 100 < free * percent.into();
        if free < LEAST_CELL || is_below(limits.open_wire_percent) {
            collapsed |= 1 << word;
        } else if !is_below(98) {
            blind |= 1 << word;
        }
        // Two cells that are loaded together hold the wire between them in place.
        match below.replace(word) {
            Some(below) if (word ^ below) & 1 == 0 && !limits.own_wires => {
                blind |= 1 << word | 1 << below
            }
            _ => {}
        }
    }
    let collapsed = InputMask::from_bits(collapsed);
    Ok(match blind {
        _ if !collapsed.is_empty() => Some(Finding::OpenWires(open_wires(wired, collapsed))),
        0 => None,
        _ => Some(Finding::OpenWireBlind(InputMask::from_bits(blind))),
    })
}

/// A wire between two cells takes both with it, and the lowest or highest wire one.
fn open_wires(wired: InputMask, collapsed: InputMask) -> Wires {
    let mut wires = 0;
    for input in collapsed.iter() {
        let below = wired.iter().take_while(|&other| other < input).last();
        let above = wired.iter().find(|&other| other > input);
        let has_collapsed =
            |other: Option<u8>| other.is_some_and(|other| collapsed.contains(other));
        let (lower, upper) = (1 << ((input - 1) % 32), 1 << (input % 32));
        wires |= match (below, above) {
            _ if has_collapsed(above) => upper,
            _ if has_collapsed(below) => 0,
            (None, Some(_)) => lower,
            (Some(_), None) => upper,
            _ => lower | upper,
        };
    }
    Wires(wires)
}
