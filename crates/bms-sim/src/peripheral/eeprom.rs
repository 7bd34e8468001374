//! An I2C EEPROM of the 24C family.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;

use super::I2cPeripheral;
use crate::Clock;
use crate::clock::{MILLISECOND, Nanos};

const WRITE_CYCLE: Nanos = 5 * MILLISECOND;

/// An I2C EEPROM of the 24C family, erased to 0xFF. Clones share the chip.
///
/// A write wraps around within its page and is stored at the STOP. For 5 ms after that the chip
/// does not acknowledge its address. Reads run on through the whole memory.
///
/// The write cycle programs the bytes in the order they came. If power fails during it, those
/// before the cut are new, those after it old, and the one at the cut is neither.
#[derive(Clone)]
pub struct Eeprom(Rc<RefCell<State>>);

struct State {
    clock: Clock,
    address: u8,
    memory: Vec<u8>,
    page: usize,
    max_rate: u32,
    pointer: usize,
    /// The part of a memory address that has arrived, and how many bytes are still to come.
    incoming: (usize, u8),
    /// It has acknowledged its address, and has had power since.
    selected: bool,
    /// The places and bytes of the write in progress.
    buffer: Vec<(usize, u8)>,
    /// The places of the last write cycle, and what they held before it.
    replaced: Vec<(usize, u8)>,
    busy_until: Nanos,
    powered: bool,
    written: usize,
    /// How many more bytes it programs before the power fails.
    bytes_to_cut: Option<usize>,
}

impl State {
    fn start_write_cycle(&mut self) {
        self.replaced.clear();
        for (place, byte) in self.buffer.drain(..) {
            self.replaced.push((place, core::mem::replace(&mut self.memory[place], byte)));
        }
        self.busy_until = self.clock.nanos() + WRITE_CYCLE;
        let count = self.replaced.len();
        self.written = self.written.saturating_add(count);
        match self.bytes_to_cut {
            Some(left) if left < count => self.lose_power(left),
            Some(left) => self.bytes_to_cut = Some(left - count),
            None => {}
        }
    }

    /// Takes back all but the first `done` bytes of the last write cycle.
    fn lose_power(&mut self, done: usize) {
        for (index, (place, old)) in self.replaced.drain(..).enumerate().skip(done) {
            let new = self.memory[place];
            let garbled = if new ^ 0x55 == old { new ^ 0xAA } else { new ^ 0x55 };
            self.memory[place] = if index == done { garbled } else { old };
            self.written -= 1;
        }
        self.buffer.clear();
        (self.powered, self.selected, self.bytes_to_cut) = (false, false, None);
        (self.pointer, self.busy_until) = (0, 0);
    }
}

impl Eeprom {
    /// A 24C02: 256 bytes in pages of 8, at the seven-bit `address` (usually 0x50).
    pub fn c02(clock: &Clock, address: u8) -> Self {
        Self::new(clock, address, 256, 8)
    }

    /// A memory of `size` bytes in pages of `page`.
    ///
    /// Up to 2 KiB, a memory address is one byte and the low bits of the I2C address choose the
    /// block of 256. Larger parts take two bytes.
    ///
    /// # Panics
    ///
    /// Unless both are powers of two and `page` ≤ `size` ≤ 64 KiB.
    #[track_caller]
    pub fn new(clock: &Clock, address: u8, size: usize, page: usize) -> Self {
        assert!(
            size.is_power_of_two() && page.is_power_of_two() && page <= size && size - 1 <= 0xFFFF,
            "an EEPROM's size and page are powers of two, with page <= size <= 65536"
        );
        Self(Rc::new(RefCell::new(State {
            clock: clock.clone(),
            address,
            memory: alloc::vec![0xFF; size],
            page,
            max_rate: 1_000_000,
            pointer: 0,
            incoming: (0, 0),
            selected: false,
            buffer: Vec::new(),
            replaced: Vec::new(),
            busy_until: 0,
            powered: true,
            written: 0,
            bytes_to_cut: None,
        })))
    }

    /// A copy of the memory.
    pub fn contents(&self) -> Vec<u8> {
        self.0.borrow().memory.clone()
    }

