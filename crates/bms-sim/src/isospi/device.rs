//! The host's end as an `SpiDevice`.

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};

use super::{End, Link};
use crate::fault::{BusError, Cause, Fault};

/// An `SpiDevice` on a simulated link, blocking and async.
///
/// Like a well set up SPI peripheral, it keeps the gap, set-up and hold times of chip select that
/// the chain needs. While it only reads, it sends zeros.
#[derive(Debug)]
pub struct Spi {
    pub(super) link: Link,
    pub(super) end: End,
    pub(super) keeps_times: bool,
}

impl Spi {
    /// The same device, but chip select moves with no time to spare. A driver has to add the
    /// times itself, or a [`Violation`](crate::Violation) is recorded.
    #[must_use]
    pub fn without_chip_select_times(self) -> Self {
        Self { keeps_times: false, ..self }
    }
}

impl ErrorType for Spi {
    type Error = BusError;
}

impl SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), BusError> {
        let (link, end) = (&self.link, self.end);
        let wait = |span| link.clock.advance_nanos(span);
        let keep = |span| wait(if self.keeps_times { span } else { 0 });

        let gap = link.state().adapter.next_gap();
        wait(gap);
        let (number, faults) = link.begin();
        if faults.contains(&Fault::ErrorBefore) {
            return Err(BusError(Cause::Injected));
        }
        let fails = faults.contains(&Fault::ErrorAfter);
        let (adapter, limits) = {
            let host = link.state();
            (host.adapter, host.limits)
        };

        let pulses = adapter.admit(operations)?;
        if pulses {
            let gap = link.state().wait_before_select(end);
            keep(gap);
            link.state().select(end, number, faults);
            keep(limits.setup);
        }
        for operation in operations {
            let gap = link.state().adapter.next_inner_gap();
            wait(gap);
            match operation {
                Operation::DelayNs(time) => wait(adapter.delay(*time)),
                data => link.transfer(end, data, adapter.longest_transfer()),
            }
        }
        if pulses {
            keep(limits.hold);
            link.state().deselect(end);
        }
        if fails { Err(BusError(Cause::Injected)) } else { Ok(()) }
    }
}

#[cfg(feature = "async")]
impl embedded_hal_async::spi::SpiDevice for Spi {
    async fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), BusError> {
        self.link.clock.clone().operation(|| SpiDevice::transaction(self, operations)).await
    }
}
