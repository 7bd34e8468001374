//! What Texas Instruments' monitors have in common: the I2C framing, the subcommand buffer, data
//! memory, protection timers, and the circuit around the chip.

mod alert;
mod circuit;
mod context;
mod crc;
mod defect;
mod memory;
mod mode;
mod number;
mod port;
mod sense;
mod timer;
mod window;

pub use alert::AlertPin;
pub(crate) use alert::Alerting;
pub(crate) use circuit::{Circuit, Wiring, usual_sensor};
pub(crate) use context::Context;
pub(crate) use crc::crc8;
pub use defect::{Defect, SenseInput};
pub(crate) use memory::{Field, Kind, Memory, fields};
pub use mode::Mode;
pub(crate) use number::{Skew, flags, nearest, regulator_voltage, saturated, set_bits, set_byte};
pub(crate) use port::{Framing, Port, Registers, Word};
pub(crate) use sense::{CoulombCounter, MILLIVOLT, Mark, QUARTER, SCD_MILLIVOLTS, SenseTest};
pub(crate) use timer::{Faults, Timer};
pub(crate) use window::{CHECKSUM, LENGTH, Window, Written};
