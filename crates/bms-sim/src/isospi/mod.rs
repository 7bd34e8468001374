//! The SPI or isoSPI link between a host and a chain of monitors.
//!
//! A chain hands out the host's end as an [`Spi`] device, or as a [`RawBus`] with its
//! [`ChipSelect`]. Its [`Link`] sets the clock rate, injects faults and counts traffic. A
//! single chip on plain SPI, such as a [BQ769x2](crate::bq769x2), is a chain of one.

mod bridge;
mod device;
mod host;
mod link;
mod network;
mod port;
mod raw;

pub use bridge::EnablePin;
pub use device::Spi;
pub(crate) use host::{Limits, Setup};
pub use link::{Frame, Link};
pub(crate) use network::{Network, Node, Seat, Target, Topology};
pub(crate) use port::Port;
pub use raw::{ChipSelect, RawBus};

/// The end of a chain at which a host sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Port A of device 0, the usual place.
    Bottom,
    /// Port B of the last device, on parts with reversible isoSPI.
    Top,
}

/// Where in their datasheet ranges the idle timers (tIDLE) and the watchdog (tSLEEP) lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timeouts {
    /// The minimum, which is the worst case for a host that wants to keep the chips awake.
    #[default]
    Shortest,
    /// The typical value.
    Typical,
    /// The maximum, which is the worst case for a host that waits for them to sleep.
    Longest,
}

impl Timeouts {
    /// Chooses among a minimum, a typical value and a maximum.
    pub(crate) fn pick(self, range: [crate::clock::Nanos; 3]) -> crate::clock::Nanos {
        range[self as usize]
    }
}
