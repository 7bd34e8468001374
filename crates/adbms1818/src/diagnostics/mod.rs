//! The chip's self-checks: their limits and their verdicts.
//!
//! Run them with [`Monitor::diagnose`](crate::Monitor::diagnose), or one at a time with
//! [`Monitor::check`](crate::Monitor::check).

pub(crate) mod judge;

use core::fmt;

pub use bms_core::isospi::Wires;
use bms_core::string::InputMask;
use bms_core::{Capacitance, OutOfRange, Voltage};

use crate::commands::Opcode;
use crate::part::{Part, Since6812};
use crate::{Gpio, GpioSet};

/// One of the chip's self-checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Check {
    /// Both test patterns pass through the filters into every cell, GPIO and status result.
    SelfTest,
    /// The multiplexer's decoder works.
    Multiplexer,
    /// The second reference is within the datasheet's range, which proves the first.
    Reference,
    /// Both supplies are in range, and the device has not been in thermal shutdown.
    Supplies,
    /// The sum-of-cells measurement agrees with the cells.
    Sum,
    /// Two ADCs agree on the cell that they share. Not on the LTC6804.
    Overlap,
    /// The redundancy checker reports a forced fault on every ADC, and no other. Three-ADC parts.
    Redundancy,
    /// Every cell wire is connected.
    CellWires,
    /// The GPIOs named in [`Limits::with_gpio_wires`] are connected. Three-ADC parts.
    GpioWires,
    /// Each discharge switch pulls its cell's reading down. Needs [`Limits::with_discharge_drop`].
    DischargePath,
}

impl Check {
    /// Every check, in the order in which `diagnose` runs them.
    pub const ALL: &'static [Self] = &[
        Self::SelfTest,
        Self::Multiplexer,
        Self::Reference,
        Self::Supplies,
        Self::Sum,
        Self::Overlap,
        Self::Redundancy,
        Self::CellWires,
        Self::GpioWires,
        Self::DischargePath,
    ];

    /// Whether the check compares measurements that the pack's current can part.
    pub(crate) const fn depends_on_load(self) -> bool {
        matches!(self, Self::Sum | Self::CellWires | Self::GpioWires | Self::DischargePath)
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::SelfTest => "self-test",
            Self::Multiplexer => "multiplexer",
            Self::Reference => "reference",
            Self::Supplies => "supplies",
            Self::Sum => "sum of cells",
            Self::Overlap => "ADC overlap",
            Self::Redundancy => "redundancy",
            Self::CellWires => "cell wires",
            Self::GpioWires => "GPIO wires",
            Self::DischargePath => "discharge path",
        })
    }
}

/// The limits that depend on the board, or that the datasheets leave open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limits<P> {
    pub(crate) overlap: Voltage,
    pub(crate) sum: Option<Voltage>,
    /// ADOW runs at 7 kHz in each direction.
    pub(crate) open_wire_runs: u16,
    pub(crate) gpio_wires: Option<(GpioSet, Voltage)>,
    pub(crate) discharge_drop: Option<Voltage>,
    part: core::marker::PhantomData<P>,
}

impl<P: Part> Limits<P> {
    /// The defaults given below, which skip the GPIO wires and the discharge path.
    pub const fn new() -> Self {
        Self {
            overlap: Voltage::from_microvolts(P::SPEC.overlap_limit),
            sum: None,
            open_wire_runs: u16::MAX,
            gpio_wires: None,
            discharge_drop: None,
            part: core::marker::PhantomData,
        }
    }

    /// Whether the part has `check`, and these limits enable it.
    pub(crate) const fn allow(&self, check: Check) -> bool {
        match check {
            Check::Overlap => P::SPEC.since_6811,
            Check::Redundancy => P::SPEC.since_6812,
            Check::GpioWires => matches!(self.gpio_wires, Some((gpios, _)) if !gpios.is_empty()),
            Check::DischargePath => self.discharge_drop.is_some(),
            _ => true,
        }
    }

    /// Sets the capacitance on each cell pin, up to 10 µF, which makes the open-wire check faster.
    ///
    /// An open wire shows only after the test current has moved that capacitor: **a value that is
    /// too low hides open wires**. Each 10 nF costs two conversions at 7 kHz. By default, and above
    /// 850 nF, the check runs at 26 Hz, which suits any capacitor and takes 0.9 s.
    pub const fn with_pin_capacitance(
        self,
        capacitance: Capacitance,
    ) -> Result<Self, OutOfRange<Capacitance>> {
        let max = Capacitance::from_microfarads(10);
        if capacitance.as_picofarads() > max.as_picofarads() {
            return Err(OutOfRange::new(
                "the pin capacitance",
                capacitance,
                Capacitance::ZERO,
                max,
            ));
        }
        let runs = 1 + capacitance.as_picofarads().div_ceil(10_000) as u16;
        Ok(Self { open_wire_runs: if runs < 2 { 2 } else { runs }, ..self })
    }

