//! The bridge, its two kinds of host connection, and its EN pin.

use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::ErrorType;

use crate::timing::{READY_NS, TICK_NS};
use crate::{Error, Link};

/// An LTC6820 in master mode, as an `SpiDevice`: blocking, and async with the feature `async`.
///
/// It has no clock, so it wakes the bridge for every transaction unless it knows that EN is high.
#[derive(Debug)]
pub struct Ltc6820<H, D, EN = NoEnable> {
    pub(crate) host: H,
    pub(crate) delay: D,
    pub(crate) link: Link,
    enable: EN,
    power: Power,
}

/// The host connection of [`Ltc6820::new`]: a bus and a chip-select pin.
#[derive(Debug)]
pub struct OnBus<B, CS> {
    pub(crate) bus: B,
    pub(crate) chip_select: CS,
    /// False at first, and after a transaction that failed or was cancelled.
    pub(crate) deselected: bool,
}

/// The host connection of [`Ltc6820::wrap`]: an existing `SpiDevice`.
#[derive(Debug)]
pub struct OnDevice<S> {
    pub(crate) device: S,
    pub(crate) delays_inside: bool,
}

/// Stands for an EN pin that the host does not drive.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoEnable;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Power {
    MayIdle,
    /// EN is high, but tREADY may not be over.
    Waking,
    Awake,
    /// EN is tied high at both ends.
    AlwaysAwake,
}

impl<B, CS, D> Ltc6820<OnBus<B, CS>, D> {
    /// On a bus of its own. Keeps the set-up, hold and gap times of `link`. Does no I/O.
    pub const fn new(bus: B, chip_select: CS, delay: D, link: Link) -> Self {
        let host = OnBus { bus, chip_select, deselected: false };
        Self { host, delay, link, enable: NoEnable, power: Power::MayIdle }
    }
}

impl<B, CS, D, EN> Ltc6820<OnBus<B, CS>, D, EN> {
    /// Gives back the bus, the chip-select pin, the delay and the EN pin.
    pub fn release(self) -> (B, CS, D, EN) {
        (self.host.bus, self.host.chip_select, self.delay, self.enable)
    }
}

impl<S, D> Ltc6820<OnDevice<S>, D> {
    /// On an existing `SpiDevice`, as on Linux or a shared bus. Does no I/O.
    ///
    /// Delays inside a transaction are on for [`Link::slave`] and off for [`Link::monitors`]: see
    /// [`with_delays_inside`](Self::with_delays_inside).
    pub const fn wrap(device: S, delay: D, link: Link) -> Self {
        let host = OnDevice { device, delays_inside: link.second_bridge };
        Self { host, delay, link, enable: NoEnable, power: Power::MayIdle }
    }
}

impl<S, D, EN> Ltc6820<OnDevice<S>, D, EN> {
    /// Chooses how a wrapped device is woken and timed. The gap between transactions is kept
    /// either way.
    ///
    /// | | Wake-up | Set-up and hold | Suits |
    /// |---|---|---|---|
    /// | `false` | a transaction of one 0xFF byte first, which an awake slave receives | left to the wrapped device | monitors on USB adapters, and devices made with `new_no_delay` |
    /// | `true` | a delay after chip select falls | kept with `Operation::DelayNs` | fast microcontrollers, a board's own spidev, and slaves that would act on a stray byte |
    #[must_use]
    pub const fn with_delays_inside(mut self, delays_inside: bool) -> Self {
        self.host.delays_inside = delays_inside;
        self
    }

    /// Gives back the device, the delay and the EN pin.
    pub fn release(self) -> (S, D, EN) {
        (self.host.device, self.delay, self.enable)
    }
}

impl<H, D> Ltc6820<H, D> {
    /// Adds the EN pin, for [`set_enabled`](Ltc6820::set_enabled). The pin is left as it is.
    pub fn with_enable<EN: OutputPin>(self, enable: EN) -> Ltc6820<H, D, EN> {
        let Self { host, delay, link, .. } = self;
        Ltc6820 { host, delay, link, enable, power: Power::MayIdle }
    }

    /// Declares that every LTC6820 on the link has EN tied high, so that none needs waking.
    #[must_use]
    pub const fn always_awake(mut self) -> Self {
        self.power = Power::AlwaysAwake;
        self
    }
}

impl<H, D, EN: OutputPin> Ltc6820<H, D, EN> {
    /// Drives EN. High keeps this bridge awake, which saves its wake-up and costs 2 to 5 mA.
    ///
    /// Low lets it idle between transactions. Neither keeps the monitors awake.
    pub fn set_enabled(&mut self, high: bool) -> Result<(), EN::Error> {
        self.power = Power::MayIdle;
        self.enable.set_state(high.into())?;
        if high {
            self.power = Power::Waking;
        }
        Ok(())
    }
}

impl<H, D, EN> Ltc6820<H, D, EN> {
    /// The link that the bridge was made for.
    pub const fn link(&self) -> Link {
        self.link
    }

    /// How long this bridge may need to wake once chip select falls.
    pub(crate) fn wake_ns(&self) -> u32 {
        match self.power {
            Power::MayIdle | Power::Waking => READY_NS + TICK_NS,
            Power::Awake | Power::AlwaysAwake => 0,
        }
    }

    pub(crate) fn far_bridge_may_idle(&self) -> bool {
        self.link.second_bridge && self.power != Power::AlwaysAwake
    }

    pub(crate) fn note_awake(&mut self) {
        if self.power == Power::Waking {
            self.power = Power::Awake;
        }
    }
}

impl<B: ErrorType, CS: digital::ErrorType, D, EN> ErrorType for Ltc6820<OnBus<B, CS>, D, EN> {
    type Error = Error<B::Error, CS::Error>;
}

impl<S: ErrorType, D, EN> ErrorType for Ltc6820<OnDevice<S>, D, EN> {
    type Error = Error<S::Error>;
}