    /// Stores `bytes` from `offset` on, without the bus.
    ///
    /// # Panics
    ///
    /// If they do not fit.
    #[track_caller]
    pub fn load(&self, offset: usize, bytes: &[u8]) {
        let memory = &mut self.0.borrow_mut().memory;
        let (size, end) = (memory.len(), offset.saturating_add(bytes.len()));
        assert!(end <= size, "bytes {offset}..{end} do not fit an EEPROM of {size}");
        memory[offset..end].copy_from_slice(bytes);
    }

    /// Whether a write cycle is running.
    pub fn is_busy(&self) -> bool {
        let state = self.0.borrow();
        state.clock.nanos() < state.busy_until
    }

    /// How many bytes write cycles have programmed, or are programming. A sweep of
    /// [`cut_power_after`](Self::cut_power_after) takes its length from a clean run.
    pub fn bytes_written(&self) -> usize {
        self.0.borrow().written
    }

    /// Takes the power away now, until [`restore_power`](Self::restore_power). A write that has not
    /// had its STOP is lost, and a write cycle ends as far through its bytes as through its time.
    pub fn cut_power(&self) {
        let state = &mut *self.0.borrow_mut();
        let passed = WRITE_CYCLE - state.busy_until.saturating_sub(state.clock.nanos());
        state.lose_power((state.replaced.len() as Nanos * passed / WRITE_CYCLE) as usize);
    }

    /// Lets it program `bytes` more bytes, over any number of writes, and takes the power away
    /// during the next one.
    pub fn cut_power_after(&self, bytes: usize) {
        self.0.borrow_mut().bytes_to_cut = Some(bytes);
    }

    /// Gives the power back, and calls off a cut that has not come yet.
    pub fn restore_power(&self) {
        let state = &mut *self.0.borrow_mut();
        (state.powered, state.bytes_to_cut) = (true, None);
    }

    /// Whether it has power. Without, it acknowledges nothing.
    pub fn is_powered(&self) -> bool {
        self.0.borrow().powered
    }

    /// Sets the fastest clock that the part takes. The default is 1 MHz.
    pub fn set_max_rate(&self, hertz: u32) {
        self.0.borrow_mut().max_rate = hertz;
    }
}

impl I2cPeripheral for Eeprom {
    fn start(&mut self, address: u8, read: bool) -> bool {
        let busy = self.is_busy();
        let state = &mut *self.0.borrow_mut();
        state.buffer.clear();
        let small = state.memory.len() <= 2048;
        let block_bits = if small { ((state.memory.len() - 1) >> 8) as u8 } else { 0 };
        let addressed = address & !block_bits == state.address & !block_bits;
        state.selected = addressed && state.powered && !busy;
        if !state.selected {
            return false;
        }
        if !read {
            state.incoming = ((address & block_bits).into(), if small { 1 } else { 2 });
        }
        true
    }

    fn write(&mut self, byte: u8) -> bool {
        let state = &mut *self.0.borrow_mut();
        if !state.selected {
            return false;
        }
        if let (high, left @ 1..) = state.incoming {
            state.incoming = ((high << 8) | usize::from(byte), left - 1);
            state.pointer = state.incoming.0 % state.memory.len();
            return true;
        }
        let (place, offset) = (state.pointer, state.pointer % state.page);
        // A write that wraps around replaces its own oldest byte.
        if state.buffer.len() == state.page {
            state.buffer.remove(0);
        }
        state.buffer.push((place, byte));
        state.pointer = place - offset + (offset + 1) % state.page;
        true
    }

    fn read(&mut self) -> u8 {
        let state = &mut *self.0.borrow_mut();
        if !state.selected {
            return 0xFF;
        }
        let byte = state.memory[state.pointer];
        state.pointer = (state.pointer + 1) % state.memory.len();
        byte
    }

    fn stop(&mut self) {
        let state = &mut *self.0.borrow_mut();
        if !state.buffer.is_empty() {
            state.start_write_cycle();
        }
    }

    fn max_rate(&self) -> u32 {
        self.0.borrow().max_rate
    }
}

impl fmt::Debug for Eeprom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.0.borrow();
        f.debug_struct("Eeprom")
            .field("address", &state.address)
            .field("size", &state.memory.len())
            .finish_non_exhaustive()
    }
}
