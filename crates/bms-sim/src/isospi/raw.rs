//! The host's end as an `SpiBus` and a chip-select pin.

use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, Operation, SpiBus};

use super::{End, Link};
use crate::fault::{BusError, Cause, Fault};

/// An `SpiBus` on a simulated link, blocking and async. It takes no time but that of its bits.
///
/// A transaction runs from a fall of its [`ChipSelect`] to the next rise. Under
/// [`Fault::ErrorBefore`] every transfer in it fails. An [`Adapter`](crate::fault::Adapter) does
/// not apply.
#[derive(Debug)]
pub struct RawBus {
    pub(super) link: Link,
    pub(super) end: End,
}

impl RawBus {
    fn run(&mut self, mut operation: Operation<'_, u8>) -> Result<(), BusError> {
        if self.link.state().faults(self.end).contains(&Fault::ErrorBefore) {
            return Err(BusError(Cause::Injected));
        }
        self.link.transfer(self.end, &mut operation, usize::MAX);
        Ok(())
    }
}

impl spi::ErrorType for RawBus {
    type Error = BusError;
}

impl SpiBus for RawBus {
    fn read(&mut self, words: &mut [u8]) -> Result<(), BusError> {
        self.run(Operation::Read(words))
    }

    fn write(&mut self, words: &[u8]) -> Result<(), BusError> {
        self.run(Operation::Write(words))
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), BusError> {
        self.run(Operation::Transfer(read, write))
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), BusError> {
        self.run(Operation::TransferInPlace(words))
    }

    fn flush(&mut self) -> Result<(), BusError> {
        Ok(())
    }
}

#[cfg(feature = "async")]
impl embedded_hal_async::spi::SpiBus for RawBus {
    async fn read(&mut self, words: &mut [u8]) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiBus::read(self, words)).await
    }

    async fn write(&mut self, words: &[u8]) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiBus::write(self, words)).await
    }

    async fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiBus::transfer(self, read, write)).await
    }

    async fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiBus::transfer_in_place(self, words)).await
    }

    async fn flush(&mut self) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiBus::flush(self)).await
    }
}

/// The chip-select pin of a [`RawBus`], high to begin with. It moves in no time.
///
/// Under [`Fault::ErrorAfter`] it rises and then reports the error.
#[derive(Debug)]
pub struct ChipSelect {
    pub(super) link: Link,
    pub(super) end: End,
}

impl digital::ErrorType for ChipSelect {
    type Error = BusError;
}

impl OutputPin for ChipSelect {
    fn set_low(&mut self) -> Result<(), BusError> {
        if !self.link.state().is_selected(self.end) {
            let (number, faults) = self.link.begin();
            self.link.state().select(self.end, number, faults);
        }
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), BusError> {
        if self.link.state().deselect(self.end).contains(&Fault::ErrorAfter) {
            return Err(BusError(Cause::Injected));
        }
        Ok(())
    }
}
