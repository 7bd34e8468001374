//! A 16-bit I2C I/O expander of the PCA9555 kind.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;
use core::time::Duration;

use super::I2cPeripheral;
use crate::{Clock, index};

const PINS: usize = 16;

// The register pairs.
const INPUT: usize = 0;
const OUTPUT: usize = 1;
const POLARITY: usize = 2;
const DIRECTION: usize = 3;
const POWER_UP: [u16; 4] = [0x0000, 0xFFFF, 0x0000, 0xFFFF];

/// An I/O expander with the registers of the PCA9555, TCA9555 and TCA9535. Clones share the chip.
///
/// Pins count from 0, with port 1 as 8 to 15; in a mask, bit 0 is pin 0. At power-up all are
/// inputs, and the output latches hold ones. Each byte takes effect as it is acknowledged, so a
/// write of both ports passes through a state that is half old and half new. A register number
/// above 7 is not acknowledged. It takes 400 kHz and has its own supply. INT is not modelled.
///
/// ```
/// use bms_sim::{Clock, i2c::Bus, peripheral::Expander};
/// use embedded_hal::i2c::I2c;
///
/// let bus = Bus::new(&Clock::new());
/// let expander = Expander::new(bus.clock(), 0x20);
/// expander.set_pull_ups(0x0000); // the board holds its switches open
/// expander.set_recording(true);
/// bus.attach(expander.clone());
///
/// bus.i2c().write(0x20, &[0x06, 0x00, 0x00])?; // outputs, before the latches were cleared
/// let levels: Vec<u16> = expander.take_changes().iter().map(|change| change.levels).collect();
/// assert_eq!(levels, [0x00FF, 0xFFFF]);
/// # Ok::<(), bms_sim::i2c::Error>(())
/// ```
#[derive(Clone)]
pub struct Expander(Rc<Shared>);

/// The pins of an [`Expander`] just after a level or a direction changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PinChange {
    /// When, on the [`Clock`].
    pub time: Duration,
    /// The pins that are high.
    pub levels: u16,
    /// The pins that are outputs.
    pub outputs: u16,
}

type Hook = Box<dyn FnMut(PinChange)>;

struct Shared {
    clock: Clock,
    address: u8,
    state: RefCell<State>,
    /// Apart from the state, so that a hook can look at the expander.
    hooks: RefCell<Vec<Hook>>,
}

struct State {
    pairs: [u16; 4],
    pointer: u8,
    transfer: Transfer,
    connected: bool,
    pull_ups: u16,
    forced_high: u16,
    forced_low: u16,
    log: Option<Vec<PinChange>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Transfer {
    None,
    /// The next byte written is a register's number.
    Opened,
    Data,
}

impl State {
    fn outputs(&self) -> u16 {
        !self.pairs[DIRECTION]
    }

    fn levels(&self) -> u16 {
        let own = (self.pairs[OUTPUT] & self.outputs()) | (self.pull_ups & !self.outputs());
        (own | self.forced_high) & !self.forced_low
    }

    fn register(&self, number: usize) -> u8 {
        let pair = match number / 2 {
            INPUT => self.levels() ^ self.pairs[POLARITY],
            pair => self.pairs[pair],
        };
        pair.to_le_bytes()[number % 2]
    }

    /// Returns the register that is pointed at, and moves on to the other one of its pair.
    fn advance(&mut self) -> usize {
        self.pointer ^= 1;
        usize::from(self.pointer ^ 1)
    }

    fn write(&mut self, byte: u8) -> bool {
        match self.transfer {
            Transfer::Opened if byte < 8 => (self.pointer, self.transfer) = (byte, Transfer::Data),
            Transfer::Data => {
                let number = self.advance();
                let mut bytes = self.pairs[number / 2].to_le_bytes();
                bytes[number % 2] = byte;
                self.pairs[number / 2] = u16::from_le_bytes(bytes);
            }
            _ => self.transfer = Transfer::None,
        }
        self.transfer == Transfer::Data
    }
}

impl Expander {
    /// An expander at the seven-bit `address`, usually 0x20 to 0x27.
    pub fn new(clock: &Clock, address: u8) -> Self {
        let state = RefCell::new(State {
            pairs: POWER_UP,
            pointer: 0,
            transfer: Transfer::None,
            connected: true,
            pull_ups: 0xFFFF,
            forced_high: 0,
            forced_low: 0,
            log: None,
        });
        Self(Rc::new(Shared { clock: clock.clone(), address, state, hooks: RefCell::default() }))
    }

