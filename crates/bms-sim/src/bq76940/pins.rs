//! The host's pin on TS1.

use embedded_hal::digital::{ErrorType, OutputPin};

use super::Board;
use crate::fault::BusError;

/// An output that lifts TS1 while it is high and lets go of it while it is low.
///
/// A chip in SHIP boots once the pin has been high for 2 ms. While the pin stays high, the
/// thermistor on TS1 reads as open.
#[derive(Debug)]
pub struct BootPin(Board);

impl BootPin {
    pub(super) fn new(board: &Board) -> Self {
        Self(board.clone())
    }
}

impl ErrorType for BootPin {
    type Error = BusError;
}

impl OutputPin for BootPin {
    fn set_low(&mut self) -> Result<(), BusError> {
        self.0.change(|chip| chip.set_boot_pin(false));
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), BusError> {
        self.0.change(|chip| chip.set_boot_pin(true));
        Ok(())
    }
}
