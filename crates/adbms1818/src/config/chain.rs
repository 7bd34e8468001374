//! What the driver must know about the board.

use core::time::Duration;

use bms_core::OutOfRange;
use bms_core::string::InputMask;
use bms_core::thermistor::Table;

use super::{Gpio, GpioSet, Supply, wait_us};
use crate::part::{Addressed, Part, Since6812};
use crate::{AdcMode, DeviceSet};

/// tWAKE. The 300 µs in much vendor code is the LTC6804's figure.
const WAKE_US: u32 = 400;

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

    bms_core::chain_methods!(P::CELLS, WAKE_US);

    /// Sets the ADC mode. The 14, 3, 2 and 1 kHz modes need a bit that `init` writes.
    #[must_use]
    pub const fn with_adc_mode(self, mode: AdcMode<P>) -> Self {
        Self { mode, ..self }
    }

    /// For input filters slower than 100 Ω and 10 nF: before each one-call cell measurement,
    /// converts one step and then waits `time`, which should be 6 RC. Up to 1 s; zero turns it off.
    pub const fn with_filter_settling(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        match wait_us("the filter settling time", time) {
            Ok(filter_settling_us) => Ok(Self { filter_settling_us, ..self }),
            Err(error) => Err(error),
        }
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
        Self { thermistors: Some((Gpio::all_of(gpios), table, supply)), ..self }
    }

    /// The ADC mode.
    pub const fn adc_mode(&self) -> AdcMode<P> {
        self.mode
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
