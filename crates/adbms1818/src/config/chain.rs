//! What the driver must know about the board.

use core::time::Duration;

use bms_core::string::InputMask;
use bms_core::thermistor::Table;
use bms_core::{OutOfRange, Voltage};

use super::{Gpio, GpioSet, wait_us};
use crate::part::{Addressed, Part, Since6812};
use crate::{AdcMode, DeviceSet};

/// tWAKE. The 300 µs in much vendor code is the LTC6804's figure.
const WAKE_US: u32 = 400;

/// What feeds the thermistor dividers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Supply {
    /// The 3 V second reference, VREF2, which is measured with the GPIOs.
    Reference,
    /// The 5 V rail, VREG, which takes a status conversion to measure.
    Regulator,
    /// A voltage that the chip cannot measure.
    Fixed(Voltage),
}

/// Why a list of addresses is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AddressError {
    /// The list is empty or longer than the capacity, or an address is above 15.
    #[error(transparent)]
    OutOfRange(OutOfRange<usize>),
    /// Two devices have the same address.
    #[error("address {0} is given twice")]
    Duplicate(u8),
}

/// The board: up to `N` devices of the part `P`, and how they are wired. `N` is from 1 to 32, or
/// to 16 for the addressed parts.
///
/// Device 0 holds the lowest cells, and in a daisy chain it is the one next to the host.
///
/// ```
/// use adbms1818::{AdcMode, Chain, InputMask, const_ok, part::Adbms1818};
///
/// // Room for eight, three fitted, and only fourteen cells on the last.
/// let chain = Chain::<Adbms1818, 8>::new()
///     .with_devices(3)?
///     .with_inputs(2, const_ok!(InputMask::lowest(14)))?
///     .with_adc_mode(AdcMode::KHZ_3);
/// assert_eq!(chain.cell_count(), 50);
/// assert_eq!(chain.locate(36), Some((2, 1)));
/// # Ok::<(), adbms1818::OutOfRange<usize>>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Chain<P, const N: usize> {
    count: u8,
    pub(crate) retries: u8,
    pub(crate) reversed: bool,
    pub(crate) delays_inside: bool,
    pub(crate) mode: AdcMode<P>,
    /// How many times tWAKE one device needs to come out of sleep.
    pub(crate) wake_rounds: u16,
    pub(crate) bleed_settling_us: u32,
    pub(crate) filter_settling_us: u32,
    /// Four bits for each of the addressed parts.
    addresses: u64,
    pub(crate) thermistors: Option<(GpioSet, &'static Table, Supply)>,
    /// Empty beyond `count`.
    pub(crate) inputs: [InputMask; N],
}

impl<P: Part, const N: usize> Chain<P, N> {
    const ALL_INPUTS: InputMask = InputMask::from_bits((1 << P::CELLS) - 1);

    /// `N` devices with a cell on every input, measured at 7 kHz. Addressed parts are at 0, 1, 2…
    pub const fn new() -> Self {
        const { assert!(N >= 1 && N <= 32, "a chain has room for 1 to 32 devices") };
        const { assert!(N <= 16 || !P::SPEC.addressed, "a bus has 16 addresses") };
        Self {
            count: N as u8,
            retries: 3,
            reversed: false,
            delays_inside: false,
            mode: AdcMode::KHZ_7,
            wake_rounds: 1,
            bleed_settling_us: 1_000,
            filter_settling_us: 0,
            addresses: if P::SPEC.addressed { 0xFEDC_BA98_7654_3210 } else { 0 },
            thermistors: None,
            inputs: [Self::ALL_INPUTS; N],
        }
    }

    /// Sets how many devices are present.
    pub const fn with_devices(mut self, count: usize) -> Result<Self, OutOfRange<usize>> {
        if count == 0 || count > N {
            return Err(OutOfRange::new("the number of devices", count, 1, N));
        }
        let mut device = 0;
        while device < N {
            if device >= count {
                self.inputs[device] = InputMask::NONE;
            } else if device >= self.count as usize {
                self.inputs[device] = Self::ALL_INPUTS;
            }
            device += 1;
        }
        self.count = count as u8;
        Ok(self)
    }

    /// Sets which inputs of `device` carry a cell. The others are neither read nor bled.
    pub const fn with_inputs(
        mut self,
        device: usize,
        inputs: InputMask,
    ) -> Result<Self, OutOfRange<usize>> {
        if device >= self.device_count() {
            return Err(OutOfRange::new("the device index", device, 0, self.device_count() - 1));
        }
        let highest = match inputs.highest() {
            Some(input) => input as usize,
            None => 0,
        };
        if highest == 0 || highest > P::CELLS as usize {
            return Err(OutOfRange::new("the highest wired input", highest, 1, P::CELLS as usize));
        }
        self.inputs[device] = inputs;
        Ok(self)
    }

    /// Sets the ADC mode. The 14, 3, 2 and 1 kHz modes need a bit that `init` writes.
    #[must_use]
    pub const fn with_adc_mode(self, mode: AdcMode<P>) -> Self {
        Self { mode, ..self }
    }

