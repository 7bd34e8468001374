//! The TMUX1208 and TMUX1209 analogue multiplexers.
//!
//! ```
//! use bms_sim::{Clock, Voltage, analog::Source, tmux::Mux};
//! use core::time::Duration;
//! use embedded_hal::digital::OutputPin;
//!
//! let clock = Clock::new();
//! let mux = Mux::tmux1208(&clock);
//! mux.connect(2, Voltage::from_volts(1));
//! mux.address_pin(1).set_high()?;
//! mux.enable_pin().set_high()?;
//! assert_eq!(mux.output().voltage(), Voltage::ZERO); // not settled yet
//! clock.advance(Duration::from_micros(10));
//! assert_eq!(mux.output().voltage(), Voltage::from_volts(1));
//! # Ok::<(), core::convert::Infallible>(())
//! ```

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::convert::Infallible;
use core::fmt;
use core::time::Duration;

use embedded_hal::digital::{ErrorType, OutputPin};

use crate::analog::Source;
use crate::clock::{MICROSECOND, Nanos, nanos};
use crate::{Clock, Resistance, Voltage, index};

/// How many connections the record holds.
const HISTORY: usize = 64;
/// The bit of EN among the logic inputs, above A0 to A2.
const ENABLE: u8 = 1 << 3;
const ON_RESISTANCE: Resistance = Resistance::from_ohms(5);

/// A multiplexer, with all its logic inputs low to begin with. Clones share the chip.
///
/// Channels are named by their address: channel 0 is the datasheet's S1. An output keeps its old
/// voltage while the chip is disabled, while nothing is connected to the channel, and until the
/// settling time after a change is over.
#[derive(Clone)]
pub struct Mux(Rc<RefCell<State>>);

struct State {
    clock: Clock,
    channels: usize,
    /// On a TMUX1209, bank A and then bank B.
    sources: [Option<Box<dyn Source>>; 8],
    inputs: u8,
    held: [Voltage; 2],
    changed: Nanos,
    settling: Nanos,
    history: VecDeque<u8>,
}

impl State {
    fn channel(&self) -> Option<usize> {
        (self.inputs & ENABLE != 0).then_some(usize::from(self.inputs) % self.channels)
    }

    fn source(&self, bank: usize) -> Option<&dyn Source> {
        self.sources.get(bank * self.channels + self.channel()?)?.as_deref()
    }

    fn output(&self, bank: usize) -> Voltage {
        match self.source(bank) {
            Some(source) if self.clock.nanos() - self.changed >= self.settling => source.voltage(),
            _ => self.held[bank],
        }
    }

    fn set_inputs(&mut self, mask: u8, levels: u8) {
        let inputs = self.inputs & !mask | levels & mask;
        if inputs == self.inputs {
            return;
        }
        self.held = [self.output(0), self.output(1)];
        self.inputs = inputs;
        self.changed = self.clock.nanos();
        if let Some(channel) = self.channel() {
            if self.history.len() == HISTORY {
                self.history.pop_front();
            }
            self.history.push_back(channel as u8);
        }
    }
}

impl Mux {
    /// One switch of eight channels.
    pub fn tmux1208(clock: &Clock) -> Self {
        Self::new(clock, 8)
    }

    /// Two switches, A and B, of four channels with a common address.
    pub fn tmux1209(clock: &Clock) -> Self {
        Self::new(clock, 4)
    }

    fn new(clock: &Clock, channels: usize) -> Self {
        Self(Rc::new(RefCell::new(State {
            clock: clock.clone(),
            channels,
            sources: Default::default(),
            inputs: 0,
            held: [Voltage::ZERO; 2],
            changed: 0,
            settling: 10 * MICROSECOND,
            history: VecDeque::new(),
        })))
    }

    /// Connects `source` to a channel (of bank A on a TMUX1209).
    ///
    /// # Panics
    ///
    /// If there is no such channel.
    #[track_caller]
    pub fn connect(&self, channel: usize, source: impl Source + 'static) {
        let state = &mut *self.0.borrow_mut();
        state.sources[index::from_zero("channel", channel, state.channels)] =
            Some(Box::new(source));
    }

