//! Registers, subcommands and data memory on the bus, with bounded retries.

use bms_core::checksum::crc8;
use bms_core::ti::{self, Framing, Target, Value};
use bms_core::{ErrorKind, LinkStats};

use super::{DelayNs, I2c, flavour};
use crate::Circuit;
use crate::commands::{Command, Order, Query};
use crate::compact_error::{Cause, Compact};
use crate::registers::BATTERY_STATUS;
use crate::registers::*;

/// TI publishes no times for subcommands. Its own code waits this long after each step.
const STEP_US: u32 = 2_000;
const ECHO_POLLS: u32 = 10;
/// The registers of the measurements, which change too fast for two answers to be equal.
const MEASUREMENTS: core::ops::RangeInclusive<u8> = 0x14..=0x3C;
/// Battery Status to CC1 Current.
const LONGEST_READ: usize = 44;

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
    pub stats: LinkStats,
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
            stats: LinkStats::new(),
        }
    }

    /// Uses up one of `tries`, or gives up with `error`.
    pub fn again<E>(&mut self, tries: &mut u8, error: E) -> Result<(), E> {
        self.in_doubt |= *tries == 0;
        *tries = tries.checked_sub(1).ok_or(error)?;
        self.stats.record_retry();
        Ok(())
    }

    /// Counts an answer that failed a check of its bytes, and returns the error for it.
    fn corrupt<E>(&mut self, target: Target) -> Compact<E> {
        self.stats.record_error(ErrorKind::Checksum);
        Compact::at(Cause::Checksum, target)
    }

    /// Counts an error of the bus, and returns the error for it.
    fn bus_error<E: embedded_hal::i2c::Error>(&mut self, target: Target, error: E) -> Compact<E> {
        let error = Compact::on_bus(target, error);
        self.stats.record_error(if error.cause() == Cause::Bus {
            ErrorKind::Bus
        } else {
            ErrorKind::NoResponse
        });
        error
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Transport<I2C, D> {
    /// Waits at least `us`, also if a delay is short by one tick of a 32,768 Hz timer.
    pub async fn wait(&mut self, us: u32) {
        self.delay.delay_us(us.saturating_add(31)).await;
    }

    /// Makes sure of the framing. If the chip cannot be read, the last one may still carry a write.
    pub async fn connect(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.is_known && !self.in_doubt {
            return Ok(());
        }
        self.detect().await.or_else(|error| if self.is_known { Ok(()) } else { Err(error) })
    }

    /// Looks where the chip should be, where it was, and where a reset puts it.
    pub async fn detect(&mut self) -> Result<(), Compact<I2C::Error>> {
        let (last, home) = (self.framing.address, self.home);
        let aim = self.wanted.unwrap_or(last);
        let mut result = self.detect_at(aim, false).await;
        if result.is_err() && last != aim {
            result = self.detect_at(last, false).await;
        }
        if result.is_err() && home != last && home != aim {
            // Another chip may live at that address, so take only one that has been reset.
            result = self.detect_at(home, true).await.or(result);
            if result.is_ok() {
                // The bus may have been down only for a moment, and this may be that other chip.
                _ = self.detect_at(last, false).await;
            }
        }
        result
    }

    async fn detect_at(&mut self, address: u8, if_reset: bool) -> Result<(), Compact<I2C::Error>> {
        let (mut tries, old) = (self.retries, self.framing);
        let target = Target::Register(BATTERY_STATUS.address());
        let framing = loop {
            match self.recognise(address).await {
                Ok((framing, battery)) if battery.por() || !if_reset => break framing,
                Ok(_) => return Err(Compact::at(Cause::Checksum, target)),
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
    ) -> Result<(Framing, BatteryStatus), Compact<I2C::Error>> {
        let (start, mut reads) = (ALARM_ENABLE.address(), [[0; 12]; 2]);
        for (register, read) in [start, start + 1].into_iter().zip(&mut reads) {
            let done = self.i2c.write_read(address, &[register], read).await;
            done.map_err(|error| self.bus_error(Target::Register(register), error))?;
        }
        // FET Control's upper half is 0, which tells a line that is stuck high.
        let found = Framing::recognise(address, start, &reads).filter(|(_, data)| data[2] < 0x10);
        let (framing, _) = found.ok_or_else(|| self.corrupt(Target::Register(start)))?;
        let target = Target::Register(BATTERY_STATUS.address());
        let mut word = [0; 2];
        self.read_as(framing, target, BATTERY_STATUS.address(), &mut word).await?;
        if !framing.crc {
            self.rule_out_crc(framing, word).await?;
        }
        match BatteryStatus::from(u16::from_le_bytes(word)) {
            battery if battery.sec() == Security::Starting => {
                Err(Compact::at(Cause::Timeout, target))
            }
            battery => Ok((framing, battery)),
        }
    }

    /// The registers from Alarm Enable on may all be 0, so a line that is stuck low looks like a chip
    /// without a CRC. Battery Status is never 0, and settles it: without a CRC, its high byte comes
    /// second in a read from its low byte on.
    async fn rule_out_crc(
        &mut self,
        plain: Framing,
        status: [u8; 2],
    ) -> Result<(), Compact<I2C::Error>> {
        let register = BATTERY_STATUS.address();
        let (target, mut four, mut high) = (Target::Register(register), [0; 4], [0]);
        self.read_as(plain, target, register, &mut four).await?;
        self.read_as(plain, target, register + 1, &mut high).await?;
        let has_crc =
            |stops| Framing { crc: true, stops, ..plain }.decode(register, &four, &mut [0; 2]);
        let is_plain =
            four.starts_with(&status) && high[0] == status[1] && !has_crc(false) && !has_crc(true);
        if is_plain && !plain.may_be_stuck(register, &status) {
            Ok(())
        } else {
            Err(self.corrupt(target))
        }
    }

    async fn read_as(
        &mut self,
        framing: Framing,
        target: Target,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let mut buffer = [0; 2 * LONGEST_READ];
        let received = buffer.get_mut(..framing.on_wire(data.len())).unwrap_or_default();
        let done = self.i2c.write_read(framing.address, &[register], received).await;
        done.map_err(|error| self.bus_error(target, error))?;
        framing.decode(register, received, data).then_some(()).ok_or_else(|| self.corrupt(target))
    }

    async fn write_once(
        &mut self,
        target: Target,
        register: u8,
        data: &[u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let mut buffer = [0; 61];
        let frame = self.framing.encode(register, data, &mut buffer);
        self.i2c
            .write(self.framing.address, frame)
            .await
            .map_err(|error| self.bus_error(target, error))
    }

    pub async fn read<const N: usize>(
        &mut self,
        register: u8,
        size: usize,
    ) -> Result<[u8; N], Compact<I2C::Error>> {
        let (mut tries, mut data) = (self.retries, [0; N]);
        let part = data.get_mut(..size).unwrap_or_default();
        while let Err(error) = self.read_checked(register, part).await {
            self.again(&mut tries, error)?;
        }
        Ok(data)
    }

    async fn read_checked(
        &mut self,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let (target, framing) = (Target::Register(register), self.framing);
        if framing.stops && MEASUREMENTS.contains(&register) {
            return self.read_behind_status(register, data).await;
        }
        self.read_as(framing, target, register, data).await?;
        if !framing.may_be_stuck(register, data) {
            return Ok(());
        }
        // Bytes that a stuck line would give too are read before and after Battery Status, which it
        // cannot give.
        let level = data.first().copied();
        self.require_live_bus(target).await?;
        self.read_as(framing, target, register, data).await?;
        let is_status = register == BATTERY_STATUS.address();
        match framing.may_be_stuck(register, data) && (is_status || data.first().copied() != level)
        {
            true => Err(self.corrupt(target)),
            false => Ok(()),
        }
    }

    /// Without a repeated start no CRC covers the register's number. So a measurement is read in one
    /// block from Battery Status on, whose value shows that the number arrived.
    async fn read_behind_status(
        &mut self,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let (target, first) = (Target::Register(register), BATTERY_STATUS.address());
        let (mut block, skipped) = ([0; LONGEST_READ], usize::from(register.wrapping_sub(first)));
        let before = self.require_live_bus(target).await?;
        let used = block.get_mut(..skipped + data.len()).unwrap_or_default();
        self.read_as(self.framing, target, first, used).await?;
        let after = self.require_live_bus(target).await?;
        data.iter_mut().zip(block.iter().skip(skipped)).for_each(|(slot, byte)| *slot = *byte);
        let is_status = block.starts_with(&before) && before == after;
        if is_status { Ok(()) } else { Err(self.corrupt(target)) }
    }

    /// Returns the bytes of Battery Status, or fails if a line is stuck. A stuck SDA also acknowledges
    /// every write.
    async fn require_live_bus(&mut self, target: Target) -> Result<[u8; 2], Compact<I2C::Error>> {
        let mut status = [0; 2];
        self.read_as(self.framing, target, BATTERY_STATUS.address(), &mut status).await?;
        if matches!(status, [0x00, 0x00] | [0xFF, 0xFF]) {
            Err(self.corrupt(target))
        } else {
            Ok(status)
        }
    }

    /// Reads values that change slowly. Unless a CRC covers all of the read, answers in a row must be
    /// equal.
    pub async fn read_steady(
        &mut self,
        register: u8,
        size: usize,
    ) -> Result<[u8; 4], Compact<I2C::Error>> {
        // More than the retries, since a bad answer differs from both of its neighbours.
        let (mut tries, mut last, mut equal) = (self.retries.saturating_add(2), [0; 4], 0);
        while equal < self.framing.equal_answers() {
            let data = self.read(register, size).await?;
            if equal != 0 && data != last {
                self.again(&mut tries, Compact::at(Cause::Checksum, Target::Register(register)))?;
                equal = 0;
            }
            last = data;
            equal += 1;
        }
        Ok(last)
    }

    pub async fn get<T: Value, const WRITABLE: bool>(
        &mut self,
        register: Register<T, WRITABLE>,
    ) -> Result<T, Compact<I2C::Error>> {
        let (address, size) = (register.address(), T::KIND.size());
        let bytes = match MEASUREMENTS.contains(&address) {
            true => self.read(address, size).await?,
            false => self.read_steady(address, size).await?,
        };
        Ok(T::from_code(T::KIND.decode(bytes)))
    }

    pub async fn write(&mut self, register: u8, data: &[u8]) -> Result<(), Compact<I2C::Error>> {
        let mut tries = self.retries;
        while let Err(error) = self.write_once(Target::Register(register), register, data).await {
            self.again(&mut tries, error)?;
        }
        Ok(())
    }

    /// Writes a direct command until it reads back.
    ///
    /// A chip that has just been reset takes a CRC byte for the next register. Where that would turn
    /// REGOUT up, the frame is not the plain one of TI's code. Then REGOUT cannot rise at the address
    /// 0x08, and elsewhere to 2.5 V at most.
    pub async fn set<T: Value>(
        &mut self,
        register: Register<T, true>,
        value: T,
    ) -> Result<(), Compact<I2C::Error>> {
        let (address, mut tries) = (register.address(), self.retries);
        let [low, high, ..] = value.into_code().to_le_bytes();
        // The byte that REGOUT Control would get from the plain frame.
        let stray = Regout::from(match address == ALARM_ENABLE.address() {
            true => crc8(&[high]),
            false => crc8(&[self.framing.address << 1, address, low]),
        });
        let is_risky =
            self.framing.crc && stray.reg_en() && stray.voltage() != RegulatorVoltage::V1_8;
        loop {
            if address == ALARM_ENABLE.address() && is_risky {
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
            self.again(&mut tries, Compact::at(Cause::NotVerified, Target::Register(address)))?;
        }
    }

    /// Writes subcommands' numbers back to back, once. After an error they may still have run.
    pub async fn send(&mut self, codes: &[u16]) -> Result<(), Compact<I2C::Error>> {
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

    pub async fn query<T>(&mut self, query: Query<T>) -> Result<T, Compact<I2C::Error>> {
        let answer = self.request(query.code, query.size).await?;
        Ok((query.decode)(answer.first_chunk().copied().unwrap_or_default()))
    }

    /// The answer to a subcommand, or data memory, of at least `size` bytes.
    pub async fn request(&mut self, code: u16, size: u8) -> Result<[u8; 34], Compact<I2C::Error>> {
        // The checksum covers all that the chip has put into the buffer, which may be more.
        let (mut tries, mut span) = (self.retries, if code < 0x9000 { size } else { 32 });
        loop {
            match self.request_once(code, size.into(), span.into()).await {
                Ok(answer) => return Ok(answer),
                Err(error) if error.cause() == Cause::Checksum && span < 32 => span = 32,
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    async fn request_once(
        &mut self,
        code: u16,
        size: usize,
        span: usize,
    ) -> Result<[u8; 34], Compact<I2C::Error>> {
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
            polls.next().ok_or(Compact::at(Cause::Timeout, target))?;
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
        let covered = ti::reply_size(length, size);
        if covered.is_some_and(|covered| covered > span) {
            // A longer answer than expected is no fault of the link. The caller asks for all of it.
            return Err(Compact::at(Cause::Checksum, target));
        }
        let agrees = first.iter().skip(2).zip(&answer).take(twice).all(|(one, other)| one == other);
        let data = covered.and_then(|covered| answer.get(..covered)).filter(|_| agrees);
        self.is_window_spent =
            data.is_some_and(|data| ti::trailer(code, data) == [checksum, length]);
        self.is_window_spent.then_some(answer).ok_or_else(|| self.corrupt(target))
    }

    /// Writes a subcommand's data, or up to 14 bytes of data memory. The chip does not say whether it
    /// took them.
    pub async fn put(&mut self, code: u16, data: &[u8]) -> Result<(), Compact<I2C::Error>> {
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

    /// Hands a subcommand its data twice. A frame can be lost unnoticed, and reading back cannot tell
    /// whether a time that was running has started again. A read in between shows that one outage of
    /// the bus cannot have taken both.
    pub async fn order<T>(&mut self, order: Order<T>, data: T) -> Result<(), Compact<I2C::Error>> {
        let bytes = (order.encode)(data).to_le_bytes();
        let (bytes, mut tries) = (bytes.get(..order.size.into()).unwrap_or_default(), self.retries);
        self.put(order.code, bytes).await?;
        loop {
            let is_live = self.require_live_bus(Target::Subcommand(order.code)).await;
            self.put(order.code, bytes).await?;
            match is_live {
                Ok(_) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }
}
