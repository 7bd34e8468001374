//! The balancing switches as CELLBAL1 to 3.

use bms_core::string::{Balancing, InputMask};

use crate::part::GROUP;
use crate::{Circuit, Error};

pub(crate) fn decode(circuit: &Circuit, registers: [u8; 3]) -> Balancing {
    let on = registers.iter().rev().fold(0, |on, &bits| on << GROUP | u32::from(bits & 0x1F));
    Balancing::new(circuit.inputs(), InputMask::from_bits(on))
}

pub(crate) fn encode(pattern: Balancing) -> [u8; 3] {
    [0, 1, 2].map(|group| (pattern.inputs().bits() >> (GROUP * group)) as u8 & 0x1F)
}

/// Refuses a pattern that can damage the chip.
pub(crate) fn check<E>(circuit: &Circuit, pattern: Balancing) -> Result<(), Error<E>> {
    if let Some(input) = pattern.inputs().iter().find(|&input| !circuit.inputs().contains(input)) {
        return Err(Error::UnusedInput { input });
    }
    let mut pairs = pattern.cells().zip(pattern.cells().skip(1));
    match pairs.find(|&(cell, next)| !circuit.may_balance_together(cell, next)) {
        Some((cell, _)) => Err(Error::Adjacent { cell }),
        None => Ok(()),
    }
}
