//! A plain SPI peripheral.

use alloc::rc::Rc;
use core::cell::RefCell;

use super::SpiPeripheral;
use crate::index;

const COUNT: usize = 128;

/// An SPI peripheral with 128 registers of one byte, all zero to begin with. Clones share them.
///
/// The first byte of a frame is a register's address, plus 0x80 to read. The bytes after it are
/// written to, or read from, that register and the following ones.
#[derive(Clone, Debug)]
pub struct SpiRegisters(Rc<RefCell<State>>);

#[derive(Debug)]
struct State {
    registers: [u8; COUNT],
    /// The read bit and the next address, once the first byte has come.
    access: Option<u8>,
}

impl SpiRegisters {
    /// The peripheral.
    pub fn new() -> Self {
        Self(Rc::new(RefCell::new(State { registers: [0; COUNT], access: None })))
    }

    /// The value of a register.
    ///
    /// # Panics
    ///
    /// If `address` is above 127.
    #[track_caller]
    pub fn get(&self, address: u8) -> u8 {
        self.0.borrow().registers[index::from_zero("register", address.into(), COUNT)]
    }

    /// Sets a register, without the bus.
    ///
    /// # Panics
    ///
    /// If `address` is above 127.
    #[track_caller]
    pub fn set(&self, address: u8, value: u8) {
        self.0.borrow_mut().registers[index::from_zero("register", address.into(), COUNT)] = value;
    }
}

impl Default for SpiRegisters {
    fn default() -> Self {
        Self::new()
    }
}

impl SpiPeripheral for SpiRegisters {
    fn select(&mut self) {
        self.0.borrow_mut().access = None;
    }

    fn exchange(&mut self, byte: u8) -> u8 {
        let state = &mut *self.0.borrow_mut();
        let Some(access) = state.access else {
            state.access = Some(byte);
            return 0xFF;
        };
        state.access = Some(access & 0x80 | access.wrapping_add(1) & 0x7F);
        let register = &mut state.registers[usize::from(access & 0x7F)];
        if access & 0x80 != 0 {
            return *register;
        }
        *register = byte;
        0xFF
    }
}
