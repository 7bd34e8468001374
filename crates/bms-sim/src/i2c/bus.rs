//! The test's handle to an I2C bus.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{RefCell, RefMut};
use core::fmt;
use core::time::Duration;

use super::wire::Seat;
use super::{Adapter, Cause, I2c, Target};
use crate::clock::Nanos;
use crate::fault::{BitErrors, Fault, Line, Schedule};
use crate::violation::ViolationLog;
use crate::{Clock, Violation, index};

/// The two wires between the host and its targets. Clones share them.
///
/// Transactions are numbered from 0 over all [`I2c`] handles together, and targets from 0 in the
/// order of [`attach`](Self::attach). Faults are injected as on a [`Link`](crate::isospi::Link).
#[derive(Clone)]
pub struct Bus {
    clock: Clock,
    violations: ViolationLog,
    state: Rc<RefCell<State>>,
}

#[derive(Default)]
pub(super) struct State {
    pub seats: Vec<Seat>,
    pub rate: u32,
    pub adapter: Adapter,
    pub mosi: Line,
    pub miso: Line,
    pub sda: Line,
    pub bit_errors: BitErrors,
    pub bytes: u64,
    pub bus_time: Nanos,
    pub log: Option<Vec<Frame>>,
    schedule: Schedule,
}

/// One transaction that reached the wire, as the host saw it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Its number.
    pub transaction: u64,
    /// When it began.
    pub time: Duration,
    /// The bytes of each message, starting with the address byte and its direction bit.
    pub messages: Vec<Vec<u8>>,
    /// The missing acknowledge that ended it early, if any.
    pub nack: Option<Cause>,
}

impl Bus {
    /// An empty bus at 100 kHz.
    pub fn new(clock: &Clock) -> Self {
        let state = Rc::new(RefCell::new(State { rate: 100_000, ..State::default() }));
        Self { clock: clock.clone(), violations: ViolationLog::default(), state }
    }

    /// Adds a target and returns its number, which faults and violations call its device.
    pub fn attach(&self, target: impl Target + 'static) -> usize {
        let seats = &mut self.state().seats;
        seats.push(Seat::new(Box::new(target)));
        seats.len() - 1
    }

    /// The host's end. Each driver on the bus can have its own.
    pub fn i2c(&self) -> I2c {
        I2c { bus: self.clone() }
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Sets the I2C clock rate.
    ///
    /// # Panics
    ///
    /// If it is zero.
    #[track_caller]
    pub fn set_rate(&self, hertz: u32) {
        assert!(hertz > 0, "the I2C clock rate must be above zero");
        self.state().rate = hertz;
    }

    /// Puts the limits of an adapter on every [`I2c`] of this bus.
    pub fn set_adapter(&self, adapter: Adapter) {
        self.state().adapter = adapter;
    }

    /// How many transactions have begun, failed ones included. It is the number of the next.
    pub fn transactions(&self) -> u64 {
        self.state().schedule.next()
    }

    /// How many bytes have been clocked, address bytes included.
    pub fn bytes(&self) -> u64 {
        self.state().bytes
    }

    /// How long transactions have occupied the bus in all.
    pub fn bus_time(&self) -> Duration {
        Duration::from_nanos(self.state().bus_time)
    }

    /// Starts or stops recording frames. It is off by default, as the record grows without limit.
    /// Stopping discards the record.
    pub fn set_recording(&self, recording: bool) {
        let log = &mut self.state().log;
        *log = recording.then(|| log.take().unwrap_or_default());
    }

    /// The frames recorded since the last call.
    pub fn take_frames(&self) -> Vec<Frame> {
        self.state().log.as_mut().map(core::mem::take).unwrap_or_default()
    }

    /// What the host did wrong to the bus and its monitors, oldest first. The first 32 are kept.
    pub fn violations(&self) -> Vec<Violation> {
        self.violations.to_vec()
    }

    /// Returns the [`violations`](Self::violations) and forgets them.
    pub fn take_violations(&self) -> Vec<Violation> {
        self.violations.take()
    }
}

/// Faults.
impl Bus {
    /// Makes `fault` strike the transaction with this number. Any number of faults can wait, also
    /// for the same transaction.
    ///
    /// # Panics
    ///
    /// If that transaction has begun already, or the fault names a device that does not exist.
    #[track_caller]
    pub fn inject(&self, transaction: u64, fault: Fault) {
        let devices = self.devices();
        self.state().schedule.add_fault(transaction, fault, devices);
    }

    /// Lets `skip` transactions pass, and makes `fault` strike the one after.
    ///
    /// # Panics
    ///
    /// If the fault names a device that does not exist.
    #[track_caller]
    pub fn inject_after(&self, skip: u64, fault: Fault) {
        self.inject(self.transactions().saturating_add(skip), fault);
    }

