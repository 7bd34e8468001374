//! What is wired around the chip.

use bms_core::string::InputMask;
use bms_core::thermistor::{Divider, SEMITEC_103AT, Table};
use bms_core::{ErrorKind, OutOfRange, Resistance, Shunt, const_ok};

use crate::part::GROUP;
use crate::{Address, Chip, Part};

/// The chip's own pull-up on each TS pin. Build a thermistor's [`Table`] with it.
pub const TS_DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)));

/// The table of Semitec's 103AT, the thermistor that the chip is made for.
pub static NTC_103AT: Table = const_ok!(Table::new(&SEMITEC_103AT, TS_DIVIDER));

/// The chip and what is wired around it.
///
/// ```
/// use bq76940::{Circuit, NTC_103AT, Part, Resistance};
///
/// let circuit = Circuit::for_part(Part::Bq7694003, 13, Resistance::from_milliohms(1))?
///     .with_thermistors(&[1, 3], &NTC_103AT)?;
/// assert_eq!(circuit.inputs().bits(), 0x5EFF);
/// # Ok::<(), bq76940::CircuitError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Circuit {
    chip: Chip,
    inputs: u16,
    cells: u8,
    pub(crate) address: Option<Address>,
    pub(crate) crc: Option<bool>,
    pub(crate) shunt: Shunt,
    pub(crate) thermistors: [Option<&'static Table>; 3],
    pub(crate) retries: u8,
}

/// Why a [`Circuit`] is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CircuitError {
    /// The thermistor's table is for another pull-up, and would give wrong temperatures.
    #[error("build the thermistor's table with this crate's TS_DIVIDER")]
    Divider,
    /// The chip does not take this many cells.
    #[error(transparent)]
    Cells(OutOfRange<usize>),
    /// The shunt is too small or too large.
    #[error(transparent)]
    Shunt(OutOfRange<Resistance>),
    /// The chip lacks this TS pin.
    #[error(transparent)]
    Pin(OutOfRange<u8>),
    /// The chip cannot work with cells on these inputs.
    #[error("each of the chip's groups of five inputs must use 1 2 5, 1 2 3 5, or all five")]
    Inputs,
}

impl bms_core::Error for CircuitError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Circuit {
    /// [`new`](Self::new) for a known order code, which fixes the address and the CRC.
    pub const fn for_part(
        part: Part,
        cells: usize,
        shunt: Resistance,
    ) -> Result<Self, CircuitError> {
        let interface = part.interface();
        match Self::new(part.chip(), cells, shunt) {
            Ok(circuit) => Ok(Self { crc: Some(interface.has_crc()), ..circuit }
                .with_address(interface.address())),
            refused => refused,
        }
    }

    /// `cells` cells wired as in [`Chip::wiring`], and a shunt of 10 µΩ to 1 Ω. The driver finds the
    /// address and the CRC without writing to any register.
    pub const fn new(chip: Chip, cells: usize, shunt: Resistance) -> Result<Self, CircuitError> {
        match (chip.wired(cells), Shunt::new(shunt)) {
            (Err(error), _) => Err(CircuitError::Cells(error)),
            (_, Err(error)) => Err(CircuitError::Shunt(error)),
            (Ok(inputs), Ok(shunt)) => Ok(Self {
                chip,
                inputs: inputs.bits() as u16,
                cells: cells as u8,
                address: None,
                crc: None,
                shunt,
                thermistors: [None; 3],
                retries: 2,
            }),
        }
    }

    /// Looks at this address only, as a bus needs that has any other chip at 0x08 or 0x18.
    #[must_use]
    pub const fn with_address(self, address: Address) -> Self {
        Self { address: Some(address), ..self }
    }

    /// Replaces the datasheet's wiring, for a board that spreads its cells over the groups in
    /// another way.
    pub const fn with_inputs(self, inputs: InputMask) -> Result<Self, CircuitError> {
        let (mut rest, mut groups) = (inputs.bits(), self.chip.groups());
        while groups > 0 && matches!(rest & 0b11111, 0b10011 | 0b10111 | 0b11111) {
            (rest, groups) = (rest >> GROUP, groups - 1);
        }
        if groups > 0 || rest != 0 {
            return Err(CircuitError::Inputs);
        }
        Ok(Self { inputs: inputs.bits() as u16, cells: inputs.count() as u8, ..self })
    }

    /// Adds a thermistor on each of the TS pins listed, which count from 1. There are none to
    /// begin with. `table` is [`NTC_103AT`], or one built with [`TS_DIVIDER`].
    pub const fn with_thermistors(
        mut self,
        mut pins: &[u8],
        table: &'static Table,
    ) -> Result<Self, CircuitError> {
        if !table.is_for(TS_DIVIDER) {
            return Err(CircuitError::Divider);
        }
        let highest = self.chip.groups() as u8;
        while let [pin, rest @ ..] = pins {
            if *pin == 0 || *pin > highest {
                return Err(CircuitError::Pin(OutOfRange::new("the TS pin", *pin, 1, highest)));
            }
            self.thermistors[(*pin as usize - 1) % 3] = Some(table);
            pins = rest;
        }
        Ok(self)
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

    /// The inputs that carry a cell.
    pub const fn inputs(&self) -> InputMask {
        InputMask::from_bits(self.inputs as u32)
    }

    /// How many cells are wired.
    pub const fn cell_count(&self) -> usize {
        self.cells as usize
    }

    /// How many thermistors are wired.
    pub(crate) fn thermistor_count(&self) -> usize {
        self.thermistors.iter().flatten().count()
    }

    /// The shunt.
    pub const fn shunt(&self) -> Resistance {
        self.shunt.resistance()
    }

    /// Whether two different cells may bleed at the same time. Neighbours within a group may not,
    /// even with unused inputs between them.
    pub fn may_balance_together(&self, first: usize, second: usize) -> bool {
        let group = |cell| self.inputs().input_of(cell).map(|input| (input - 1) / GROUP as u8);
        first.abs_diff(second) != 1 || group(first) != group(second)
    }
}
