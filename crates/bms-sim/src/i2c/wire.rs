//! One transaction, byte by byte.
//!
//! No borrow of the bus is held while the clock moves, because the clock calls into the targets.

use alloc::boxed::Box;
use alloc::vec::Vec;

use embedded_hal::i2c::Operation;

use super::adapter::Message;
use super::{Adapter, Bus, Cause, Frame, Target};
use crate::ViolationKind;
use crate::clock::{Nanos, SECOND, nanos};
use crate::fault::{Fault, Line};

/// A target and its part in the transfer.
pub(super) struct Seat {
    pub target: Box<dyn Target>,
    pub cut: bool,
    role: Role,
    /// It has acknowledged an address since the last STOP.
    engaged: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Idle,
    Listening,
    Talking,
}

impl Seat {
    pub fn new(target: Box<dyn Target>) -> Self {
        Self { target, cut: false, role: Role::Idle, engaged: false }
    }
}

pub(super) struct Transfer<'a> {
    bus: &'a Bus,
    faults: &'a [Fault],
    adapter: Adapter,
    period: Nanos,
    /// SDA cannot move, so no target sees a START or a STOP.
    stuck: bool,
    /// How many bytes have been clocked.
    position: usize,
    record: Option<Vec<Vec<u8>>>,
}

impl<'a> Transfer<'a> {
    pub fn new(bus: &'a Bus, faults: &'a [Fault]) -> Self {
        let state = bus.state();
        let period = (SECOND / Nanos::from(state.rate)).max(1);
        let record = state.log.is_some().then(Vec::new);
        let stuck = matches!(state.sda, Line::StuckLow | Line::StuckHigh);
        Self { bus, faults, adapter: state.adapter, period, stuck, position: 0, record }
    }