    /// Runs `action` just before the transaction with this number, ahead of its faults. It may use
    /// any handle and advance the clock.
    ///
    /// # Panics
    ///
    /// If that transaction has begun already.
    #[track_caller]
    pub fn hook(&self, transaction: u64, action: impl FnOnce() + 'static) {
        self.state().schedule.add_hook(transaction, Box::new(action));
    }

    /// Lets `skip` transactions pass, and runs `action` before the one after.
    pub fn hook_after(&self, skip: u64, action: impl FnOnce() + 'static) {
        self.hook(self.transactions().saturating_add(skip), action);
    }

    /// How many injected faults and hooks have not had their turn yet.
    pub fn pending_faults(&self) -> usize {
        self.state().schedule.pending()
    }

    /// Sets what lastingly becomes of the bytes that the host sends, address bytes included.
    pub fn set_mosi(&self, line: Line) {
        self.state().mosi = line;
    }

    /// Sets what lastingly becomes of the bytes that the host reads.
    pub fn set_miso(&self, line: Line) {
        self.state().miso = line;
    }

    /// Sets the lasting condition of the SDA wire, which carries both directions and the
    /// acknowledges.
    ///
    /// | Line | The host sees | The targets hear |
    /// |---|---|---|
    /// | `StuckLow` | every byte acknowledged, and 0x00 in every read | nothing |
    /// | `StuckHigh` | nothing acknowledged | nothing |
    /// | `Random` | random acknowledges and random bytes | random bytes |
    pub fn set_sda(&self, line: Line) {
        self.state().sda = line;
    }

    /// Flips each data bit, in each direction, with the probability `rate`. The same seed gives
    /// the same errors, and a rate of 0 turns them off. Address bytes are hit too; acknowledges
    /// are not.
    ///
    /// # Panics
    ///
    /// If the rate is not from 0 to 1.
    #[track_caller]
    pub fn set_bit_error_rate(&self, rate: f64, seed: u64) {
        self.state().bit_errors.set_rate(rate, seed);
    }

    /// Returns how many bits [`set_bit_error_rate`](Self::set_bit_error_rate) has flipped in all.
    pub fn flipped_bits(&self) -> u64 {
        self.state().bit_errors.flipped
    }

    /// Makes every transaction fail as with [`Fault::ErrorBefore`], or stops that.
    pub fn set_failing(&self, failing: bool) {
        self.state().schedule.failing = failing;
    }

    /// Takes one target off the wires. It keeps running.
    ///
    /// # Panics
    ///
    /// If there is no such device.
    #[track_caller]
    pub fn cut(&self, device: usize) {
        self.set_cut(device, true);
    }

    /// Undoes a [`cut`](Self::cut).
    ///
    /// # Panics
    ///
    /// If there is no such device.
    #[track_caller]
    pub fn mend(&self, device: usize) {
        self.set_cut(device, false);
    }

    /// Drops the faults and hooks that wait, mends the lines and cuts, and ends the bit errors.
    /// The adapter stays.
    pub fn clear_faults(&self) {
        let mut state = self.state();
        state.seats.iter_mut().for_each(|seat| seat.cut = false);
        state.schedule.clear();
        state.mosi = Line::Working;
        state.miso = Line::Working;
        state.sda = Line::Working;
        state.bit_errors.set_rate(0.0, 0);
    }
}

impl Bus {
    /// How many targets there are. It is the number of the next.
    pub(crate) fn devices(&self) -> usize {
        self.state().seats.len()
    }

    /// The log that the monitors on this bus write to.
    pub(crate) fn violation_log(&self) -> &ViolationLog {
        &self.violations
    }

    pub(super) fn state(&self) -> RefMut<'_, State> {
        self.state.borrow_mut()
    }

    /// Numbers a transaction, runs its hooks and applies the faults that come before its START.
    pub(super) fn begin(&self) -> (u64, Vec<Fault>) {
        let (number, faults, hooks) = self.state().schedule.begin();
        hooks.into_iter().for_each(|action| action());
        for fault in &faults {
            match *fault {
                Fault::Stall(time) => self.clock.advance(time),
                Fault::Reset { device } => self.state().seats[device].target.power_cycle(),
                _ => {}
            }
        }
        (number, faults)
    }

    #[track_caller]
    fn set_cut(&self, device: usize, cut: bool) {
        let device = index::from_zero("device", device, self.devices());
        self.state().seats[device].cut = cut;
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bus").field("transactions", &self.transactions()).finish_non_exhaustive()
    }
}
