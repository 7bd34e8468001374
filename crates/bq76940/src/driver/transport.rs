//! The only code that touches the bus: framing, CRCs and bounded retries.

use bms_core::ti;

use super::{I2c, flavour};
use crate::error::on_bus;
use crate::registers::{Protect1, Protect2, Register};
use crate::{Address, Circuit, Error, Interface};

/// UV_TRIP, CC_CFG and fifteen cells.
pub(super) const LONGEST_READ: usize = 32;
/// PROTECT1 to CC_CFG.
const LONGEST_WRITE: usize = 6;
/// SYS_CTRL1 to CC_CFG.
const LONGEST_STEADY: usize = 8;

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
    /// Something went wrong or was not checked, so the settings are worth a look.
    pub suspect: bool,
    /// On a part without a CRC, something may have been written that was not meant to be.
    pub strayed: bool,
    pub retries: u8,
}

impl<I2C> Transport<I2C> {
    pub const fn new(i2c: I2C, retries: u8) -> Self {
        let interface = Interface::new(Address::X08, false);
        Self { i2c, interface, connected: false, suspect: false, strayed: false, retries }
    }

    /// Notes that a write did not read back, and says whether another try is safe.
    pub fn missed<E>(&mut self, sent: &Result<(), E>) -> bool {
        let strayed = sent.is_ok() && !self.interface.has_crc();
        (self.suspect, self.strayed) = (true, self.strayed | strayed);
        !strayed
    }

    pub fn not_verified<E>(&self, register: u8) -> Error<E> {
        Error::NotVerified { address: self.interface.address(), register }
    }

    pub fn corrupt<E>(&self, register: u8) -> Error<E> {
        Error::Checksum { address: self.interface.address(), register }
    }
}

#[flavour]
impl<I2C: I2c> Transport<I2C> {
    /// Finds the chip that `circuit` describes, by reading alone.
    pub async fn connect(&mut self, circuit: &Circuit) -> Result<(), Error<I2C::Error>> {
        let found = match circuit.address {
            Some(address) => self.recognise(address, false).await?,
            None => {
                match (
                    self.recognise(Address::X08, true).await,
                    self.recognise(Address::X18, true).await,
                ) {
                    (Ok(_), Ok(_)) => return Err(Error::TwoChips),
                    (Ok(found), _) | (_, Ok(found)) => found,
                    (_, Err(error @ Error::NotRecognised { .. })) | (Err(error), _) => {
                        return Err(error);
                    }
                }
            }
        };
        if circuit.crc.is_some_and(|crc| crc != found.has_crc()) {
            self.connected = false;
            return Err(Error::WrongPart { found });
        }
        (self.interface, self.connected) = (found, true);
        Ok(())
    }

    async fn recognise(
        &mut self,
        address: Address,
        is_guess: bool,
    ) -> Result<Interface, Error<I2C::Error>> {
        let (mut failure, mut written) = (Error::NotRecognised { address }, false);
        for _ in 0..=self.retries {
            let (mut first, mut second) = ([0; 6], [0; 6]);
            let mut read = self.receive(address, Protect1::ADDRESS, &mut first).await;
            if read.is_ok() {
                read = self.receive(address, Protect2::ADDRESS, &mut second).await;
            }
            written |= may_have_written(&first) || may_have_written(&second);
            self.strayed |=
                written && self.connected && self.interface == Interface::new(address, false);
            failure = match read.map(|()| Interface::recognise(address, is_guess, first, second)) {
                Ok(Some(interface)) => {
                    self.strayed |= written && !interface.has_crc();
                    return Ok(interface);
                }
                Ok(None) => Error::NotRecognised { address },
                Err(error) => error,
            };
        }
        Err(failure)
    }

    async fn receive(
        &mut self,
        address: Address,
        register: u8,
        bytes: &mut [u8],
    ) -> Result<(), Error<I2C::Error>> {
        let read = self.i2c.write_read(address.get(), &[register], bytes).await;
        read.map_err(|error| on_bus(address, register, error))
    }

    /// Reads registers in one transaction. No CRC covers the register's number, so the caller must
    /// know some of the bytes, or use [`read_steady`](Self::read_steady).
    pub async fn read(&mut self, first: u8, data: &mut [u8]) -> Result<(), Error<I2C::Error>> {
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
            self.suspect |= result.is_err();
            if result.is_ok() || left == 0 {
                return result;
            }
            left -= 1;
        }
    }

    /// Reads until two answers in a row agree. That catches a corrupted register number, and on a
    /// part without a CRC corrupted data too.
    pub async fn read_steady(
        &mut self,
        first: u8,
        data: &mut [u8],
    ) -> Result<(), Error<I2C::Error>> {
        let mut room = [0; LONGEST_STEADY];
        let again = room.get_mut(..data.len()).unwrap_or_default();
        self.read(first, data).await?;
        // One more than the retries, since the chip itself may change a register once.
        for _ in 0..u16::from(self.retries) + 2 {
            self.read(first, again).await?;
            if again == data {
                return Ok(());
            }
            data.iter_mut().zip(&*again).for_each(|(old, new)| *old = *new);
        }
        self.suspect = true;
        Err(self.corrupt(first))
    }

    pub async fn get<R: Register>(&mut self) -> Result<R, Error<I2C::Error>> {
        let mut bytes = [0; 2];
        self.read_steady(R::ADDRESS, &mut bytes[..1 + usize::from(R::IS_PAIR)]).await?;
        Ok(R::decode(bytes))
    }

    /// One try. An acknowledge proves nothing, and an error does not prove that it failed.
    pub async fn write(&mut self, first: u8, data: &[u8]) -> Result<(), Error<I2C::Error>> {
        let (address, mut frame) = (self.interface.address(), [first; 1 + 2 * LONGEST_WRITE]);
        let length = if self.interface.has_crc() {
            ti::interleave(&[address.for_writing(), first], data, &mut frame[1..]);
            2 * data.len()
        } else {
            frame[1..].iter_mut().zip(data).for_each(|(slot, byte)| *slot = *byte);
            data.len()
        };
        let sent = self.i2c.write(address.get(), frame.get(..=length).unwrap_or(&frame)).await;
        sent.map_err(|error| on_bus(address, first, error))
    }

    /// Writes until the bits that are `defined` read back.
    pub async fn write_verified(
        &mut self,
        first: u8,
        data: &[u8],
        defined: &[u8],
    ) -> Result<(), Error<I2C::Error>> {
        let mut room = [0; LONGEST_WRITE];
        let back = room.get_mut(..data.len()).unwrap_or_default();
        let mut left = self.retries;
        loop {
            let sent = self.write(first, data).await;
            self.read_steady(first, back).await?;
            if back.iter().zip(defined).map(|(byte, mask)| byte & mask).eq(data.iter().copied()) {
                return Ok(());
            }
            if !self.missed(&sent) || left == 0 {
                return sent.and(Err(self.not_verified(first)));
            }
            left -= 1;
        }
    }
}
