//! Reaches the tidying code through a pointer that only the calls that can need it set, so that
//! firmware which only measures does not link it.

use embedded_hal::spi::ErrorType;

use super::{DelayNs, Monitor, SpiDevice};
use crate::error::BusFault;
use crate::part::Part;

type Tidy<M, SPI> = fn(&mut M) -> Result<(), BusFault<<SPI as ErrorType>::Error>>;

pub(super) struct Deferred<M, SPI: ErrorType>(Option<Tidy<M, SPI>>);

impl<M, SPI: ErrorType> Deferred<M, SPI> {
    pub const NONE: Self = Self(None);
}

impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    pub(super) fn enable_tidy(&mut self) {
        self.deferred = Deferred(Some(Self::tidy));
    }

    pub(super) fn tidy_if_enabled(&mut self) -> Result<(), BusFault<SPI::Error>> {
        self.deferred.0.map_or(Ok(()), |tidy| tidy(self))
    }
}
