//! The only code that touches the bus: framing, CRCs and bounded retries.

use bms_core::{ErrorKind, LinkStats, ti};

use super::{I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::registers::{Protect1, Protect2, Register, SysStat};
use crate::state::Controls;
use crate::{Address, Circuit, Interface};

/// UV_TRIP to CC_LO.
pub(super) const LONGEST_READ: usize = 42;
/// PROTECT1 to CC_CFG.
const LONGEST_WRITE: usize = 6;
/// SYS_STAT to CC_CFG.
const LONGEST_REPEATED_READ: usize = 12;
/// How many equal answers in a row show that a read's register number arrived. Two are too few: the
/// same bit flipped twice gives two, and so do any two numbers of registers that do not exist.
pub(super) const EQUAL_ANSWERS: u8 = 3;

/// A flipped direction bit turns a read into a write of ones, which a part without a CRC obeys from
/// the third byte on. The host then reads only ones, as no block of registers does.
fn may_have_written(answer: &[u8]) -> bool {
    answer.len() > 2 && answer.iter().all(|&byte| byte == 0xFF)
}

pub(super) struct Transport<I2C> {
    pub i2c: I2C,
    pub interface: Interface,
    /// The chip has been seen to answer as `interface` says. No write is safe before that.
    pub connected: bool,
    /// On a part without a CRC, something may have been written that was not meant to be.
    pub strayed: bool,
    pub retries: u8,
    pub stats: LinkStats,
}

impl<I2C> Transport<I2C> {
    pub const fn new(i2c: I2C, retries: u8) -> Self {
        let interface = Interface::new(Address::X08, false);
        Self { i2c, interface, connected: false, strayed: false, retries, stats: LinkStats::new() }
    }

    /// Notes that a write did not read back, and says whether another try is safe.
    pub fn missed<E>(&mut self, sent: &Result<(), E>) -> bool {
        let strayed = sent.is_ok() && !self.interface.has_crc();
        self.strayed |= strayed;
        !strayed
    }

    pub fn not_verified<E>(&self, register: u8) -> Compact<E> {
        Compact::at(Cause::NotVerified, self.interface.address(), register)
    }

    /// Counts an answer that failed a check, and returns the error for it.
    pub fn corrupt<E>(&mut self, register: u8) -> Compact<E> {
        self.stats.record_error(ErrorKind::Checksum);
        Compact::at(Cause::Checksum, self.interface.address(), register)
    }

    /// Uses up one of the retries that are `left`, and returns whether there was one.
    pub fn consume_retry(&mut self, left: &mut u8) -> bool {
        let may_retry = *left != 0;
        if may_retry {
            *left -= 1;
            self.stats.record_retry();
        }
        may_retry
    }
}

#[flavour]
impl<I2C: I2c> Transport<I2C> {
    /// Finds the chip that `circuit` describes, by reading alone.
    pub async fn connect(&mut self, circuit: &Circuit) -> Result<(), Compact<I2C::Error>> {
        let found = match circuit.address {
            Some(address) => self.recognise(address, false).await?,
            None => {
                // The address without a chip is no fault of the link.
                let stats = self.stats;
                let both = (
                    self.recognise(Address::X08, true).await,
                    self.recognise(Address::X18, true).await,
                );
                self.stats = stats;
                match both {
                    (Ok(_), Ok(_)) => return Err(Cause::TwoChips.into()),
                    (Ok(found), _) | (_, Ok(found)) => found,
                    (Err(_), Err(second)) if second.cause() == Cause::NotRecognised => {
                        return Err(second);
                    }
                    (Err(first), Err(_)) => return Err(first),
                }
            }
        };
        if circuit.crc.is_some_and(|crc| crc != found.has_crc()) {
            self.connected = false;
            return Err(Compact::wrong_part(found));
        }
        (self.interface, self.connected) = (found, true);
        Ok(())
    }

    async fn recognise(
        &mut self,
        address: Address,
        is_guess: bool,
    ) -> Result<Interface, Compact<I2C::Error>> {
        let (mut left, mut written) = (self.retries, false);
        loop {
            let (mut first, mut second) = ([0; 6], [0; 6]);
            let mut read = self.receive(address, Protect1::ADDRESS, &mut first).await;
            if read.is_ok() {
                read = self.receive(address, Protect2::ADDRESS, &mut second).await;
            }
            written |= may_have_written(&first) || may_have_written(&second);
            self.strayed |=
                written && self.connected && self.interface == Interface::new(address, false);
            let failure =
                match read.map(|()| Interface::recognise(address, is_guess, first, second)) {
                    Ok(Some(interface)) => {
                        self.strayed |= written && !interface.has_crc();
                        return Ok(interface);
                    }
                    Ok(None) => {
                        self.stats.record_error(ErrorKind::Checksum);
                        Compact::at(Cause::NotRecognised, address, 0)
                    }
                    Err(error) => error,
                };
            if !self.consume_retry(&mut left) {
                return Err(failure);
            }
        }
    }

    async fn receive(
        &mut self,
        address: Address,
        register: u8,
        bytes: &mut [u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let read = self.i2c.write_read(address.get(), &[register], bytes).await;
        read.map_err(|error| self.bus_error(address, register, error))
    }

    fn bus_error(
        &mut self,
        address: Address,
        register: u8,
        error: I2C::Error,
    ) -> Compact<I2C::Error> {
        let error = Compact::on_bus(address, register, error);
        self.stats.record_error(if error.cause() == Cause::Bus {
            ErrorKind::Bus
        } else {
            ErrorKind::NoResponse
        });
        error
    }

    /// Reads registers in one transaction. No CRC covers the register's number, so the caller must
    /// know some of the bytes, or use [`read_repeatedly`](Self::read_repeatedly).
    pub async fn read(&mut self, first: u8, data: &mut [u8]) -> Result<(), Compact<I2C::Error>> {
        let (address, mut left) = (self.interface.address(), self.retries);
        loop {
            let mut frame = [0; 2 * LONGEST_READ];
            let result = match frame.get_mut(..2 * data.len()) {
                Some(pairs) if self.interface.has_crc() => {
                    self.receive(address, first, pairs).await.and_then(|()| {
                        let is_intact = ti::extract(&[address.for_reading()], pairs, data);
                        if is_intact { Ok(()) } else { Err(self.corrupt(first)) }
                    })
                }
                _ => match self.receive(address, first, data).await {
                    Ok(()) if may_have_written(data) => {
                        self.strayed = true;
                        return Err(self.corrupt(first));
                    }
                    received => received,
                },
            };
            if result.is_ok() || !self.consume_retry(&mut left) {
                return result;
            }
        }
    }

    /// Repeats the read that gave `data` until `answers` answers in a row are equal. That catches a
    /// corrupted register number, and on a part without a CRC corrupted data too.
    pub async fn read_repeatedly(
        &mut self,
        first: u8,
        data: &mut [u8],
        answers: u8,
    ) -> Result<(), Compact<I2C::Error>> {
        let mut room = [0; LONGEST_REPEATED_READ];
        let again = room.get_mut(..data.len()).unwrap_or_default();
        // More than the retries, since a bad answer differs from both of its neighbours and the chip
        // itself may change a register.
        let (mut equal, mut left) = (1, self.retries.saturating_add(2));
        while equal < answers {
            self.read(first, again).await?;
            if again == data {
                equal += 1;
            } else if self.consume_retry(&mut left) {
                data.iter_mut().zip(&*again).for_each(|(old, new)| *old = *new);
                equal = 1;
            } else {
                return Err(self.corrupt(first));
            }
        }
        Ok(())
    }

    /// Reads SYS_STAT to CC_CFG. `expected` is what PROTECT1 to CC_CFG should hold, if that is known.
    ///
    /// Those six bytes show that the register's number arrived and that the line is not stuck, which
    /// a read of one register cannot: zeros would pass as "no fault, all off".
    pub async fn read_controls(
        &mut self,
        expected: Option<[u8; 6]>,
    ) -> Result<Controls, Compact<I2C::Error>> {
        let (mut chip, mut left) = (Controls::default(), self.retries);
        loop {
            self.read(SysStat::ADDRESS, &mut chip.0).await?;
            let is_expected = expected == Some(chip.block());
            let answers = match (is_expected, self.interface.has_crc()) {
                (true, true) => 1,
                (true, false) => 2,
                (false, _) => EQUAL_ANSWERS + 1,
            };
            self.read_repeatedly(SysStat::ADDRESS, &mut chip.0, answers).await?;
            let is_confirmed = !is_expected || expected == Some(chip.block());
            if is_confirmed && !chip.is_blank() {
                return Ok(chip);
            }
            let error = self.corrupt(SysStat::ADDRESS);
            if !self.consume_retry(&mut left) {
                return Err(error);
            }
        }
    }

    /// One try. An acknowledge proves nothing, and an error does not prove that it failed.
    pub async fn write(&mut self, first: u8, data: &[u8]) -> Result<(), Compact<I2C::Error>> {
        let (address, mut frame) = (self.interface.address(), [first; 1 + 2 * LONGEST_WRITE]);
        let length = if self.interface.has_crc() {
            ti::interleave(&[address.for_writing(), first], data, &mut frame[1..]);
            2 * data.len()
        } else {
            frame[1..].iter_mut().zip(data).for_each(|(slot, byte)| *slot = *byte);
            data.len()
        };
        let sent = self.i2c.write(address.get(), frame.get(..=length).unwrap_or(&frame)).await;
        sent.map_err(|error| self.bus_error(address, first, error))
    }
}
