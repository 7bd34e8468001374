//! Registers, subcommands and data memory on the bus, with bounded retries.

use bms_core::checksum::crc8;
use bms_core::ti::{self, Framing, Target, Value};

use super::{DelayNs, I2c, flavour};
use crate::commands::{Command, Order, Query};
use crate::registers::BATTERY_STATUS;
use crate::registers::*;
use crate::{Circuit, Error};

/// TI publishes no times for subcommands. Its own code waits this long after each step.
const STEP_US: u32 = 2_000;
const ECHO_POLLS: u32 = 10;

pub(super) struct Transport<I2C, D> {
    pub i2c: I2C,
    pub delay: D,
    pub framing: Framing,
    pub is_known: bool,
    /// An exchange has failed, and a reset may have changed the framing.
    pub in_doubt: bool,
    /// The address that the settings give the chip.
    pub wanted: Option<u8>,
    /// The address that it starts with.
    home: u8,
    /// The length has been read since the last write to the window, which empties it.
    is_window_spent: bool,
    /// The sum may have been zeroed, as when PASSQ arrives as RESET_PASSQ, which is one bit away.
    pub has_wiped_charge: bool,
    pub retries: u8,
}

impl<I2C, D> Transport<I2C, D> {
    pub const fn new(i2c: I2C, delay: D, circuit: &Circuit) -> Self {
        Self {
            i2c,
            delay,
            framing: Framing { address: circuit.address, crc: false, stops: false },
            is_known: false,
            in_doubt: false,
            wanted: None,
            home: circuit.address,
            is_window_spent: false,
            has_wiped_charge: false,
            retries: circuit.retries,
        }
    }

