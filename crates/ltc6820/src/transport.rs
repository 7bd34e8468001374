//! The transactions. This file is compiled twice: blocking and async.

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::Operation;

use super::{DelayNs, SpiBus, SpiDevice, flavour};
use crate::timing::{READY_NS, TICK_NS};
use crate::{Error, Ltc6820, OnBus, OnDevice};

/// After a wake pulse, two bridges wake one after the other.
const BOTH_READY_NS: u32 = 2 * READY_NS + TICK_NS;

/// The user's operations, and a delay on either side.
const MAX_OPERATIONS: usize = 14 + 2;

#[flavour(AFIT)]
impl<B: SpiBus, CS: OutputPin, D: DelayNs, EN> SpiDevice for Ltc6820<OnBus<B, CS>, D, EN> {
    /// Chip select rises after a failure too. If the future is dropped, it stays low until the
    /// next transaction, which first ends the broken frame.
    async fn transaction(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Self::Error> {
        if !self.host.deselected {
            end_frame(self).await?;
        }
        if self.far_bridge_may_idle() {
            frame(self, &mut []).await?;
            self.delay.delay_ns(BOTH_READY_NS).await;
        }
        frame(self, operations).await
    }
}

#[flavour]
async fn frame<B: SpiBus, CS: OutputPin, D: DelayNs, EN>(
    bridge: &mut Ltc6820<OnBus<B, CS>, D, EN>,
    operations: &mut [Operation<'_, u8>],
) -> Result<(), Error<B::Error, CS::Error>> {
    bridge.host.deselected = false;
    bridge.host.chip_select.set_low().map_err(Error::ChipSelect)?;
    // An idle bridge passes on the falling chip select only once it is ready.
    bridge.delay.delay_ns(bridge.wake_ns() + bridge.link.setup_ns()).await;
    bridge.note_awake();
    let sent = send(&mut bridge.host.bus, &mut bridge.delay, operations).await;
    let ended = end_frame(bridge).await;
    sent.map_err(Error::Bus).and(ended)
}

#[flavour]
async fn send<B: SpiBus>(
    bus: &mut B,
    delay: &mut impl DelayNs,
    operations: &mut [Operation<'_, u8>],
) -> Result<(), B::Error> {
    for operation in operations {
        match operation {
            Operation::Read(bytes) => bus.read(bytes).await?,
            Operation::Write(bytes) => bus.write(bytes).await?,
            Operation::Transfer(read, write) => bus.transfer(read, write).await?,
            Operation::TransferInPlace(bytes) => bus.transfer_in_place(bytes).await?,
            Operation::DelayNs(ns) => {
                bus.flush().await?;
                delay.delay_ns(*ns).await;
            }
        }
    }
    Ok(())
}

#[flavour]
async fn end_frame<B: SpiBus, CS: OutputPin, D: DelayNs, EN>(
    bridge: &mut Ltc6820<OnBus<B, CS>, D, EN>,
) -> Result<(), Error<B::Error, CS::Error>> {
    let flushed = bridge.host.bus.flush().await;
    bridge.delay.delay_ns(bridge.link.hold_ns()).await;
    let raised = bridge.host.chip_select.set_high();
    bridge.delay.delay_ns(bridge.link.gap_ns()).await;
    bridge.host.deselected = raised.is_ok();
    flushed.map_err(Error::Bus).and(raised.map_err(Error::ChipSelect))
}

#[flavour(AFIT)]
impl<S: SpiDevice, D: DelayNs, EN> SpiDevice for Ltc6820<OnDevice<S>, D, EN> {
    /// If the future is dropped, chip select is left as the wrapped device leaves it.
    async fn transaction(
        &mut self,
        operations: &mut [Operation<'_, u8>],
    ) -> Result<(), Self::Error> {
        // The gap comes first, so that it also follows a transaction that failed or was cancelled.
        self.delay.delay_ns(self.link.gap_ns()).await;
        if !self.host.delays_inside {
            if self.wake_ns() > 0 || self.far_bridge_may_idle() {
                // A constant would be in flash, which DMA cannot always read.
                let pulse = [0xFF];
                self.host.device.write(&pulse).await.map_err(Error::Bus)?;
                self.delay.delay_ns(BOTH_READY_NS).await;
                self.note_awake();
            }
            return self.host.device.transaction(operations).await.map_err(Error::Bus);
        }

        let setup_ns = whole_microseconds(self.wake_ns() + self.link.setup_ns());
        let hold_ns = whole_microseconds(self.link.hold_ns());
        let mut all = [const { Operation::DelayNs(0) }; MAX_OPERATIONS];
        let Some(padded) = pad(&mut all, setup_ns, operations, hold_ns) else {
            return Err(Error::TooManyOperations);
        };
        if self.far_bridge_may_idle() {
            let pulse = &mut [Operation::DelayNs(setup_ns)];
            self.host.device.transaction(pulse).await.map_err(Error::Bus)?;
            self.delay.delay_ns(BOTH_READY_NS).await;
        }
        self.host.device.transaction(padded).await.map_err(Error::Bus)?;
        self.note_awake();
        Ok(())
    }
}

/// Linux rounds delays inside a transaction down to microseconds, so round them up first.
fn whole_microseconds(ns: u32) -> u32 {
    ns.div_ceil(1_000) * 1_000
}

/// `operations` between two delays, if there is room.
fn pad<'a, 'b>(
    room: &'a mut [Operation<'b, u8>],
    before_ns: u32,
    operations: &'b mut [Operation<'_, u8>],
    after_ns: u32,
) -> Option<&'a mut [Operation<'b, u8>]> {
    let padded = room.get_mut(..operations.len() + 2)?;
    let [first, middle @ .., last] = padded else { return None };
    (*first, *last) = (Operation::DelayNs(before_ns), Operation::DelayNs(after_ns));
    for (slot, operation) in middle.iter_mut().zip(operations) {
        *slot = match operation {
            Operation::Read(bytes) => Operation::Read(bytes),
            Operation::Write(bytes) => Operation::Write(bytes),
            Operation::Transfer(read, write) => Operation::Transfer(read, write),
            Operation::TransferInPlace(bytes) => Operation::TransferInPlace(bytes),
            Operation::DelayNs(ns) => Operation::DelayNs(*ns),
        };
    }
    Some(padded)
}
