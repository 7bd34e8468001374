//! The driver's type and what every call shares.

use core::fmt;

use bms_core::isospi::{DeviceSet, Health, PerDevice};

use super::transport::{Transport, Wake};
use super::{DelayNs, SpiDevice, flavour};
use crate::commands::Opcode;
use crate::error::BusFault;
use crate::image::Image;
use crate::job::Job;
use crate::state::Owed;
use crate::{Chain, Config, Continuous, Error, LinkStats};

/// A daisy chain of up to `N` ADBMS6830B, ADES1830 or ADES1831 on one SPI device.
///
/// Every call wakes the chain first, so any time may pass between calls. After 1.8 s without one,
/// though, the watchdog resets the configuration: see [`wait`](Self::wait) and
/// [`restore`](Self::restore).
///
/// Each device counts the commands that it takes, and shows that count in every answer. The driver
/// counts along, repeats what a device has missed, and checks the configuration whenever the two
/// differ. [`missed_commands`](Self::missed_commands) tells how often that was.
///
/// # Failure and cancellation
///
/// A bus error ends a call at once, as does dropping an async call's future. The next call first
/// puts right what was left:
///
/// | Interrupted | The next call |
/// |---|---|
/// | a measurement | unmutes if the measurement had muted. The next measurement ends a snapshot, and resumes continuous mode |
/// | a write, or a diagnostic | does what [`restore`](Self::restore) does: the new settings apply, and **balancing ends** |
/// | an I2C or SPI transfer | ends the transfer |
///
/// When a device that may be bleeding misses a write, or is found bleeding against the host's
/// settings, **all balancing ends**. Each call tries that first until every device has confirmed it.
pub struct Adbms6830<SPI, D, const N: usize> {
    pub(super) link: Transport<SPI, D, N>,
    pub(super) images: [Image; N],
    pub(super) configured: bool,
    /// Every reference is known to be up.
    pub(super) reference_on: bool,
    /// Set from the first write that can turn a switch on until all are known to be off.
    pub(super) may_bleed: bool,
    pub(super) muted: bool,
    pub(super) timer_restartable: bool,
    pub(super) low_power: bool,
    /// The driver's own fault injection may have set the fault flags of these.
    pub(super) forced: DeviceSet,
    /// A check may have set the flags of their cells.
    pub(super) tested: DeviceSet,
    /// Their flags are from before `init`.
    pub(super) outdated: DeviceSet,
    pub(super) continuous: Option<Continuous>,
    /// The devices whose converters may not run as `continuous` says, or whose results may be frozen.
    pub(super) unsettled: DeviceSet,
    /// The conversion that `read_cells` or one of its kind may collect, and who has started it.
    pub(super) started: Option<(Job, Health<N>)>,
    pub(super) lost: DeviceSet,
    pub(super) overheated: DeviceSet,
    /// These were reset during the fault injection, so their THSD may be true or forced.
    pub(super) doubted: DeviceSet,
    pub(super) owed: Owed,
}

impl<SPI, D, const N: usize> Adbms6830<SPI, D, N> {
    /// Does no I/O. `spi` must be in mode 0 or 3 at 2 MHz or less. Behind an LTC6820 it must be in
    /// the mode of its straps, at 1 MHz or less.
    pub const fn new(spi: SPI, delay: D, chain: Chain<N>) -> Self {
        Self {
            // An earlier host may have left anything running.
            unsettled: chain.devices(),
            link: Transport::new(spi, delay, chain),
            images: const { [Image::new(&Config::new()); N] },
            configured: false,
            reference_on: false,
            may_bleed: false,
            muted: false,
            timer_restartable: false,
            low_power: false,
            forced: DeviceSet::NONE,
            tested: DeviceSet::NONE,
            outdated: DeviceSet::NONE,
            continuous: None,
            started: None,
            lost: DeviceSet::NONE,
            overheated: DeviceSet::NONE,
            doubted: DeviceSet::NONE,
            owed: Owed::NOTHING,
        }
    }

    /// Gives back the SPI device and the delay. The chips keep their state, balancing included.
    pub fn release(self) -> (SPI, D) {
        (self.link.wire.spi, self.link.wire.delay)
    }

    /// The description of the board.
    pub const fn chain(&self) -> &Chain<N> {
        &self.link.chain
    }

    /// Returns the counts of errors and retries on the bus. This does no I/O.
    pub const fn link_stats(&self) -> LinkStats {
        self.link.wire.stats
    }

    /// For each device, how often its command counter has differed from the driver's: a command was
    /// lost on the way, or the device was reset. A rising number tells of a poor link.
    pub fn missed_commands(&self) -> PerDevice<u16, N> {
        self.per_device(|device| self.link.counters[device].slips)
    }

    pub(super) fn per_device<T>(&self, item: impl FnMut(usize) -> T) -> PerDevice<T, N> {
        PerDevice::from_fn(self.link.chain.device_count(), item)
    }

    pub(super) fn everyone(&self) -> Health<N> {
        Health::new(self.link.chain.devices())
    }

    pub(super) fn require_device<E>(&self, device: usize) -> Result<(), Error<E>> {
        let count = self.link.chain.device_count();
        (device < count).then_some(()).ok_or(Error::NoSuchDevice { device, count: count as u8 })
    }

    pub(super) fn require_configured<E>(&self) -> Result<(), Error<E>> {
        self.configured.then_some(()).ok_or(Error::NotConfigured)
    }

    /// An error for the lowest device that dropped out during `command`.
    pub(super) fn all_did<E>(&self, command: Opcode, health: &Health<N>) -> Result<(), Error<E>> {
        health.of_all(self.link.chain.devices()).map_err(|invalid| Error::at(command, invalid))
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// The start of every call: the ports are awake, the counters known, and nothing is owed.
    pub(super) async fn connect(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.link.wake(if self.low_power { Wake::FromSleep } else { Wake::FromIdle }).await?;
        let unknown = self.link.chain.devices().without(self.link.known);
        if !unknown.is_empty() {
            self.link.sync(&mut Health::new(unknown)).await?;
        }
        self.tidy().await
    }

    /// [`connect`](Self::connect) for what the chips refuse in low-power monitoring.
    pub(super) async fn begin(&mut self) -> Result<(), Error<SPI::Error>> {
        self.connect().await?;
        if self.low_power { Err(Error::LowPower) } else { Ok(()) }
    }
}

impl<SPI, D, const N: usize> fmt::Debug for Adbms6830<SPI, D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Adbms6830")
            .field("chain", &self.link.chain)
            .field("configured", &self.configured)
            .field("continuous", &self.continuous)
            .field("needs_restore", &self.lost)
            .finish_non_exhaustive()
    }
}
