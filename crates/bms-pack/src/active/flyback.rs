//! The figures of the two flyback converters between one cell and a module of `module` cells, whose
//! turns ratio is that number too. The controller finds its duty cycle by itself: these are for design.
//!
//! ```
//! use bms_pack::active::{Direction, flyback};
//! use bms_pack::{Current, Resistance, Voltage};
//!
//! let (cell, diode) = (Voltage::from_millivolts(4_200), Voltage::from_millivolts(300));
//! assert_eq!(flyback::duty_ppm(Direction::Charge, cell, diode, 8), Some(517_241));
//!
//! let route = flyback::route_drop(Current::from_amps(2), Resistance::from_milliohms(100));
//! assert_eq!(flyback::feedback_resistor(cell, diode, route, 8), Resistance::from_ohms(376_000));
//! ```

use bms_core::{Current, Resistance, Voltage, mul_div};

use super::Direction;

/// The share of the time in which the primary switch is on, in millionths. `diode` is the rectifier's
/// drop. There is none for a cell at or below 0 V, a negative drop or an empty module.
pub fn duty_ppm(direction: Direction, cell: Voltage, diode: Voltage, module: u8) -> Option<u32> {
    let (cell, diode, cells) =
        (i64::from(cell.as_microvolts()), i64::from(diode.as_microvolts()), i64::from(module));
    // Both as the module's side sees them.
    let input = cell * cells;
    let output = input + diode * if direction == Direction::Charge { cells } else { 1 };
    (input > 0 && diode >= 0).then(|| ((mul_div(output, 2_000_000, input + output) + 1) / 2) as u32)
}

/// What `current` drops on its way to the cell: in the cell, the harness, the fuse and six MOSFETs.
pub fn route_drop(current: Current, route: Resistance) -> Voltage {
    let microohms = route.as_microohms().try_into().unwrap_or(i64::MAX);
    let microvolts = mul_div(current.abs().as_tenth_milliamps().into(), microohms, 10_000);
    Voltage::from_microvolts(microvolts.try_into().unwrap_or(i32::MAX))
}

/// The LT8306's feedback resistor, for charging a cell up to `cell` with 100 µA in it.
///
/// Give `route_drop` where the route's resistance and the converter's capacitor hold that drop for
/// longer than the off-time, and zero otherwise. **It raises the voltage without a load by as much**,
/// so the firmware must end each charge by the measured cell.
pub fn feedback_resistor(
    cell: Voltage,
    diode: Voltage,
    route_drop: Voltage,
    module: u8,
) -> Resistance {
    let microvolts = (cell + diode + route_drop).as_microvolts().max(0);
    Resistance::from_microohms(microvolts as u64 * u64::from(module) * 10_000)
}
