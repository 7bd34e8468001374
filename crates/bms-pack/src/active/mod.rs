//! Active balancing of 16 cells: a switch matrix puts one cell at a time on a flyback converter, which
//! charges it from a module of the same pack or discharges it into that. A second converter works
//! between two packs.
//!
//! **The matrix's wiring is a conventional design, and not a vendor's schematic.** The 17 taps
//! alternate between an even and an odd bus, and a bridge of four switches turns the two the right way
//! round. Two taps on one bus short the cells between them, so only an [`Action`] can be expressed: all
//! open, or one of 16 cells.
//!
//! | Part | Job |
//! |---|---|
//! | [`Matrix`](crate::Matrix) with a [`PinMap`] | switches, on any `I2c` |
//! | [`Planner`] with a [`Policy`] | decides what to move, without I/O |
//! | [`ActiveBalancer`](crate::ActiveBalancer) | joins the two behind a monitor, and keeps a [`Record`] |
//! | [`Journal`](crate::Journal) | keeps that record in an EEPROM |
//! | [`flyback`] | duty cycles and the feedback resistor |
//!
//! # What the board must do
//!
//! - Hold each switch and converter off by a resistor, against the expanders' own pull-ups. The pins of
//!   open switches stay inputs.
//! - Turn the converters off by itself when the host falls silent. **An expander keeps its outputs when
//!   the host dies**, and the monitor's watchdog does not reach it.
//! - Protect the cells in hardware. The converter is no overvoltage protection.

mod error;
pub mod flyback;
mod pins;
mod plan;
mod record;

pub use error::{Error, JournalError, MatrixError};
pub(crate) use pins::Pattern;
pub use pins::{Action, Cell, Direction, PinMap, PinMapError};
pub use plan::{Burst, Phase, Planner, Policy, Verdict};
pub use record::{Eeprom, Record};
pub(crate) use record::{SLOT, Slot};

/// How many cells the matrix serves.
pub const CELLS: usize = 16;
