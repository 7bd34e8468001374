//! The test's handle to a link.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{RefCell, RefMut};
use core::fmt;
use core::time::Duration;

use embedded_hal::spi::Operation;

use super::host::Host;
use super::{ChipSelect, EnablePin, End, Network, Node, RawBus, Setup, Spi, Target};
use crate::clock::nanos;
use crate::fault::{Adapter, Fault, Line};
use crate::violation::ViolationLog;
use crate::{Clock, index};

/// The wires between the host and a chain. Clones share them.
///
/// Transactions are numbered from 0, over both ends together. To sweep a fault over an operation,
/// count the transactions of a clean run, then repeat it with the fault at each:
///
/// ```
/// use bms_sim::fault::Fault;
/// use bms_sim::ltc681x::{Chain, Variant};
/// use embedded_hal::spi::SpiDevice;
///
/// let operation = |chain: &Chain| (0..3).try_for_each(|_| chain.spi().write(&[0xFF]));
///
/// let clean = Chain::new(Variant::Adbms1818, 2);
/// operation(&clean).unwrap();
/// for transaction in 0..clean.link().transactions() {
///     let chain = Chain::new(Variant::Adbms1818, 2);
///     chain.link().inject(transaction, Fault::ErrorBefore);
///     assert!(operation(&chain).is_err());
/// }
/// ```
#[derive(Clone)]
pub struct Link {
    pub(super) clock: Clock,
    host: Rc<RefCell<Host>>,
}

/// One pulse of chip select, as the host saw it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Its number.
    pub transaction: u64,
    /// When chip select fell.
    pub time: Duration,
    /// Where the host sat.
    pub end: End,
    /// The bytes that the host sent.
    pub mosi: Vec<u8>,
    /// The bytes that it received.
    pub miso: Vec<u8>,
}

impl Link {
    /// Sets the SPI clock rate. The default is 1 MHz.
    ///
    /// # Panics
    ///
    /// If it is zero.
    #[track_caller]
    pub fn set_rate(&self, hertz: u32) {
        assert!(hertz > 0, "the SPI clock rate must be above zero");
        self.state().set_rate(hertz);
    }

    /// Puts the limits of an adapter on every [`Spi`] of this link.
    pub fn set_adapter(&self, adapter: Adapter) {
        self.state().adapter = adapter;
    }

    /// How many transactions have begun, failed ones included. It is the number of the next.
    pub fn transactions(&self) -> u64 {
        self.state().schedule.next()
    }

    /// How many bytes have been clocked.
    pub fn bytes(&self) -> u64 {
        self.state().bytes
    }

    /// How long chip select has been low in all.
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

    /// Sets the lasting condition of the line to the chips.
    pub fn set_mosi(&self, line: Line) {
        self.state().mosi = line;
    }

    /// Sets the lasting condition of the line to the host.
    pub fn set_miso(&self, line: Line) {
        self.state().miso = line;
    }

    /// Flips each data bit, in each direction, with the probability `rate`. The same seed gives
    /// the same errors, and a rate of 0 turns them off.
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

    /// Cuts the cable below a device: 0 is the host's own, and the number of devices is the one to
    /// a host at the top.
    ///
    /// # Panics
    ///
    /// If there is no such cable.
    #[track_caller]
    pub fn cut(&self, below: usize) {
        self.set_cut(below, true);
    }

    /// Undoes a [`cut`](Self::cut).
    ///
    /// # Panics
    ///
    /// If there is no such cable.
    #[track_caller]
    pub fn mend(&self, below: usize) {
        self.set_cut(below, false);
    }

    /// Drops the faults and hooks that wait, mends the lines and cables, and ends the bit errors.
    /// The adapter stays.
    pub fn clear_faults(&self) {
        (0..=self.devices()).for_each(|below| self.mend(below));
        let mut host = self.state();
        host.schedule.clear();
        host.mosi = Line::Working;
        host.miso = Line::Working;
        host.bit_errors.set_rate(0.0, 0);
    }

    /// The EN pin of the LTC6820 at one end.
    ///
    /// # Panics
    ///
    /// If there is no LTC6820 there.
    #[track_caller]
    pub fn enable_pin(&self, end: End) -> EnablePin {
        assert!(self.state().has_bridge(end), "this chain was built without an LTC6820");
        EnablePin { link: self.clone(), end }
    }

    pub(crate) fn new<D: Node + 'static>(
        clock: &Clock,
        violations: &ViolationLog,
        network: &Rc<RefCell<Network<D>>>,
        setup: Setup,
    ) -> Self {
        clock.attach(network.clone());
        Self::to_target(clock, violations, network.clone(), setup)
    }

    pub(crate) fn to_target(
        clock: &Clock,
        violations: &ViolationLog,
        target: Rc<RefCell<dyn Target>>,
        setup: Setup,
    ) -> Self {
        let host = Rc::new(RefCell::new(Host::new(clock, violations, target, setup)));
        clock.attach(host.clone());
        Self { clock: clock.clone(), host }
    }

    pub(crate) fn spi(&self, end: End) -> Spi {
        Spi { link: self.clone(), end, keeps_times: true }
    }

    pub(crate) fn raw_bus(&self, end: End) -> (RawBus, ChipSelect) {
        (RawBus { link: self.clone(), end }, ChipSelect { link: self.clone(), end })
    }

    pub(super) fn state(&self) -> RefMut<'_, Host> {
        self.host.borrow_mut()
    }

    fn devices(&self) -> usize {
        self.state().target.borrow().len()
    }

    #[track_caller]
    fn set_cut(&self, below: usize, cut: bool) {
        let below = index::from_zero("cable", below, self.devices() + 1);
        self.state().target.borrow_mut().set_cut(below, cut);
    }

    /// Numbers a transaction, runs its hooks and applies the faults that come before its frame.
    pub(super) fn begin(&self) -> (u64, Vec<Fault>) {
        let (number, faults, hooks) = self.state().schedule.begin();
        hooks.into_iter().for_each(|action| action());
        for fault in &faults {
            match *fault {
                Fault::Stall(time) => self.clock.advance(time),
                Fault::Reset { device } => self.state().target.borrow_mut().power_cycle(device),
                _ => {}
            }
        }
        (number, faults)
    }

    /// Clocks the data of one operation, but no more than `limit` bytes.
    pub(super) fn transfer(&self, end: End, operation: &mut Operation<'_, u8>, limit: usize) {
        let (read, write): (&mut [u8], &[u8]) = match operation {
            Operation::Read(read) => (read, &[]),
            Operation::Write(write) => (&mut [], write),
            Operation::Transfer(read, write) => (read, write),
            Operation::TransferInPlace(both) => {
                for byte in both.iter_mut().take(limit) {
                    *byte = self.clock_byte(end, *byte);
                }
                return;
            }
            Operation::DelayNs(_) => return,
        };
        for i in 0..read.len().max(write.len()).min(limit) {
            // What is sent while reading is up to the bus. Linux sends zeros.
            let received = self.clock_byte(end, write.get(i).copied().unwrap_or(0x00));
            if let Some(byte) = read.get_mut(i) {
                *byte = received;
            }
        }
    }

    fn clock_byte(&self, end: End, byte: u8) -> u8 {
        let host = self.state();
        let mut span = 8 * host.period;
        for fault in host.faults(end) {
            match *fault {
                Fault::StallInside { byte, time } if byte == host.position(end) => {
                    span = span.saturating_add(nanos(time));
                }
                _ => {}
            }
        }
        drop(host);
        self.clock.advance_nanos(span);
        self.state().exchange(end, byte)
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").field("transactions", &self.transactions()).finish_non_exhaustive()
    }
}