    /// Sets how often a failed read, write or conversion is repeated. The default is 3.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// Sets how long one device takes to come out of sleep, up to 1 s / (`N` + 1): waking does not
    /// feed the watchdog of a device that is awake.
    ///
    /// The default of 400 µs holds for an NPN regulator with 1 µF. A buck regulator needs more.
    pub const fn with_wake_time(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        let max = Duration::from_micros(1_000_000 / (N as u64 + 1));
        if time.as_nanos() > max.as_nanos() {
            return Err(OutOfRange::new("the wake time", time, Duration::ZERO, max));
        }
        let rounds = time.subsec_nanos().div_ceil(WAKE_US * 1_000) as u16;
        Ok(Self { wake_rounds: if rounds == 0 { 1 } else { rounds }, ..self })
    }

    /// Sets how long a cell input takes to settle after its bleed is switched, up to 1 s. The
    /// default is 1 ms.
    pub const fn with_bleed_settling(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        match wait_us("the bleed settling time", time) {
            Ok(bleed_settling_us) => Ok(Self { bleed_settling_us, ..self }),
            Err(error) => Err(error),
        }
    }

    /// For input filters slower than 100 Ω and 10 nF: before each one-call cell measurement,
    /// converts one step and then waits `time`, which should be 6 RC. Up to 1 s; zero turns it off.
    pub const fn with_filter_settling(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        match wait_us("the filter settling time", time) {
            Ok(filter_settling_us) => Ok(Self { filter_settling_us, ..self }),
            Err(error) => Err(error),
        }
    }

    /// Makes the driver keep chip select's set-up and hold times, with `Operation::DelayNs`.
    ///
    /// Use it on a fast microcontroller, unless the SPI device keeps those times itself. It is off
    /// by default because a device made with `new_no_delay` panics on such an operation.
    #[must_use]
    pub const fn with_delays_inside(self, delays_inside: bool) -> Self {
        Self { delays_inside, ..self }
    }

    /// Declares thermistors on `gpios` of every device, for the `TemperatureMonitor` trait.
    ///
    /// They are numbered by device, and within a device by GPIO.
    #[must_use]
    pub const fn with_thermistors(
        self,
        gpios: &[Gpio<P>],
        table: &'static Table,
        supply: Supply,
    ) -> Self {
        Self { thermistors: Some((GpioSet::of(gpios), table, supply)), ..self }
    }

    /// How many devices are present.
    pub const fn device_count(&self) -> usize {
        // Never above N; saying so removes bounds checks.
        if (self.count as usize) < N { self.count as usize } else { N }
    }

    /// How many cells are wired.
    pub fn cell_count(&self) -> usize {
        self.inputs.iter().map(|inputs| inputs.count()).sum()
    }

    /// The inputs of `device` that carry a cell.
    pub fn inputs(&self, device: usize) -> InputMask {
        self.inputs.get(device).copied().unwrap_or_default()
    }

    /// The device and the input, counted from 1, of the cell with index `cell`.
    pub fn locate(&self, cell: usize) -> Option<(usize, u8)> {
        crate::results::wired(&self.inputs).nth(cell)
    }

    /// The ADC mode.
    pub const fn adc_mode(&self) -> AdcMode<P> {
        self.mode
    }

    pub(crate) const fn devices(&self) -> DeviceSet {
        DeviceSet(u32::MAX >> ((32 - self.device_count()) % 32))
    }

    pub(crate) const fn address(&self, device: usize) -> u8 {
        (self.addresses >> (device % 16 * 4)) as u8 & 0xF
    }
}

impl<P: Since6812, const N: usize> Chain<P, N> {
    /// For a host on port B of the top device. Devices and cells keep their numbers.
    ///
    /// Beyond a cut link, this reaches the devices that the usual direction does not: see
    /// [`Cells::or`](crate::Cells::or).
    #[must_use]
    pub const fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }
}

impl<P: Addressed, const N: usize> Chain<P, N> {
    /// Gives the address of each device, lowest cells first, and so how many are present.
    pub const fn with_addresses(self, addresses: &[u8]) -> Result<Self, AddressError> {
        let mut chain = match self.with_devices(addresses.len()) {
            Ok(chain) => chain,
            Err(error) => return Err(AddressError::OutOfRange(error)),
        };
        chain.addresses = 0;
        let (mut rest, mut seen) = (addresses, 0u16);
        while let [below @ .., address] = rest {
            if *address > 15 {
                let error = OutOfRange::new("an address", *address as usize, 0, 15);
                return Err(AddressError::OutOfRange(error));
            }
            if seen >> *address & 1 != 0 {
                return Err(AddressError::Duplicate(*address));
            }
            seen |= 1 << *address;
            chain.addresses = chain.addresses << 4 | *address as u64;
            rest = below;
        }
        Ok(chain)
    }
}

impl<P: Part, const N: usize> Default for Chain<P, N> {
    fn default() -> Self {
        Self::new()
    }
}
