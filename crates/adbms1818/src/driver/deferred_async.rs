//! The async twin of `deferred_blocking.rs`. A future cannot go behind a function pointer.

use core::marker::PhantomData;

use super::{DelayNs, Monitor, SpiDevice};
use crate::error::BusFault;
use crate::part::Part;

pub(super) struct Deferred<M, SPI>(bool, PhantomData<fn(M, SPI)>);

impl<M, SPI> Deferred<M, SPI> {
    pub const NONE: Self = Self(false, PhantomData);
}

impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    pub(super) fn enable_tidy(&mut self) {
        self.deferred.0 = true;
    }

    pub(super) async fn tidy_if_enabled(&mut self) -> Result<(), BusFault<SPI::Error>> {
        if self.deferred.0 { self.tidy().await } else { Ok(()) }
    }
}
