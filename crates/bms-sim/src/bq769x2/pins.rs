//! The chip's multifunction pins and converters, and the host's pins on the sense circuit.

use embedded_hal::digital::{ErrorType, OutputPin};

use super::{Board, SenseInput};
use crate::fault::BusError;

/// A multifunction pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    /// CFETOFF, which SPI takes as its chip select.
    Cfetoff,
    /// DFETOFF or BOTHOFF.
    Dfetoff,
    /// ALERT.
    Alert,
    /// TS1.
    Ts1,
    /// TS2, which also wakes the chip from SHUTDOWN.
    Ts2,
    /// TS3.
    Ts3,
    /// HDQ, which SPI takes as MOSI.
    Hdq,
    /// DCHG.
    Dchg,
    /// DDSG.
    Ddsg,
}

impl Pin {
    /// All nine, in the order of their settings and results.
    pub const ALL: [Self; 9] = [
        Self::Cfetoff,
        Self::Dfetoff,
        Self::Alert,
        Self::Ts1,
        Self::Ts2,
        Self::Ts3,
        Self::Hdq,
        Self::Dchg,
        Self::Ddsg,
    ];
}

/// A measurement that can have a gain and an offset error; see [`Board::set_error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// A cell input, from 1. Its Cell Gain and Vcell Offset correct it.
    Cell(usize),
    /// The top of the stack. TOS Gain and Vdiv Offset correct it.
    Stack,
    /// The PACK pin. Pack Gain and Vdiv Offset correct it.
    Pack,
    /// The LD pin. LD Gain and Vdiv Offset correct it.
    Load,
    /// Every pin that is used as ADCIN. ADC Gain corrects its gain.
    AdcIn,
    /// The voltage across the shunt. CC Gain, Capacity Gain and Board Offset correct it.
    Current,
}

/// The host's output that tests the sense circuit through a resistor to SRP or SRN.
///
/// While it is high it lifts its pin, by 3.297 mV unless
/// [`Builder::sense_test`](super::Builder::sense_test) says otherwise. Low stands for high
/// impedance.
#[derive(Debug)]
pub struct SensePin {
    pub(super) board: Board,
    pub(super) input: SenseInput,
}

impl ErrorType for SensePin {
    type Error = BusError;
}

impl OutputPin for SensePin {
    fn set_low(&mut self) -> Result<(), BusError> {
        self.board.change(|chip| chip.circuit.set_test_pin(self.input, false));
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), BusError> {
        self.board.change(|chip| chip.circuit.set_test_pin(self.input, true));
        Ok(())
    }
}