    /// The pins that are high.
    pub fn levels(&self) -> u16 {
        self.0.state.borrow().levels()
    }

    /// The pins that are outputs.
    pub fn outputs(&self) -> u16 {
        self.0.state.borrow().outputs()
    }

    /// What reading a register would give.
    ///
    /// # Panics
    ///
    /// If `number` is above 7.
    #[track_caller]
    pub fn register(&self, number: u8) -> u8 {
        self.0.state.borrow().register(index::from_zero("register", number.into(), 8))
    }

    /// Sets which pins rest high while they are inputs; the board pulls the others low. To begin
    /// with all rest high, as the PCA9555's own resistors make them.
    pub fn set_pull_ups(&self, mask: u16) {
        self.change(|state| state.pull_ups = mask);
    }

    /// Holds a pin at a level from outside, or lets it go with `None`. On an input that is a
    /// signal, and on an output a short, which the input registers reveal.
    ///
    /// # Panics
    ///
    /// If `pin` is above 15.
    #[track_caller]
    pub fn force(&self, pin: usize, level: Option<bool>) {
        let bit = 1 << index::from_zero("pin", pin, PINS);
        let with = |mask: u16, set: bool| if set { mask | bit } else { mask & !bit };
        self.change(|state| {
            state.forced_high = with(state.forced_high, level == Some(true));
            state.forced_low = with(state.forced_low, level == Some(false));
        });
    }

    /// Cuts it off from the bus, or joins it again. Its pins stay as they are.
    pub fn set_connected(&self, connected: bool) {
        self.change(|state| (state.connected, state.transfer) = (connected, Transfer::None));
    }

    /// Takes the power away and gives it back.
    pub fn power_cycle(&self) {
        self.change(|state| {
            (state.pairs, state.pointer, state.transfer) = (POWER_UP, 0, Transfer::None);
        });
    }

    /// Starts or stops recording changes of the pins. It is off by default, as the record grows
    /// without limit. Stopping discards the record.
    pub fn set_recording(&self, recording: bool) {
        let log = &mut self.0.state.borrow_mut().log;
        *log = recording.then(|| log.take().unwrap_or_default());
    }

    /// The changes recorded since the last call, oldest first.
    pub fn take_changes(&self) -> Vec<PinChange> {
        self.0.state.borrow_mut().log.as_mut().map(core::mem::take).unwrap_or_default()
    }

    /// Calls `hook` at every change of the pins from now on, at the moment it happens.
    ///
    /// A hook may look at any expander and use cells and rails. It must not change this expander,
    /// call the handles of the bus or chain that it is on, or advance the clock.
    pub fn on_change(&self, hook: impl FnMut(PinChange) + 'static) {
        self.0.hooks.borrow_mut().push(Box::new(hook));
    }

    /// Runs `action`, and reports what it did to the pins.
    fn change<T>(&self, action: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.0.state.borrow_mut();
        let before = (state.levels(), state.outputs());
        let result = action(&mut state);
        let (levels, outputs) = (state.levels(), state.outputs());
        if (levels, outputs) != before {
            let change = PinChange { time: self.0.clock.now(), levels, outputs };
            if let Some(log) = &mut state.log {
                log.push(change);
            }
            drop(state);
            self.0.hooks.borrow_mut().iter_mut().for_each(|hook| hook(change));
        }
        result
    }
}

impl I2cPeripheral for Expander {
    fn start(&mut self, address: u8, _read: bool) -> bool {
        let state = &mut *self.0.state.borrow_mut();
        let addressed = state.connected && address == self.0.address;
        state.transfer = if addressed { Transfer::Opened } else { Transfer::None };
        addressed
    }

    fn write(&mut self, byte: u8) -> bool {
        self.change(|state| state.write(byte))
    }

    fn read(&mut self) -> u8 {
        let state = &mut *self.0.state.borrow_mut();
        if state.transfer == Transfer::None {
            return 0xFF;
        }
        let number = state.advance();
        state.register(number)
    }

    fn max_rate(&self) -> u32 {
        400_000
    }
}

impl fmt::Debug for Expander {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Expander")
            .field("address", &self.0.address)
            .field("levels", &self.levels())
            .field("outputs", &self.outputs())
            .finish_non_exhaustive()
    }
}
