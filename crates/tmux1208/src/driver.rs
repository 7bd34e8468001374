//! The driver. This file is compiled twice: blocking and async.

use core::time::Duration;

use embedded_hal::digital::OutputPin;

use super::{DelayNs, flavour};
use crate::{Address, Channel, Enable, Error, NoEnable, Pair};

/// The longest of tTRAN, tON and tOFF at any supply.
const SWITCHING_NS: u32 = 210;

/// A delay can be short by one tick of a 32,768 Hz timer.
const TICK_US: u32 = 31;

/// What drives the address inputs.
///
/// It is implemented for tuples of output pins, A0 first. Implement it yourself when the lines are
/// another chip's GPIOs; [`Multiplexer::lines`] then lends that chip back to you for measuring.
#[flavour(AFIT)]
pub trait AddressLines<const LINES: usize> {
    /// Why the lines could not be set.
    type Error;

    /// Sets the lines, A0 first. `true` is high.
    async fn set_levels(&mut self, levels: [bool; LINES]) -> Result<(), Self::Error>;
}

#[flavour(AFIT)]
impl<A0: OutputPin, A1: OutputPin<Error = A0::Error>> AddressLines<2> for (A0, A1) {
    type Error = A0::Error;

    async fn set_levels(&mut self, [a0, a1]: [bool; 2]) -> Result<(), A0::Error> {
        self.0.set_state(a0.into())?;
        self.1.set_state(a1.into())
    }
}

#[flavour(AFIT)]
impl<A0, A1, A2> AddressLines<3> for (A0, A1, A2)
where
    A0: OutputPin,
    A1: OutputPin<Error = A0::Error>,
    A2: OutputPin<Error = A0::Error>,
{
    type Error = A0::Error;

    async fn set_levels(&mut self, [a0, a1, a2]: [bool; 3]) -> Result<(), A0::Error> {
        (&mut self.0, &mut self.1).set_levels([a0, a1]).await?;
        self.2.set_state(a2.into())
    }
}

/// One 8:1 switch.
pub type Tmux1208<A, D, EN = NoEnable> = Multiplexer<Channel, 3, A, D, EN>;

/// Two 4:1 switches with a common address.
pub type Tmux1209<A, D, EN = NoEnable> = Multiplexer<Pair, 2, A, D, EN>;

/// A [`Tmux1208`] or [`Tmux1209`].
#[derive(Debug)]
pub struct Multiplexer<C, const LINES: usize, A, D, EN = NoEnable> {
    lines: A,
    delay: D,
    enable: EN,
    settling_us: u32,
    selected: Option<C>,
}

impl<C: Address<LINES>, const LINES: usize, A, D> Multiplexer<C, LINES, A, D> {
    /// A multiplexer with EN tied high, which waits `settling` after each switch. Does no I/O.
    ///
    /// The circuit sets that time, not the chip: see [`settling_time`](crate::settling_time).
    pub const fn new(lines: A, delay: D, settling: Duration) -> Self {
        let micros = settling.as_nanos().div_ceil(1_000);
        let settling_us = if micros > u32::MAX as u128 { u32::MAX } else { micros as u32 };
        Self { lines, delay, enable: NoEnable, settling_us, selected: None }
    }

    /// Adds the EN pin, so that switching passes through no other channel.
    pub fn with_enable<EN: OutputPin>(self, enable: EN) -> Multiplexer<C, LINES, A, D, EN> {
        let Self { lines, delay, settling_us, .. } = self;
        Multiplexer { lines, delay, enable, settling_us, selected: None }
    }
}

#[flavour]
impl<C, const LINES: usize, A, D, EN> Multiplexer<C, LINES, A, D, EN>
where
    C: Address<LINES>,
    A: AddressLines<LINES>,
    D: DelayNs,
    EN: Enable,
{
    /// Connects `channel` and waits until the output has settled.
    ///
    /// After an error, or if the future is dropped, no channel counts as selected until the next
    /// call succeeds.
    pub async fn select(&mut self, channel: C) -> Result<(), Error<A::Error, EN::Error>> {
        self.selected = None;
        self.enable.set(false).map_err(Error::Enable)?;
        self.delay.delay_ns(SWITCHING_NS).await;
        self.lines.set_levels(channel.levels()).await.map_err(Error::Address)?;
        self.delay.delay_ns(SWITCHING_NS).await;
        self.enable.set(true).map_err(Error::Enable)?;
        // The tick, rounded up, also covers the switch's own time.
        self.delay.delay_us(self.settling_us.saturating_add(TICK_US)).await;
        self.selected = Some(channel);
        Ok(())
    }

    /// The channel that was last connected and has settled. The chip has no read-back.
    pub fn selected(&self) -> Option<C> {
        self.selected
    }

    /// What drives the address lines, for when that is also the chip that measures.
    pub fn lines(&mut self) -> &mut A {
        &mut self.lines
    }

    /// Gives back the address lines, the delay and the EN pin.
    pub fn release(self) -> (A, D, EN) {
        (self.lines, self.delay, self.enable)
    }
}

impl<C, const LINES: usize, A, D, EN: OutputPin> Multiplexer<C, LINES, A, D, EN> {
    /// Disconnects every channel. The output floats, and still shows its last voltage.
    pub fn disable(&mut self) -> Result<(), EN::Error> {
        self.selected = None;
        self.enable.set_low()
    }
}
