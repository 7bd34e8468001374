//! The chip's self-checks: their limits and their verdicts.
//!
//! Run them with [`diagnose`](crate::Adbms6830::diagnose), or one at a time with
//! [`check`](crate::Adbms6830::check).

pub(crate) mod judge;

use core::fmt;

pub use bms_core::isospi::Wires;
use bms_core::string::InputMask;
use bms_core::{OutOfRange, Voltage};

use crate::{FaultFlags, Gpio, GpioSet};

/// One of the chip's self-checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Check {
    /// No fault flag is set, and the oscillator's count is in range.
    Flags,
    /// Each fault flag can be set: by the chip's own fault injection, and by a read with ERR.
    SelfTest,
    /// The second reference is within the datasheet's range, which proves the first.
    Reference,
    /// Both supplies are in range, and the device has not been in thermal shutdown.
    Supplies,
    /// The voltage from V− to V+ agrees with the inputs.
    Sum,
    /// The C-ADC and the S-ADC of each cell agree. A switch that is stuck on fails this too.
    Redundancy,
    /// Each cell's two flags can be set. It is skipped under a timer that is not restartable.
    Thresholds,
    /// Every cell wire is connected.
    CellWires,
    /// The GPIOs' test current flows in both directions.
    TestCurrent,
    /// Both AUX ADCs agree on the GPIOs named in [`Limits::with_gpio_wires`].
    GpioRedundancy,
    /// Those GPIOs are connected.
    GpioWires,
}

impl Check {
    /// Every check, in the order in which `diagnose` runs them.
    pub const ALL: &'static [Self] = &[
        Self::Flags,
        Self::SelfTest,
        Self::Reference,
        Self::Supplies,
        Self::Sum,
        Self::Redundancy,
        Self::Thresholds,
        Self::CellWires,
        Self::TestCurrent,
        Self::GpioRedundancy,
        Self::GpioWires,
    ];

    /// Whether the check compares measurements that the pack's current can part.
    pub(crate) const fn depends_on_load(self) -> bool {
        use Check::*;
        matches!(self, Sum | Redundancy | CellWires | GpioRedundancy | GpioWires)
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Flags => "fault flags",
            Self::SelfTest => "self-test",
            Self::Reference => "reference",
            Self::Supplies => "supplies",
            Self::Sum => "sum of cells",
            Self::Redundancy => "redundancy",
            Self::Thresholds => "thresholds",
            Self::CellWires => "cell wires",
            Self::TestCurrent => "test current",
            Self::GpioRedundancy => "GPIO redundancy",
            Self::GpioWires => "GPIO wires",
        })
    }
}

/// The limits that depend on the board, or that the datasheet leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limits {
    pub(crate) sum: Option<Voltage>,
    pub(crate) open_wire_percent: u8,
    pub(crate) own_wires: bool,
    pub(crate) gpios: GpioSet,
    pub(crate) swing: Voltage,
    pub(crate) gpio_mismatch: Voltage,
}

impl Limits {
    /// The defaults given below, which skip the two checks of the GPIOs.
    pub const fn new() -> Self {
        Self {
            sum: None,
            open_wire_percent: 70,
            own_wires: false,
            gpios: GpioSet(0),
            swing: Voltage::ZERO,
            gpio_mismatch: Voltage::from_millivolts(20),
        }
    }

    /// Sets how far V+ may be from the sum of the inputs. The default is 1 % and 0.2 V.
    #[must_use]
    pub const fn with_sum(self, sum: Voltage) -> Self {
        Self { sum: Some(sum), ..self }
    }

    /// A wire is open if the test load pulls a cell below this share of its voltage, from 10 to
    /// 84 %. A sound one falls to 85 to 95 %. The default is 70.
    ///
    /// An open wire's capacitor must drain that far through 20 kΩ within the 8 ms of a conversion:
    /// **above about 0.3 µF a pin, raise this**.
    pub const fn with_open_wire_percent(self, percent: u8) -> Result<Self, OutOfRange<u8>> {
        match percent {
            10..=84 => Ok(Self { open_wire_percent: percent, ..self }),
            _ => Err(OutOfRange::new("the open wire's share in percent", percent, 10, 84)),
        }
    }

