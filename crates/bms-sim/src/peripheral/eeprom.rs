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
    /// The page being written, once it has a changed byte.
    buffer: Vec<u8>,
    busy_until: Nanos,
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
            buffer: Vec::new(),
            busy_until: 0,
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
        if busy || address & !block_bits != state.address & !block_bits {
            return false;
        }
        if !read {
            state.incoming = ((address & block_bits).into(), if small { 1 } else { 2 });
        }
        true
    }

    fn write(&mut self, byte: u8) -> bool {
        let state = &mut *self.0.borrow_mut();
        if let (high, left @ 1..) = state.incoming {
            state.incoming = ((high << 8) | usize::from(byte), left - 1);
            state.pointer = state.incoming.0 % state.memory.len();
            return true;
        }
        let offset = state.pointer % state.page;
        let start = state.pointer - offset;
        if state.buffer.is_empty() {
            state.buffer.extend_from_slice(&state.memory[start..start + state.page]);
        }
        state.buffer[offset] = byte;
        state.pointer = start + (offset + 1) % state.page;
        true
    }

    fn read(&mut self) -> u8 {
        let state = &mut *self.0.borrow_mut();
        let byte = state.memory[state.pointer];
        state.pointer = (state.pointer + 1) % state.memory.len();
        byte
    }

    fn stop(&mut self) {
        let state = &mut *self.0.borrow_mut();
        if !state.buffer.is_empty() {
            let start = state.pointer - state.pointer % state.page;
            state.memory[start..start + state.page].copy_from_slice(&state.buffer);
            state.buffer.clear();
            state.busy_until = state.clock.nanos() + WRITE_CYCLE;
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