    /// Sets how far two ADCs may differ at 7 kHz. The default is 9.6 mV on the ADBMS1818, twice
    /// its error limit, and the 2 mV of the vendor's code on the other parts.
    #[must_use]
    pub const fn with_overlap(self, overlap: Voltage) -> Self {
        Self { overlap, ..self }
    }

    /// Sets how far the sum may be from the cells. The default is 0.5 % and 12.5 mV a cell.
    #[must_use]
    pub const fn with_sum(self, sum: Voltage) -> Self {
        Self { sum: Some(sum), ..self }
    }

    /// Enables [`Check::DischargePath`], which **bleeds every cell for a few milliseconds**.
    ///
    /// A cell's reading must fall by at least `drop` while it bleeds. That is the bleed current
    /// times the resistance that it shares with the sense wires, so take it from your board. It
    /// must be at least 100 µV, one count.
    pub const fn with_discharge_drop(self, drop: Voltage) -> Result<Self, OutOfRange<Voltage>> {
        match countable("the discharge drop", drop) {
            Ok(drop) => Ok(Self { discharge_drop: Some(drop), ..self }),
            Err(error) => Err(error),
        }
    }
}

impl<P: Since6812> Limits<P> {
    /// Enables [`Check::GpioWires`]: each of `gpios` is open if ±100 µA moves it by more than
    /// `swing` in all.
    ///
    /// A connected pin moves by 200 µA times its source resistance, which is 1 V for 5 kΩ. An open
    /// one runs towards both rails, so `swing` must be below 5 V. The check takes 0.7 s. It
    /// cannot judge a device that pulls one of `gpios` down.
    pub const fn with_gpio_wires(
        self,
        gpios: &[Gpio<P>],
        swing: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        match countable("the GPIO swing", swing) {
            Ok(swing) => Ok(Self { gpio_wires: Some((Gpio::all_of(gpios), swing)), ..self }),
            Err(error) => Err(error),
        }
    }
}

/// Refuses a limit with which a check could never fail or never pass.
const fn countable(name: &'static str, limit: Voltage) -> Result<Voltage, OutOfRange<Voltage>> {
    let (min, max) = (Voltage::from_microvolts(100), Voltage::from_millivolts(4_500));
    if limit.as_microvolts() < min.as_microvolts() || limit.as_microvolts() > max.as_microvolts() {
        return Err(OutOfRange::new(name, limit, min, max));
    }
    Ok(limit)
}

impl<P: Part> Default for Limits<P> {
    fn default() -> Self {
        Self::new()
    }
}

/// What a failed check found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Finding {
    /// A result differs from the test pattern.
    #[error("{command} gave {got:#06X} for {expected:#06X}")]
    Pattern {
        /// The self-test.
        command: Opcode,
        /// The pattern.
        expected: u16,
        /// The first result that differs.
        got: u16,
    },
    /// MUXFAIL stays set.
    #[error("the multiplexer's decoder failed")]
    Multiplexer,
    /// The second reference is out of range.
    #[error("the second reference is at {0}")]
    Reference(Voltage),
    /// VREG is out of range.
    #[error("the analog supply is at {0}")]
    AnalogSupply(Voltage),
    /// VREGD is out of range.
    #[error("the digital supply is at {0}")]
    DigitalSupply(Voltage),
    /// The device has been in thermal shutdown.
    #[error("the die overheated")]
    ThermalShutdown,
    /// The sum-of-cells measurement, less the cells.
    #[error("the sum is {0} off the cells")]
    Sum(Voltage),
    /// Two ADCs disagree.
    #[error("two ADCs are {difference} apart on input {input}")]
    Overlap {
        /// The input that both measured.
        input: u8,
        /// The upper ADC less the lower.
        difference: Voltage,
    },
    /// The redundancy checker did not report a forced fault on these inputs.
    #[error("the redundancy checker is blind on inputs {0:?}")]
    RedundancyBlind(InputMask),
    /// The redundancy checker reports a real fault on these inputs.
    #[error("redundancy fault on inputs {0:?}")]
    RedundancyFault(InputMask),
    /// These cell wires are open. A lowest or highest cell that is really at 0 V looks the same.
    #[error("open wire: {0:?}")]
    OpenWires(Wires),
    /// These GPIOs are open.
    #[error("open GPIO: {0:?}")]
    OpenGpios(GpioSet),
    /// These inputs did not fall with their switch on: the path is open, or the switch is stuck on.
    #[error("bleeding does not show on inputs {0:?}")]
    DischargePath(InputMask),
}

bms_core::stack_report!();
