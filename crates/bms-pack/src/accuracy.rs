//! What an error in a cell's voltage costs.
//!
//! A pack that is cut off by voltage must keep a margin for the monitor's error, and the charge in
//! that margin is paid for and never used. These figures are for one cut-off, and a cell near rest.
//!
//! ```
//! use bms_pack::{StateOfCharge, Voltage, accuracy, ocv::NMC_LG_M50};
//!
//! let error = accuracy::charge_error(&NMC_LG_M50, StateOfCharge::from_percent(45), Voltage::from_millivolts(5));
//! assert_eq!(format!("{error:.1}"), "0.9 %");
//! assert_eq!(accuracy::cost(error, 10_000), 91);
//! ```

use bms_core::ocv::Curve;
use bms_core::{StateOfCharge, Voltage};

/// How far a state of charge of `at` can be off when it is looked up with a voltage that is wrong by
/// `error`, in the worse direction.
///
/// It follows the curve, and not only its slope at that point, so it holds at the knees too.
pub fn charge_error(curve: &Curve<'_>, at: StateOfCharge, error: Voltage) -> StateOfCharge {
    let voltage = curve.voltage(at);
    let off = |read| curve.state_of_charge_clamped(read).as_ppm().abs_diff(at.as_ppm());
    StateOfCharge::from_ppm(off(voltage + error).max(off(voltage - error)))
}

/// What `share` of a pack is worth, in the unit of `pack_cost`, to the nearest.
pub fn cost(share: StateOfCharge, pack_cost: u64) -> u64 {
    ((u128::from(pack_cost) * u128::from(share.as_ppm()) + 500_000) / 1_000_000) as u64
}
