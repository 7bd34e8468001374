//! The driver's type and what every call shares.

use core::fmt;

use embedded_hal::spi::ErrorType;

use super::deferred::Deferred;
use super::transport::{Transport, Wake};
use super::{DelayNs, SpiDevice, flavour};
use crate::commands::Opcode;
use crate::error::BusFault;
use crate::image::{Image, Overlay};
use crate::job::Bank;
use crate::part::{self, Part};
use crate::state::{Owed, Thermal};
use crate::{Chain, DeviceSet, Error, LinkStats};
use bms_core::isospi::Health;

/// Up to `N` monitors of the part `P` on one SPI device. Name it through an alias such as
/// [`Adbms1818`].
///
/// Every call wakes the chain first, so any time may pass between calls. After 1.8 s without one,
/// though, the watchdog resets the configuration: see [`wait`](Self::wait) and
/// [`restore`](Self::restore).
///
/// # Failure and cancellation
///
/// A bus error ends a call at once, as does dropping an async call's future. The next call first
/// puts right what was left:
///
/// | Interrupted | The next call |
/// |---|---|
/// | a measurement | waits for the conversion to end, and unmutes if the measurement had muted |
/// | a write, or a diagnostic | does what [`restore`](Self::restore) does: the new settings apply, and **balancing ends** |
/// | an I2C or SPI transfer | ends the transfer |
///
/// When a device that may be bleeding misses a write, or is found bleeding against the host's
/// settings, **all balancing ends**. Each call tries that first until every device has confirmed it.
pub struct Monitor<P, SPI: ErrorType, D, const N: usize> {
    pub(super) link: Transport<P, SPI, D, N>,
    /// The longest that a running conversion should still take. Zero when none runs.
    pub(super) busy_us: u32,
    /// The conversion that `read_cells` or one of its kind may collect.
    pub(super) started: Option<Bank>,
    pub(super) started_health: Health<N>,
    pub(super) configured: bool,
    /// Every reference is known to be up.
    pub(super) reference_on: bool,
    /// Set from the first write that can turn a switch on until all are known to be off.
    pub(super) may_bleed: bool,
    pub(super) muted: bool,
    pub(super) timer_restartable: bool,
    pub(super) lost: DeviceSet,
    pub(super) thermal: Thermal,
    pub(super) owed: Owed,
    pub(super) deferred: Deferred<Self, SPI>,
    pub(super) overlay: Option<Overlay>,
    pub(super) images: [Image; N],
}

macro_rules! aliases {
    ($($part:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        pub type $part<SPI, D, const N: usize> = Monitor<part::$part, SPI, D, N>;
    )*};
}

aliases! {
    Adbms1818 "A daisy chain of ADBMS1818.",
    Ltc6813 "A daisy chain of LTC6813-1.",
    Ltc6812 "A daisy chain of LTC6812-1.",
    Ltc6811 "A daisy chain of LTC6811-1.",
    Ltc6811Addressed "LTC6811-2 in parallel on one bus.",
    Ltc6804 "A daisy chain of LTC6804-1.",
    Ltc6804Addressed "LTC6804-2 in parallel on one bus.",
}

impl<P: Part, SPI: ErrorType, D, const N: usize> Monitor<P, SPI, D, N> {
    /// Does no I/O. `spi` must be in mode 3 at 1 MHz or less, or in the mode of an LTC6820's straps.
    pub const fn new(spi: SPI, delay: D, chain: Chain<P, N>) -> Self {
        Self {
            link: Transport::new(spi, delay, chain),
            // A conversion may be left from before the host restarted, so the first call asks.
            busy_us: P::SPEC.polls as u32,
            started: None,
            started_health: Health::new(DeviceSet::NONE),
            configured: false,
            reference_on: false,
            may_bleed: false,
            muted: false,
            timer_restartable: false,
            lost: DeviceSet::NONE,
            thermal: Thermal::CLEAR,
            owed: Owed::NOTHING,
            deferred: Deferred::NONE,
            overlay: None,
            images: const { [Image::BLANK; N] },
        }
    }

    /// Gives back the SPI device and the delay. The chips keep their state, balancing included.
    pub fn release(self) -> (SPI, D) {
        (self.link.wire.spi, self.link.wire.delay)
    }

    /// The description of the board.
    pub const fn chain(&self) -> &Chain<P, N> {
        &self.link.chain
    }

    /// Returns the counts of errors and retries on the bus. This does no I/O.
    pub const fn link_stats(&self) -> LinkStats {
        self.link.wire.stats
    }

    pub(super) fn everyone(&self) -> Health<N> {
        Health::new(self.link.chain.devices())
    }

    pub(super) fn require_device(&self, device: usize) -> Result<(), Error<SPI::Error>> {
        let count = self.link.chain.device_count();
        if device < count {
            Ok(())
        } else {
            Err(Error::NoSuchDevice { device, count: count as u8 })
        }
    }

    pub(super) fn require_configured(&self) -> Result<(), Error<SPI::Error>> {
        if self.configured { Ok(()) } else { Err(Error::NotConfigured) }
    }

    /// An error for the lowest device that dropped out of a read of `command`.
    pub(super) fn all_read(
        &self,
        command: Opcode,
        health: &Health<N>,
    ) -> Result<(), Error<SPI::Error>> {
        health.of_all(self.link.chain.devices()).map_err(|invalid| Error::reading(command, invalid))
    }

    /// An error for the lowest device that dropped out of a verified write of `command`.
    pub(super) fn all_took(
        &self,
        command: Opcode,
        health: &Health<N>,
    ) -> Result<(), Error<SPI::Error>> {
        health.of_all(self.link.chain.devices()).map_err(|invalid| Error::writing(command, invalid))
    }
}

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// The start of every call: nothing is owed, and the ports are awake.
    pub(super) async fn begin(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.tidy_if_enabled().await?;
        self.link.wake(Wake::FromIdle).await
    }

    /// [`begin`](Self::begin), and no conversion runs.
    pub(super) async fn begin_idle(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.begin().await?;
        self.finish_conversion().await
    }
}

impl<P: Part, SPI: ErrorType, D, const N: usize> fmt::Debug for Monitor<P, SPI, D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(P::NAME)
            .field("chain", &self.link.chain)
            .field("configured", &self.configured)
            .field("needs_restore", &self.lost)
            .finish_non_exhaustive()
    }
}
