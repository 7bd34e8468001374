//! What is wired around the chip.

use bms_core::thermistor::{Divider, SEMITEC_103AT, Table};
use bms_core::ti::check_address;
use bms_core::{ErrorKind, OutOfRange, Resistance, Shunt, const_ok};

use crate::Chip;

/// The chip's own pull-up on TS. Build a thermistor's [`Table`] with it.
pub const TS_DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(20_000)));

/// The table of Semitec's 103AT, a thermistor of 10 kΩ with a B value of 3435 K.
pub static NTC_103AT: Table = const_ok!(Table::new(&SEMITEC_103AT, TS_DIVIDER));

/// The chip and what is wired around it.
///
/// ```
/// use bq76907::{Chip, Circuit, NTC_103AT, Resistance};
///
/// let circuit = Circuit::new(Chip::Bq76907, 4, Resistance::from_milliohms(1))?
///     .with_thermistor(&NTC_103AT)?;
/// assert!(circuit.chip().wiring(4).unwrap().iter().eq([1, 3, 5, 7]));
/// # Ok::<(), bq76907::CircuitError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Circuit {
    chip: Chip,
    cells: u8,
    pub(crate) shunt: Shunt,
    pub(crate) thermistor: Option<&'static Table>,
    pub(crate) is_adc_input: bool,
    pub(crate) address: u8,
    device_number: Option<u16>,
    pub(crate) retries: u8,
}

/// Why a [`Circuit`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CircuitError {
    /// The chip does not take this many cells.
    #[error(transparent)]
    Cells(OutOfRange<usize>),
    /// The shunt is too small or too large.
    #[error(transparent)]
    Shunt(OutOfRange<Resistance>),
    /// I2C reserves this address.
    #[error(transparent)]
    Address(OutOfRange<u8>),
    /// The thermistor's table is for another pull-up, and would give wrong temperatures.
    #[error("build the thermistor's table with this crate's TS_DIVIDER")]
    Divider,
}

impl bms_core::Error for CircuitError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Circuit {
    /// `cells` cells wired as in [`Chip::wiring`], a shunt of 10 µΩ to 1 Ω, and nothing on TS. To
    /// calibrate the current, give the shunt as you have measured it.
    pub const fn new(chip: Chip, cells: usize, shunt: Resistance) -> Result<Self, CircuitError> {
        let most = chip.inputs().count();
        match Shunt::new(shunt) {
            _ if cells < 2 || cells > most => {
                Err(CircuitError::Cells(OutOfRange::new("the number of cells", cells, 2, most)))
            }
            Err(error) => Err(CircuitError::Shunt(error)),
            Ok(shunt) => Ok(Self {
                chip,
                cells: cells as u8,
                shunt,
                thermistor: None,
                is_adc_input: false,
                address: 0x08,
                device_number: None,
                retries: 2,
            }),
        }
    }

    /// Puts a thermistor on TS. `table` is [`NTC_103AT`], or one built with [`TS_DIVIDER`].
    pub const fn with_thermistor(self, table: &'static Table) -> Result<Self, CircuitError> {
        if !table.is_for(TS_DIVIDER) {
            return Err(CircuitError::Divider);
        }
        Ok(Self { thermistor: Some(table), is_adc_input: false, ..self })
    }

    /// Makes TS a plain input without a pull-up; see
    /// [`Temperatures::voltage`](crate::Temperatures::voltage).
    #[must_use]
    pub const fn with_adc_input(self) -> Self {
        Self { thermistor: None, is_adc_input: true, ..self }
    }

    /// The seven-bit address that the chip starts with, on a custom part where that is not 0x08. To
    /// move a chip, see [`Config::with_address`](crate::Config::with_address).
    pub const fn with_address(self, address: u8) -> Result<Self, CircuitError> {
        match check_address(address) {
            Ok(()) => Ok(Self { address, ..self }),
            Err(error) => Err(CircuitError::Address(error)),
        }
    }

    /// Refuses a chip with any other DEVICE_NUMBER.
    ///
    /// Without this a BQ76905 must answer 0x7605. TI publishes no number for the BQ76907, so there any
    /// is taken but that of another known part, and one other than 0x7607 is
    /// [reported](crate::Bq76907::unexpected_device_number).
    #[must_use]
    pub const fn with_device_number(self, device_number: u16) -> Self {
        Self { device_number: Some(device_number), ..self }
    }

    pub(crate) fn expected_device_number(&self) -> u16 {
        self.device_number.unwrap_or(if self.chip == Chip::Bq76905 { 0x7605 } else { 0x7607 })
    }

    pub(crate) fn accepts_device_number(&self, found: u16) -> bool {
        // The BQ76905, BQ76942 and BQ76952.
        const OTHER_PARTS: [u16; 3] = [0x7605, 0x7694, 0x7695];
        let is_guess = self.device_number.is_none() && self.chip == Chip::Bq76907;
        found == self.expected_device_number() || is_guess && !OTHER_PARTS.contains(&found)
    }

    /// How often a failed exchange is repeated. The default is 2.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// The chip.
    pub const fn chip(&self) -> Chip {
        self.chip
    }

    /// How many cells are wired.
    pub const fn cell_count(&self) -> usize {
        self.cells as usize
    }

    /// The shunt.
    pub const fn shunt(&self) -> Resistance {
        self.shunt.resistance()
    }

    pub(crate) const fn thermistor_count(&self) -> usize {
        self.thermistor.is_some() as usize
    }
}
