//! The host's end as an embedded-hal `I2c`.

use embedded_hal::i2c::{self, ErrorType, Operation};

use super::wire::Transfer;
use super::{Bus, Cause, Error};
use crate::fault::Fault;

/// An embedded-hal `I2c` on a simulated [`Bus`], blocking and async. Clones share the bus.
#[derive(Clone, Debug)]
pub struct I2c {
    pub(super) bus: Bus,
}

impl ErrorType for I2c {
    type Error = Error;
}

impl i2c::I2c for I2c {
    fn transaction(&mut self, address: u8, operations: &mut [Operation<'_>]) -> Result<(), Error> {
        let bus = &self.bus;
        let gap = bus.state().adapter.next_gap();
        bus.clock().advance_nanos(gap);
        let (number, faults) = bus.begin();
        let adapter = bus.state().adapter;
        let report = |cause| adapter.report(cause, number);

        if faults.contains(&Fault::ErrorBefore) {
            return Err(report(Cause::Injected));
        }
        if address > 0x7F {
            return Err(report(Cause::InvalidAddress));
        }
        let messages = adapter.admit(operations).map_err(report)?;
        let outcome = match messages.is_empty() {
            true => Ok(()),
            false => Transfer::new(bus, &faults).run(number, address, &messages, operations),
        };
        if faults.contains(&Fault::ErrorAfter) {
            return Err(report(Cause::Injected));
        }
        outcome.map_err(report)
    }
}

#[cfg(feature = "async")]
impl embedded_hal_async::i2c::I2c for I2c {
    async fn transaction(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Error> {
        let clock = self.bus.clock().clone();
        clock.operation(|| i2c::I2c::transaction(self, address, operations)).await
    }
}
