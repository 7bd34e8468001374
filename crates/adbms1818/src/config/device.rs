//! What is written to one device.

use core::marker::PhantomData;

use bms_core::string::Scale;
use bms_core::{OutOfRange, Voltage};

use super::{Gpio, GpioSet};
use crate::part::{Part, Since6812};

const THRESHOLD: Scale = Scale::microvolts::<1600>();

/// Which ADC the redundant filter checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RedundancyPath {
    /// Each ADC in turn, and the GPIO and status conversions.
    Rotating = 0,
    /// The lowest third of the cells, and the GPIO and status conversions.
    Adc1 = 1,
    /// The middle third of the cells.
    Adc2 = 2,
    /// The highest third of the cells.
    Adc3 = 3,
}

/// The configuration of one device.
///
/// ```
/// use adbms1818::{Config, Voltage, const_ok, part::Adbms1818};
///
/// const CONFIG: Config<Adbms1818> = const_ok!(
///     Config::new().with_limits(Voltage::from_millivolts(2500), Voltage::from_millivolts(4201))
/// );
/// // Both limits moved inwards to the next 1.6 mV step.
/// assert_eq!(CONFIG.undervoltage(), Voltage::from_microvolts(2_500_800));
/// assert_eq!(CONFIG.overvoltage(), Voltage::from_microvolts(4_200_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config<P> {
    pub(crate) vuv: u16,
    pub(crate) vov: u16,
    pub(crate) pulled_down: GpioSet,
    pub(crate) reference_on: bool,
    pub(crate) redundancy: RedundancyPath,
    part: PhantomData<P>,
}

impl<P: Part> Config<P> {
    /// The reference stays on, all GPIOs are released, and the limits are as wide as they go.
    pub const fn new() -> Self {
        Self {
            vuv: 0,
            vov: 0xFFF,
            pulled_down: GpioSet(0),
            reference_on: true,
            redundancy: RedundancyPath::Rotating,
            part: PhantomData,
        }
    }

    /// Sets the thresholds of the cell flags, from 1.6 mV to 6.552 V and at least one step apart.
    ///
    /// `undervoltage` rounds up and `overvoltage` down. The flags drive no pin: the host must
    /// read them and act.
    pub const fn with_limits(
        self,
        undervoltage: Voltage,
        overvoltage: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let (under, over) =
            (THRESHOLD.code_at_least(undervoltage), THRESHOLD.code_at_most(overvoltage));
        if THRESHOLD.code_at_most(undervoltage) < 1 || under > 0xFFE {
            let (min, max) = (THRESHOLD.voltage(1), THRESHOLD.voltage(0xFFE));
            return Err(OutOfRange::new("the undervoltage limit", undervoltage, min, max));
        }
        if over <= under || THRESHOLD.code_at_least(overvoltage) > 0xFFF {
            let (min, max) = (THRESHOLD.voltage(under + 1), THRESHOLD.voltage(0xFFF));
            return Err(OutOfRange::new("the overvoltage limit", overvoltage, min, max));
        }
        Ok(Self { vuv: under as u16 - 1, vov: over as u16, ..self })
    }

    /// Pulls `gpios` down and releases the others. Analog inputs must be released.
    #[must_use]
    pub const fn with_pulled_down(self, gpios: &[Gpio<P>]) -> Self {
        Self { pulled_down: Gpio::all_of(gpios), ..self }
    }

    /// Whether the reference stays on between conversions. Off saves 1.5 mA and makes every
    /// conversion up to 4.4 ms longer.
    #[must_use]
    pub const fn with_reference_on(self, reference_on: bool) -> Self {
        Self { reference_on, ..self }
    }

    /// The undervoltage threshold after rounding.
    pub const fn undervoltage(&self) -> Voltage {
        THRESHOLD.voltage(self.vuv as i32 + 1)
    }

    /// The overvoltage threshold after rounding.
    pub const fn overvoltage(&self) -> Voltage {
        THRESHOLD.voltage(self.vov as i32)
    }

    /// The GPIOs that are pulled down.
    pub const fn pulled_down(&self) -> GpioSet {
        self.pulled_down
    }

    /// Whether the reference stays on between conversions.
    pub const fn reference_on(&self) -> bool {
        self.reference_on
    }
}

impl<P: Since6812> Config<P> {
    /// Chooses the ADC that the redundant filter checks.
    #[must_use]
    pub const fn with_redundancy(self, redundancy: RedundancyPath) -> Self {
        Self { redundancy, ..self }
    }

    /// The ADC that the redundant filter checks.
    pub const fn redundancy(&self) -> RedundancyPath {
        self.redundancy
    }
}

impl<P: Part> Default for Config<P> {
    fn default() -> Self {
        Self::new()
    }
}