    /// States that the cells on both sides of an unused input each have a wire of their own, as
    /// around a bus bar. Without this, an odd number of unused inputs between two cells is
    /// [`Finding::OpenWireBlind`]: the chip loads both at once, which hides a break in a shared wire.
    #[must_use]
    pub const fn with_own_wires(self) -> Self {
        Self { own_wires: true, ..self }
    }

    /// Enables the checks of `gpios`. Each is open if ±200 µA moves it by more than `swing` in all,
    /// from 1 mV to 4.5 V.
    ///
    /// A connected pin moves by up to 520 µA times its source resistance, which is 2.6 V for 5 kΩ.
    /// An open one runs towards both rails, if the [soak](crate::Config::with_soak) is long enough
    /// for its capacitor. A device that pulls one of `gpios` down cannot be judged.
    pub const fn with_gpio_wires(
        self,
        gpios: &[Gpio],
        swing: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let (min, max) = (Voltage::from_millivolts(1), Voltage::from_millivolts(4_500));
        match swing.as_microvolts() {
            1_000..=4_500_000 => Ok(Self { gpios: Gpio::all_of(gpios), swing, ..self }),
            _ => Err(OutOfRange::new("the GPIO swing", swing, min, max)),
        }
    }

    /// Sets how far the two AUX ADCs may differ on those. They convert up to 0.1 s apart. The
    /// default is 20 mV.
    #[must_use]
    pub const fn with_gpio_mismatch(self, gpio_mismatch: Voltage) -> Self {
        Self { gpio_mismatch, ..self }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// What a failed check found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Finding {
    /// These flags are set.
    #[error("flags are set: {0}")]
    Flags(FaultFlags),
    /// The oscillator's count is not from 52 to 71.
    #[error("the oscillator counts {0}")]
    Oscillator(u8),
    /// These flags did not follow the fault injection.
    #[error("flags cannot be set: {0}")]
    DeadFlags(FaultFlags),
    /// The second reference is out of range.
    #[error("the second reference is at {0}")]
    Reference(Voltage),
    /// VREG is out of range.
    #[error("the analog supply is at {0}")]
    AnalogSupply(Voltage),
    /// The digital supply is out of range.
    #[error("the digital supply is at {0}")]
    DigitalSupply(Voltage),
    /// The device has been in thermal shutdown.
    #[error("the die overheated")]
    ThermalShutdown,
    /// The voltage of the module, less the inputs.
    #[error("the sum is {0} off the cells")]
    Sum(Voltage),
    /// The two converters of these inputs differ.
    #[error("the two ADCs differ on inputs {0:?}")]
    RedundancyFault(InputMask),
    /// A flag of these inputs did not follow the limits.
    #[error("the limits are not compared on inputs {0:?}")]
    DeadThresholds(InputMask),
    /// These cell wires are open. A cell under 0.5 V looks the same.
    #[error("open wire: {0:?}")]
    OpenWires(Wires),
    /// The wires of these inputs are unknown: the test load did not show, or they
    /// [may share one](Limits::with_own_wires).
    #[error("the open-wire test is blind on inputs {0:?}")]
    OpenWireBlind(InputMask),
    /// The test current moves VRES by this much, where it should by 0.35 to 0.65 V.
    #[error("the test current moves its resistor by {0}")]
    TestCurrent(Voltage),
    /// The two AUX ADCs differ on these GPIOs.
    #[error("the two AUX ADCs differ on GPIO {0:?}")]
    GpioMismatch(GpioSet),
    /// These GPIOs are open.
    #[error("open GPIO: {0:?}")]
    OpenGpios(GpioSet),
}

bms_core::stack_report!();