    pub fn run(
        mut self,
        number: u64,
        address: u8,
        messages: &[Message],
        operations: &mut [Operation<'_>],
    ) -> Result<(), Cause> {
        let time = self.bus.clock().now();
        let outcome = messages.iter().enumerate().try_for_each(|(index, message)| {
            if index > 0 && self.adapter.no_repeated_start {
                self.stop();
            }
            self.start(address << 1 | u8::from(message.read))?;
            operations[message.operations.clone()].iter_mut().try_for_each(|part| self.data(part))
        });
        if outcome.is_ok() || !self.adapter.no_stop_after_nack {
            self.stop();
        }

        let mut state = self.bus.state();
        state.bus_time += nanos(self.bus.clock().now() - time);
        if let (Some(log), Some(messages)) = (&mut state.log, self.record) {
            log.push(Frame { transaction: number, time, messages, nack: outcome.err() });
        }
        outcome
    }

    fn start(&mut self, sent: u8) -> Result<(), Cause> {
        self.wait(self.adapter.message_delay() + self.period);
        if let Some(record) = &mut self.record {
            record.push(Vec::new());
        }
        let byte = self.send(sent);
        let role = if byte & 1 == 1 { Role::Talking } else { Role::Listening };

        let mut state = self.bus.state();
        let (rate, mut acknowledged) = (state.rate, false);
        for (device, seat) in state.seats.iter_mut().enumerate() {
            let hears = !self.stuck && !seat.cut && !self.is_lost(device);
            seat.role = Role::Idle;
            if hears && seat.target.start(byte >> 1, role == Role::Talking) {
                if !seat.engaged && rate > seat.target.max_rate() {
                    self.violate(device, ViolationKind::ClockTooFast);
                }
                (seat.role, seat.engaged, acknowledged) = (role, true, true);
            }
        }
        drop(state);
        self.end_byte(sent);
        if self.sees_acknowledge(acknowledged) { Ok(()) } else { Err(Cause::AddressNack) }
    }

    fn data(&mut self, operation: &mut Operation<'_>) -> Result<(), Cause> {
        match operation {
            Operation::Write(data) => data.iter().try_for_each(|&byte| self.write(byte)),
            Operation::Read(buffer) => {
                buffer.fill_with(|| self.read());
                Ok(())
            }
        }
    }

    fn write(&mut self, sent: u8) -> Result<(), Cause> {
        let byte = self.send(sent);
        let acknowledged = self.sees_acknowledge(self.deliver(byte));
        self.end_byte(sent);
        if acknowledged || self.adapter.no_data_nack { Ok(()) } else { Err(Cause::DataNack) }
    }

    fn read(&mut self) -> u8 {
        self.begin_byte();
        let mut byte = 0xFF;
        for seat in self.bus.state().seats.iter_mut().filter(|seat| seat.role == Role::Talking) {
            byte &= seat.target.read();
        }
        self.wait(8 * self.period);
        // Only a flipped direction bit leaves a listener here.
        self.deliver(byte);
        let received = self.carry(byte, true);
        self.end_byte(received);
        received
    }

    fn stop(&mut self) {
        self.wait(self.period);
        for seat in &mut self.bus.state().seats {
            seat.role = Role::Idle;
            if !self.stuck && core::mem::take(&mut seat.engaged) {
                seat.target.stop();
            }
        }
    }

    /// Clocks out eight bits, and returns them as they arrive.
    fn send(&mut self, byte: u8) -> u8 {
        self.begin_byte();
        self.wait(8 * self.period);
        self.carry(byte, false)
    }

    /// Returns a byte as it arrives at the other end of the wire.
    fn carry(&self, byte: u8, to_host: bool) -> u8 {
        let state = &mut *self.bus.state();
        let line = if to_host { &mut state.miso } else { &mut state.mosi };
        state.sda.carry(line.carry(byte) ^ self.flips(to_host) ^ state.bit_errors.next_mask())
    }

    /// Returns whether the host finds SDA low in the acknowledge bit.
    fn sees_acknowledge(&self, acknowledged: bool) -> bool {
        self.bus.state().sda.carry(u8::from(!acknowledged)) & 1 == 0
    }

    /// Gives a byte to every listener, and returns whether any acknowledges.
    fn deliver(&self, byte: u8) -> bool {
        let mut acknowledged = false;
        for seat in self.bus.state().seats.iter_mut().filter(|seat| seat.role == Role::Listening) {
            acknowledged |= seat.target.write(byte);
        }
        acknowledged
    }

    fn begin_byte(&self) {
        let gap = self.bus.state().adapter.next_inner_gap();
        self.wait(gap);
        for fault in self.faults {
            match *fault {
                Fault::StallInside { byte, time } if byte == self.position => {
                    self.wait(nanos(time))
                }
                _ => {}
            }
        }
    }

    /// Counts a byte, clocks its acknowledge bit and lets the targets stretch the clock.
    fn end_byte(&mut self, seen: u8) {
        self.position += 1;
        if let Some(message) = self.record.as_mut().and_then(|record| record.last_mut()) {
            message.push(seen);
        }
        self.wait(self.period);

        let mut state = self.bus.state();
        state.bytes += 1;
        let mut longest = 0;
        for (device, seat) in state.seats.iter_mut().enumerate() {
            let stretch = if seat.role == Role::Idle { 0 } else { nanos(seat.target.stretch()) };
            if stretch > 0 && self.adapter.no_stretching {
                seat.role = Role::Idle;
                self.violate(device, ViolationKind::StretchIgnored);
            } else {
                longest = longest.max(stretch);
            }
        }
        drop(state);
        self.wait(longest);
    }

    /// The bits of the present byte that faults invert.
    fn flips(&self, to_host: bool) -> u8 {
        self.faults.iter().fold(0, |mask, fault| match (*fault, to_host) {
            (Fault::FlipMosi { bit }, false) | (Fault::FlipMiso { bit }, true)
                if bit / 8 == self.position =>
            {
                mask ^ (0x80 >> (bit % 8))
            }
            _ => mask,
        })
    }

    fn is_lost(&self, target: usize) -> bool {
        self.faults.iter().any(|fault| match *fault {
            Fault::LostFrame => true,
            Fault::LostFrom { device } => target >= device,
            _ => false,
        })
    }

    fn violate(&self, device: usize, kind: ViolationKind) {
        self.bus.violation_log().record(self.bus.clock(), Some(device), kind);
    }

    fn wait(&self, span: Nanos) {
        self.bus.clock().advance_nanos(span);
    }
}
