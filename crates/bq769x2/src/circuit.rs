//! What is wired around the chip.

use bms_core::string::InputMask;
use bms_core::ti::check_address;
use bms_core::{ErrorKind, OutOfRange, Resistance, Shunt};

use crate::registers::PinConfig;
use crate::{Chip, Ntc, Pin, Role};

/// The chip and what is wired around it.
///
/// ```
/// use bq769x2::{Chip, Circuit, Ntc, Pin, Resistance, Role};
///
/// let circuit = Circuit::new(Chip::Bq76952, 4, Resistance::from_milliohms(1))?
///     .with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell)
///     .with_thermistor(Pin::Ts3, Ntc::R10k, Role::Fet);
/// assert_eq!(circuit.inputs().bits(), 0x8007);
/// # Ok::<(), bq769x2::CircuitError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Circuit {
    chip: Chip,
    inputs: InputMask,
    pub(crate) shunt: Shunt,
    pub(crate) address: u8,
    pub(crate) crc: Option<bool>,
    pub(crate) pins: [Option<PinConfig>; 9],
    pub(crate) retries: u8,
    pub(crate) delays_inside: bool,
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
    /// The chip cannot work with cells on these inputs.
    #[error("inputs 1, 2 and the top one need a cell, and only the chip's own inputs can have one")]
    Inputs,
}

impl bms_core::Error for CircuitError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Circuit {
    /// `cells` cells wired as in [`Chip::wiring`], a shunt of 10 µΩ to 0.75 Ω, and no thermistors.
    pub const fn new(chip: Chip, cells: usize, shunt: Resistance) -> Result<Self, CircuitError> {
        // Beyond that, CC Gain would be below its range.
        let (least, most) = (Resistance::from_microohms(10), Resistance::from_milliohms(750));
        if shunt.as_microohms() < least.as_microohms() || shunt.as_microohms() > most.as_microohms()
        {
            return Err(CircuitError::Shunt(OutOfRange::new("the shunt", shunt, least, most)));
        }
        match (chip.wired(cells), Shunt::new(shunt)) {
            (Err(error), _) => Err(CircuitError::Cells(error)),
            (_, Err(error)) => Err(CircuitError::Shunt(error)),
            (Ok(inputs), Ok(shunt)) => Ok(Self {
                chip,
                inputs,
                shunt,
                address: 8,
                crc: None,
                pins: [None; 9],
                retries: 2,
                delays_inside: false,
            }),
        }
    }

    pub(crate) fn thermistor_count(&self) -> usize {
        self.thermistors().count()
    }

    /// Whether the thermistor with this index stands for the cells. One with [`Role::Report`] does so only
    /// where none has [`Role::Cell`].
    pub(crate) fn is_cell_thermistor(&self, sensor: usize) -> bool {
        let mut roles = self.pins.iter().filter_map(|pin| pin.and_then(Role::of));
        let has_cell = roles.clone().any(|role| role == Role::Cell);
        roles.nth(sensor) == Some(if has_cell { Role::Cell } else { Role::Report })
    }

    /// Replaces the usual wiring.
    pub const fn with_inputs(self, inputs: InputMask) -> Result<Self, CircuitError> {
        let needed = 0b11 | 1 << (self.chip.top() - 1);
        if inputs.bits() & needed != needed || inputs.bits() & !self.chip.inputs().bits() != 0 {
            return Err(CircuitError::Inputs);
        }
        Ok(Self { inputs, ..self })
    }

    /// The seven-bit I2C address that the chip starts with, if its OTP holds another than 0x08.
    pub const fn with_address(self, address: u8) -> Result<Self, CircuitError> {
        match check_address(address) {
            Ok(()) => Ok(Self { address, ..self }),
            Err(error) => Err(CircuitError::Address(error)),
        }
    }

    /// Insists on a CRC, or on none. Otherwise the driver finds out, by reads alone.
    #[must_use]
    pub const fn with_crc(self, crc: bool) -> Self {
        Self { crc: Some(crc), ..self }
    }

    /// Adds a thermistor from `pin` to VSS.
    #[must_use]
    pub const fn with_thermistor(self, pin: Pin, ntc: Ntc, role: Role) -> Self {
        self.with_pin(pin, PinConfig::thermistor(ntc, role))
    }

    /// Gives a pin any function, such as [`PinConfig::ADC_INPUT`].
    #[must_use]
    pub const fn with_pin(mut self, pin: Pin, config: PinConfig) -> Self {
        self.pins[pin as usize] = Some(config);
        self
    }

    /// How often a failed exchange is repeated. The default is 2.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// Makes the driver keep the 625 ns by which SPI's chip select must lead the clock, with an
    /// `Operation::DelayNs` of 1 µs.
    ///
    /// Use it on a fast microcontroller, unless the SPI device keeps that time itself. It is off by
    /// default because a device made with `new_no_delay` panics on such an operation.
    #[must_use]
    pub const fn with_delays_inside(self, delays_inside: bool) -> Self {
        Self { delays_inside, ..self }
    }

    /// The chip.
    pub const fn chip(&self) -> Chip {
        self.chip
    }

    /// The inputs that carry a cell.
    pub const fn inputs(&self) -> InputMask {
        self.inputs
    }

    /// How many cells are wired.
    pub const fn cell_count(&self) -> usize {
        self.inputs.count()
    }

    /// The shunt.
    pub const fn shunt(&self) -> Resistance {
        self.shunt.resistance()
    }

    /// The pins with a thermistor, in the order of their readings.
    pub fn thermistors(&self) -> impl Iterator<Item = Pin> + Clone + use<> {
        let pins = Pin::ALL.into_iter().zip(self.pins);
        pins.filter_map(|(pin, config)| config.and_then(Role::of).map(|_| pin))
    }
}
