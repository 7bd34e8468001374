//! What the driver must know about the board.

use core::time::Duration;

use bms_core::OutOfRange;
use bms_core::isospi::{DeviceSet, GpioSet, Supply, wait_us};
use bms_core::string::InputMask;
use bms_core::thermistor::Table;

use super::Gpio;

/// tWAKE.
const WAKE_US: u32 = 500;

/// The board: up to `N` devices, from 1 to 32, and how they are wired.
///
/// Device 0 holds the lowest cells, and is the one next to the host.
///
/// ```
/// use adbms6830::{Chain, InputMask, const_ok};
///
/// // Room for eight, three fitted, and only fourteen cells on the last.
/// let chain = Chain::<8>::new().with_devices(3)?.with_inputs(2, const_ok!(InputMask::lowest(14)))?;
/// assert_eq!(chain.cell_count(), 46);
/// assert_eq!(chain.locate(32), Some((2, 1)));
/// # Ok::<(), adbms6830::OutOfRange<usize>>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Chain<const N: usize> {
    count: u8,
    pub(crate) retries: u8,
    pub(crate) reversed: bool,
    pub(crate) delays_inside: bool,
    /// How many times tWAKE one device needs to come out of sleep.
    pub(crate) wake_rounds: u16,
    pub(crate) bleed_settling_us: u32,
    /// Empty beyond `count`.
    pub(crate) inputs: [InputMask; N],
    pub(crate) thermistors: Option<(GpioSet, &'static Table, Supply)>,
}

impl<const N: usize> Chain<N> {
    /// `N` devices with a cell on every input.
    pub const fn new() -> Self {
        const { assert!(N >= 1 && N <= 32, "a chain has room for 1 to 32 devices") };
        Self {
            count: N as u8,
            retries: 3,
            reversed: false,
            delays_inside: false,
            wake_rounds: 1,
            bleed_settling_us: 1_000,
            inputs: [InputMask::from_bits(0xFFFF); N],
            thermistors: None,
        }
    }

    bms_core::chain_methods!(16, WAKE_US);

    /// Declares thermistors on `gpios` of every device, for the `TemperatureMonitor` trait.
    ///
    /// They are numbered by device, and within a device by GPIO.
    #[must_use]
    pub const fn with_thermistors(
        self,
        gpios: &[Gpio],
        table: &'static Table,
        supply: Supply,
    ) -> Self {
        Self { thermistors: Some((Gpio::all_of(gpios), table, supply)), ..self }
    }

    /// For a host on port B of the top device. Devices and cells keep their numbers.
    ///
    /// Beyond a cut link, this reaches the devices that the usual direction does not: see
    /// [`Cells::or`](crate::Cells::or).
    #[must_use]
    pub const fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }
}

impl<const N: usize> Default for Chain<N> {
    fn default() -> Self {
        Self::new()
    }
}