    /// Uses up one of `tries`, or gives up with `error`.
    pub fn again<E>(&mut self, tries: &mut u8, error: E) -> Result<(), E> {
        self.in_doubt |= *tries == 0;
        *tries = tries.checked_sub(1).ok_or(error)?;
        Ok(())
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Transport<I2C, D> {
    pub async fn wait(&mut self, us: u32) {
        self.delay.delay_us(us).await;
    }

    /// Makes sure of the framing. If the chip cannot be read, the last one may still carry a write.
    pub async fn connect(&mut self) -> Result<(), Error<I2C::Error>> {
        if self.is_known && !self.in_doubt {
            return Ok(());
        }
        self.detect().await.or_else(|error| if self.is_known { Ok(()) } else { Err(error) })
    }

    /// Looks where the chip should be, where it was, and where a reset puts it.
    pub async fn detect(&mut self) -> Result<(), Error<I2C::Error>> {
        let (last, home) = (self.framing.address, self.home);
        let aim = self.wanted.unwrap_or(last);
        let mut result = self.detect_at(aim, false).await;
        if result.is_err() && last != aim {
            result = self.detect_at(last, false).await;
        }
        if result.is_err() && home != last && home != aim {
            // Another chip may live at that address, so take only one that has been reset.
            result = self.detect_at(home, true).await.or(result);
        }
        result
    }

    async fn detect_at(&mut self, address: u8, if_reset: bool) -> Result<(), Error<I2C::Error>> {
        let (mut tries, old) = (self.retries, self.framing);
        let target = Target::Register(BATTERY_STATUS.address());
        let framing = loop {
            match self.recognise(address).await {
                Ok((framing, battery)) if battery.por() || !if_reset => break framing,
                Ok(_) => return Err(Error::Checksum { target }),
                Err(error) => self.again(&mut tries, error)?,
            }
        };
        self.is_window_spent &= framing == old;
        (self.framing, self.is_known, self.in_doubt) = (framing, true, false);
        Ok(())
    }

    async fn recognise(
        &mut self,
        address: u8,
    ) -> Result<(Framing, BatteryStatus), Error<I2C::Error>> {
        let (start, mut reads) = (ALARM_ENABLE.address(), [[0; 12]; 2]);
        for (register, read) in [start, start + 1].into_iter().zip(&mut reads) {
            let done = self.i2c.write_read(address, &[register], read).await;
            done.map_err(|error| Error::bus(Target::Register(register), error))?;
        }
        // FET Control's upper half is 0, which tells a line that is stuck high.
        let found = Framing::recognise(address, start, &reads).filter(|(_, data)| data[2] < 0x10);
        let (framing, _) = found.ok_or(Error::Checksum { target: Target::Register(start) })?;
        let (register, mut word) = (BATTERY_STATUS.address(), [0; 2]);
        let target = Target::Register(register);
        self.read_as(framing, target, register, &mut word).await?;
        match BatteryStatus::from(u16::from_le_bytes(word)) {
            // So does one that is stuck low.
            battery if battery.sec() == Security::Starting => Err(Error::Timeout { target }),
            battery => Ok((framing, battery)),
        }
    }

    async fn read_as(
        &mut self,
        framing: Framing,
        target: Target,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Error<I2C::Error>> {
        let mut buffer = [0; 68];
        let received = buffer.get_mut(..framing.on_wire(data.len())).unwrap_or_default();
        let done = self.i2c.write_read(framing.address, &[register], received).await;
        done.map_err(|error| Error::bus(target, error))?;
        framing.decode(register, received, data).then_some(()).ok_or(Error::Checksum { target })
    }

    async fn write_once(
        &mut self,
        target: Target,
        register: u8,
        data: &[u8],
    ) -> Result<(), Error<I2C::Error>> {
        let mut buffer = [0; 61];
        let frame = self.framing.encode(register, data, &mut buffer);
        self.i2c.write(self.framing.address, frame).await.map_err(|error| Error::bus(target, error))
    }

    pub async fn read<const N: usize>(
        &mut self,
        register: u8,
        size: usize,
    ) -> Result<[u8; N], Error<I2C::Error>> {
        let (mut tries, mut data) = (self.retries, [0; N]);
        let (target, part) = (Target::Register(register), data.get_mut(..size).unwrap_or_default());
        while let Err(error) = self.read_as(self.framing, target, register, part).await {
            self.again(&mut tries, error)?;
        }
        Ok(data)
    }

    /// The same for values that change slowly. Without a CRC, two answers in a row must agree.
    pub async fn read_steady(
        &mut self,
        register: u8,
        size: usize,
    ) -> Result<[u8; 4], Error<I2C::Error>> {
        let (mut tries, mut last) = (self.retries.saturating_add(3), None);
        loop {
            let data = self.read(register, size).await?;
            // Without a CRC, a line that stays high would read as a sealed chip.
            let is_stuck = register == BATTERY_STATUS.address() && data.starts_with(&[0xFF; 2]);
            if !is_stuck && (self.framing.is_checked() || last.replace(data) == Some(data)) {
                return Ok(data);
            }
            self.again(&mut tries, Error::Checksum { target: Target::Register(register) })?;
        }
    }

    pub async fn get<T: Value, const WRITABLE: bool>(
        &mut self,
        register: Register<T, WRITABLE>,
    ) -> Result<T, Error<I2C::Error>> {
        let (address, size) = (register.address(), T::KIND.size());
        let bytes = match address {
            // A measurement changes too fast for two answers to agree.
            0x14..=0x3C => self.read(address, size).await?,
            _ => self.read_steady(address, size).await?,
        };
        Ok(T::from_code(T::KIND.decode(bytes)))
    }

    pub async fn write(&mut self, register: u8, data: &[u8]) -> Result<(), Error<I2C::Error>> {
        let mut tries = self.retries;
        while let Err(error) = self.write_once(Target::Register(register), register, data).await {
            self.again(&mut tries, error)?;
        }
        Ok(())
    }

    /// Writes a direct command until it reads back.
    ///
    /// A chip that has just been reset takes a CRC byte for the next register. So the frames are
    /// such that none can turn REGOUT up: at 0x08 not at all, and elsewhere to 2.5 V at most.
    pub async fn set<T: Value>(
        &mut self,
        register: Register<T, true>,
        value: T,
    ) -> Result<(), Error<I2C::Error>> {
        let (address, mut tries) = (register.address(), self.retries);
        let [low, high, ..] = value.into_code().to_le_bytes();
        let stray = Regout::from(crc8(&[self.framing.address << 1, address, low]));
        let is_risky =
            self.framing.crc && stray.reg_en() && stray.voltage() != RegulatorVoltage::V1_8;
        loop {
            if address == ALARM_ENABLE.address() {
                self.write(address, &[low]).await?;
                self.write(address + 1, &[high]).await?;
            } else if address == FET_CONTROL.address() && is_risky {
                let [_, before] = self.get(ALARM_ENABLE).await?.into_bits().to_le_bytes();
                self.write(address - 1, &[before, low]).await?;
            } else {
                self.write(address, [low, high].get(..T::KIND.size()).unwrap_or_default()).await?;
            }
            if self.get(register).await?.into_code() == value.into_code() {
                return Ok(());
            }
            self.again(&mut tries, Error::NotVerified { target: Target::Register(address) })?;
        }
    }

    /// Writes subcommands' numbers back to back, once. After an error they may still have run.
    pub async fn send(&mut self, codes: &[u16]) -> Result<(), Error<I2C::Error>> {
        self.is_window_spent = false;
        let mut sent = Ok(());
        for &code in codes {
            // Keys must stay out of logs.
            let is_key = code >= 0x0100 && codes.len() > 1;
            let target = if is_key { Target::Register(ti::CODE) } else { Target::Subcommand(code) };
            sent = self.write_once(target, ti::CODE, &code.to_le_bytes()).await;
            if sent.is_err() {
                break;
            }
        }
        self.wait(STEP_US).await;
        sent
    }

    pub async fn query<T>(&mut self, query: Query<T>) -> Result<T, Error<I2C::Error>> {
        let answer = self.request(query.code, query.size).await?;
        Ok((query.decode)(answer.first_chunk().copied().unwrap_or_default()))
    }

    /// The answer to a subcommand, or data memory, of at least `size` bytes.
    pub async fn request(&mut self, code: u16, size: u8) -> Result<[u8; 34], Error<I2C::Error>> {
        // The checksum covers all that the chip has put into the buffer, which may be more.
        let (mut tries, mut span) = (self.retries, if code < 0x9000 { size } else { 32 });
        loop {
            match self.request_once(code, size.into(), span.into()).await {
                Ok(answer) => return Ok(answer),
                Err(Error::Checksum { .. }) if span < 32 => span = 32,
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    async fn request_once(
        &mut self,
        code: u16,
        size: usize,
        span: usize,
    ) -> Result<[u8; 34], Error<I2C::Error>> {
        let (target, framing, mut answer) = (Target::Subcommand(code), self.framing, [0; 34]);
        // If the number went astray, an old answer or the host's own write would pass as new.
        if !self.is_window_spent {
            self.read_as(framing, target, ti::LENGTH, &mut [0]).await?;
        }
        self.send(&[code]).await?;
        // The checksum is a plain sum, which a read from the wrong register can pass. So where no CRC
        // covers that, the data comes twice.
        let (mut polls, mut first) = (0..ECHO_POLLS, [0; 34]);
        let twice = if framing.is_checked() { 0 } else { span };
        loop {
            let part = first.get_mut(..2 + twice).unwrap_or_default();
            self.read_as(framing, target, ti::CODE, part).await?;
            let echo = u16::from_le_bytes([first[0], first[1]]);
            if echo == code {
                break;
            }
            self.has_wiped_charge |= echo == Command::ResetPassq.code();
            polls.next().ok_or(Error::Timeout { target })?;
            self.wait(STEP_US).await;
        }

        // Reading the length moves the window on, so it comes last.
        if span < 32 {
            let (data, trailer) = answer.split_at_mut(32);
            let data = data.get_mut(..span).unwrap_or_default();
            self.read_as(framing, target, ti::BUFFER, data).await?;
            self.read_as(framing, target, ti::CHECKSUM, trailer).await?;
        } else {
            self.read_as(framing, target, ti::BUFFER, &mut answer).await?;
        }
        let [.., checksum, length] = answer;
        let covered = ti::reply_size(length, size).filter(|&covered| covered <= span);
        let agrees = first.iter().skip(2).zip(&answer).take(twice).all(|(one, other)| one == other);
        let data = covered.and_then(|covered| answer.get(..covered)).filter(|_| agrees);
        self.is_window_spent =
            data.is_some_and(|data| ti::trailer(code, data) == [checksum, length]);
        self.is_window_spent.then_some(answer).ok_or(Error::Checksum { target })
    }

    /// Writes a subcommand's data, or up to 14 bytes of data memory. The chip does not say whether it
    /// took them.
    pub async fn put(&mut self, code: u16, data: &[u8]) -> Result<(), Error<I2C::Error>> {
        let (target, mut block) = (Target::Subcommand(code), [0; 16]);
        let bytes = code.to_le_bytes().into_iter().chain(data.iter().copied());
        block.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
        let (block, mut tries) = (block.get(..2 + data.len()).unwrap_or_default(), self.retries);
        self.is_window_spent = false;
        loop {
            let mut written = self.write_once(target, ti::CODE, block).await;
            if written.is_ok() {
                self.wait(STEP_US).await;
                written = self.write_once(target, ti::CHECKSUM, &ti::trailer(code, data)).await;
            }
            self.wait(STEP_US).await;
            match written {
                Ok(()) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    /// Hands a subcommand its data twice. A frame can go astray unnoticed, and reading back cannot
    /// tell whether a time that was running has started again.
    pub async fn order<T>(&mut self, order: Order<T>, data: T) -> Result<(), Error<I2C::Error>> {
        let bytes = (order.encode)(data).to_le_bytes();
        for _ in 0..2 {
            self.put(order.code, bytes.get(..order.size.into()).unwrap_or_default()).await?;
        }
        Ok(())
    }
}