    /// Connects `source` to a channel of bank B.
    ///
    /// # Panics
    ///
    /// On a TMUX1208, or if there is no such channel.
    #[track_caller]
    pub fn connect_b(&self, channel: usize, source: impl Source + 'static) {
        self.require_bank_b();
        self.0.borrow_mut().sources[4 + index::from_zero("channel", channel, 4)] =
            Some(Box::new(source));
    }

    /// Pin D, or DA on a TMUX1209.
    pub fn output(&self) -> Output {
        Output { mux: self.clone(), bank: 0 }
    }

    /// Pin DB.
    ///
    /// # Panics
    ///
    /// On a TMUX1208.
    #[track_caller]
    pub fn output_b(&self) -> Output {
        self.require_bank_b();
        Output { mux: self.clone(), bank: 1 }
    }

    /// The host's pin that drives A0, A1 or A2.
    ///
    /// # Panics
    ///
    /// If there is no such line.
    #[track_caller]
    pub fn address_pin(&self, line: usize) -> Pin {
        let line = index::from_zero("address line", line, self.address_lines());
        Pin { mux: self.clone(), mask: 1 << line }
    }

    /// The host's pin that drives EN, which is active high.
    pub fn enable_pin(&self) -> Pin {
        Pin { mux: self.clone(), mask: ENABLE }
    }

    /// Sets the time from a change of channel until the output shows it. The default is 10 µs.
    pub fn set_settling_time(&self, time: Duration) {
        self.0.borrow_mut().settling = nanos(time);
    }

    /// Ties EN high, as boards do that have no pin to spare for it.
    pub fn tie_enable_high(&self) {
        self.0.borrow_mut().set_inputs(ENABLE, ENABLE);
    }

    /// The channel that is connected now, or `None` while EN is low.
    pub fn channel(&self) -> Option<usize> {
        self.0.borrow().channel()
    }

    /// The channels that were connected since the last call, however briefly, oldest first.
    /// The last 64 are kept.
    pub fn take_history(&self) -> Vec<usize> {
        self.0.borrow_mut().history.drain(..).map(usize::from).collect()
    }

    pub(crate) fn address_lines(&self) -> usize {
        self.0.borrow().channels.ilog2() as usize
    }

    /// Changes the address, and EN if given, in one instant.
    pub(crate) fn drive(&self, address: u8, enable: Option<bool>) {
        let mask = if enable.is_some() { ENABLE | 7 } else { 7 };
        let enable = if enable == Some(true) { ENABLE } else { 0 };
        self.0.borrow_mut().set_inputs(mask, address | enable);
    }

    #[track_caller]
    fn require_bank_b(&self) {
        assert!(self.0.borrow().channels == 4, "a TMUX1208 has no bank B");
    }
}

impl fmt::Debug for Mux {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mux").field("channel", &self.channel()).finish_non_exhaustive()
    }
}

/// The common pin of a [`Mux`].
#[derive(Clone, Debug)]
pub struct Output {
    mux: Mux,
    bank: usize,
}

impl Source for Output {
    fn voltage(&self) -> Voltage {
        self.mux.0.borrow().output(self.bank)
    }

    fn resistance(&self) -> Resistance {
        let state = self.mux.0.borrow();
        state
            .source(self.bank)
            .map_or(Resistance::MAX, |source| source.resistance() + ON_RESISTANCE)
    }
}

/// An `OutputPin` wired to a logic input of a [`Mux`].
#[derive(Debug)]
pub struct Pin {
    mux: Mux,
    mask: u8,
}

impl ErrorType for Pin {
    type Error = Infallible;
}

impl OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.mux.0.borrow_mut().set_inputs(self.mask, 0);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.mux.0.borrow_mut().set_inputs(self.mask, self.mask);
        Ok(())
    }
}
