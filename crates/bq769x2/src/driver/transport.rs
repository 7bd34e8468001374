//! Registers, subcommands and data memory over either link, with bounded retries.

use bms_core::ErrorKind;
use bms_core::ti::{self, Framing, Target, Value};

use super::{DelayNs, Link, flavour};
use crate::Interface;
use crate::commands::sealed::Decode;
use crate::commands::{Command, IROM_SIG, OTP_WRITE, PREV_MACWRITE, Query, Request};
use crate::compact_error::{Cause, Compact};
use crate::interface::{Failure, Repeat};
use crate::registers::{BATTERY_STATUS, Register};
use crate::state::Line;

/// The chip needs 200 µs after any write before it is read, and a delay may be 31 µs short.
const AFTER_WRITE_US: u32 = 250;
const POLL_US: u32 = 500;
/// How long an answer may take beyond its typical time.
const PATIENCE_US: u32 = 20_000;

pub(super) struct Transport<L, D> {
    pub link: L,
    pub delay: D,
    pub line: Line,
}

impl<L: Link, D> Transport<L, D> {
    pub fn interface(&self) -> Interface {
        Self::interface_of(self.line.framing)
    }

    fn interface_of(Framing { address, crc, .. }: Framing) -> Interface {
        if L::IS_SPI { Interface::Spi { crc } } else { Interface::I2c { address, crc } }
    }

    /// Whether a read's data and its register are both guarded.
    pub fn is_checked(&self) -> bool {
        self.line.framing.is_checked()
    }

    /// Judges the sending of a command that silences the chip. On SPI its echo may be missing.
    pub fn unless_unheard(
        &self,
        sent: Result<(), Compact<L::Error>>,
    ) -> Result<(), Compact<L::Error>> {
        match sent {
            Err(error) if error.cause() == Cause::Timeout && L::IS_SPI => Ok(()),
            other => other,
        }
    }

    /// Uses up one of `tries`, or gives up with `error`.
    pub fn again<E>(&mut self, tries: &mut u8, error: E) -> Result<(), E> {
        self.line.in_doubt |= *tries == 0;
        *tries = tries.checked_sub(1).ok_or(error)?;
        self.line.stats.record_retry();
        Ok(())
    }

    /// Like [`again`](Self::again) before each sending of a command, of which the first is no retry.
    /// `sent` is what came of the last one.
    pub fn attempt(
        &mut self,
        tries: &mut u8,
        sent: Option<Result<(), Compact<L::Error>>>,
        target: Target,
    ) -> Result<(), Compact<L::Error>> {
        match sent {
            Some(sent) => {
                self.again(tries, sent.err().unwrap_or(Compact::at(Cause::NotVerified, target)))
            }
            None => Ok(()),
        }
    }

    /// Counts a failed access, and returns its error.
    pub fn failed(&mut self, failure: Failure<L::Error>, target: Target) -> Compact<L::Error> {
        self.line.stats.record_error(failure.kind());
        Compact::of_failure(failure, target)
    }

    /// Counts an answer that failed a check of its bytes, and returns the error for it.
    pub fn corrupt(&mut self, target: Target) -> Compact<L::Error> {
        self.line.stats.record_error(ErrorKind::Checksum);
        Compact::at(Cause::Checksum, target)
    }
}

#[flavour]
impl<L: Link, D: DelayNs> Transport<L, D> {
    /// Waits at least `us`, also if a delay is short by one tick of a 32,768 Hz timer.
    pub async fn wait(&mut self, us: u32) {
        self.delay.delay_us(us.saturating_add(31)).await;
    }

    /// Makes sure of the framing. If the chip cannot be read, the last one may still carry a write.
    pub async fn connect(&mut self) -> Result<(), Compact<L::Error>> {
        if self.line.is_known && !self.line.in_doubt {
            return Ok(());
        }
        self.detect().await.or_else(|error| if self.line.is_known { Ok(()) } else { Err(error) })
    }

    /// Looks where the chip should be, where it was, and where a reset puts it.
    pub async fn detect(&mut self) -> Result<(), Compact<L::Error>> {
        let Line { framing, home, wanted, retries, .. } = self.line;
        let aim = match wanted.filter(|wanted| wanted.is_spi() == L::IS_SPI) {
            Some(Interface::I2c { address, .. }) => Framing { address, ..framing },
            Some(Interface::Spi { crc }) => Framing { crc, ..framing },
            None => framing,
        };
        // On SPI the chip drops a frame of the wrong length.
        let start = match L::IS_SPI {
            true => Framing { crc: home.1.unwrap_or(!framing.crc), ..framing },
            false => Framing { address: home.0, ..framing },
        };
        let mut result = self.detect_at(aim, retries, false).await;
        if result.is_err() && framing != aim {
            result = self.detect_at(framing, retries, false).await.or(result);
        }
        if result.is_err() && start != framing && start != aim {
            // Another chip may live at that address, so take only one that has been reset.
            let was_known = self.line.is_known;
            result = self.detect_at(start, retries, !L::IS_SPI).await.or(result);
            if result.is_ok() && was_known && !L::IS_SPI {
                // The bus may have been down only for a moment, and this may be that other chip.
                _ = self.detect_at(framing, retries, false).await;
            }
        }
        result
    }

    async fn detect_at(
        &mut self,
        guess: Framing,
        mut tries: u8,
        only_if_reset: bool,
    ) -> Result<(), Compact<L::Error>> {
        let target = Target::Register(BATTERY_STATUS.address());
        let (framing, battery) = loop {
            match self.link.detect(&mut self.delay, guess).await {
                Ok(found) => break found,
                Err(failure) => {
                    let error = self.failed(failure, target);
                    self.again(&mut tries, error)?;
                }
            }
        };
        let found = Self::interface_of(framing);
        let is_named = self.line.home.1.is_none_or(|crc| crc == framing.crc);
        if only_if_reset && !battery.por() {
            return Err(Compact::at(Cause::NoResponse, target));
        } else if !is_named && !self.line.is_known && self.line.wanted != Some(found) {
            return Err(Compact::wrong_interface(found));
        }
        self.line = Line { framing, is_known: true, in_doubt: false, ..self.line };
        Ok(())
    }

    async fn read_once(
        &mut self,
        target: Target,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<L::Error>> {
        let as_words = matches!(target, Target::Register(_)) && data.len() > 1;
        let read =
            self.link.read(&mut self.delay, self.line.framing, register, data, as_words).await;
        read.map_err(|failure| self.failed(failure, target))
    }

    async fn write_once(
        &mut self,
        target: Target,
        register: u8,
        data: &[u8],
        repeat: Repeat,
        then_us: u32,
    ) -> Result<(), Compact<L::Error>> {
        let written =
            self.link.write(&mut self.delay, self.line.framing, register, data, repeat).await;
        self.wait(then_us.max(AFTER_WRITE_US)).await;
        written.map_err(|failure| self.failed(failure, target))
    }

    /// Reads one byte, or whole words.
    pub async fn read(&mut self, register: u8, data: &mut [u8]) -> Result<(), Compact<L::Error>> {
        let mut tries = self.line.retries;
        while let Err(error) = self.read_unless_stuck(register, data).await {
            self.again(&mut tries, error)?;
        }
        Ok(())
    }

    /// Bytes that a stuck line would give too are read before and after Battery Status, which it
    /// cannot give. On SPI the echo of the address shows the same, unless that is 0 too.
    async fn read_unless_stuck(
        &mut self,
        register: u8,
        data: &mut [u8],
    ) -> Result<(), Compact<L::Error>> {
        let (target, framing) = (Target::Register(register), self.line.framing);
        self.read_once(target, register, data).await?;
        let may_be_stuck = match L::IS_SPI {
            true => register == 0 && data.first() == Some(&0),
            false => framing.may_be_stuck(register, data),
        };
        if !may_be_stuck {
            return Ok(());
        }
        let level = data.first().copied();
        self.require_live_bus(target).await?;
        self.read_once(target, register, data).await?;
        let is_status = register == BATTERY_STATUS.address();
        match !L::IS_SPI
            && framing.may_be_stuck(register, data)
            && (is_status || data.first().copied() != level)
        {
            true => Err(self.corrupt(target)),
            false => Ok(()),
        }
    }

    /// Fails if an I2C line is stuck. A stuck SDA also acknowledges every write.
    async fn require_live_bus(&mut self, target: Target) -> Result<(), Compact<L::Error>> {
        let mut status = [0; 2];
        self.read_once(target, BATTERY_STATUS.address(), &mut status).await?;
        if matches!(status, [0x00, 0x00] | [0xFF, 0xFF]) {
            Err(self.corrupt(target))
        } else {
            Ok(())
        }
    }

    /// Reads values that change slowly. Unless a CRC covers all of the read, answers in a row must be
    /// equal.
    pub async fn read_steady<const N: usize>(
        &mut self,
        register: u8,
        size: usize,
    ) -> Result<[u8; N], Compact<L::Error>> {
        // More than the retries, since a bad answer differs from both of its neighbours.
        let (mut tries, mut last, mut equal) = (self.line.retries.saturating_add(2), [0; N], 0);
        while equal < self.line.framing.equal_answers() {
            let mut data = [0; N];
            self.read(register, data.get_mut(..size).unwrap_or_default()).await?;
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
    ) -> Result<T, Compact<L::Error>> {
        let bytes = self.read_steady(register.address(), T::KIND.size()).await?;
        Ok(T::from_code(T::KIND.decode(bytes)))
    }

    pub async fn write(&mut self, register: u8, data: &[u8]) -> Result<(), Compact<L::Error>> {
        let mut tries = self.line.retries;
        while let Err(error) =
            self.write_once(Target::Register(register), register, data, Repeat::Allowed, 0).await
        {
            self.again(&mut tries, error)?;
        }
        Ok(())
    }

    /// Writes a subcommand's number. After an error it may still have run.
    pub async fn select(
        &mut self,
        code: u16,
        repeat: Repeat,
        then_us: u32,
    ) -> Result<(), Compact<L::Error>> {
        let earlier = self.line.last_code.take();
        self.write_once(Target::Subcommand(code), ti::CODE, &code.to_le_bytes(), repeat, then_us)
            .await?;
        // Only an echo proves that another subcommand's answer is gone.
        self.line.last_code = earlier;
        self.line.may_burn &= code == OTP_WRITE.code();
        Ok(())
    }

    /// Sends a command once, and waits twice its typical time. After an error it may still have run.
    pub async fn send(&mut self, command: Command) -> Result<(), Compact<L::Error>> {
        self.select(command.code(), Repeat::Forbidden, 2 * command.micros()).await
    }

    /// For when the chip's answers cannot be read.
    pub async fn write_blind(
        &mut self,
        register: u8,
        data: &[u8],
    ) -> Result<(), Compact<L::Error>> {
        // Should only the high byte arrive, the burn would run again.
        if L::IS_SPI && self.line.may_burn {
            return Err(Compact::at(Cause::NoResponse, Target::Register(register)));
        }
        self.line.last_code = None;
        let written =
            self.link.write_blind(&mut self.delay, self.line.framing, register, data).await;
        written.map_err(|failure| self.failed(failure, Target::Register(register)))
    }

    /// Writes a subcommand's data or data memory when the chip's answers cannot be read.
    pub async fn put_blind(&mut self, code: u16, data: &[u8]) -> Result<(), Compact<L::Error>> {
        self.write_blind(ti::CODE, &code.to_le_bytes()).await?;
        self.write_blind(ti::BUFFER, data).await?;
        self.write_blind(ti::CHECKSUM, &ti::trailer(code, data)).await
    }

    pub async fn send_pair(&mut self, codes: [u16; 2]) -> Result<(), Compact<L::Error>> {
        let sent = self.link.write_pair(&mut self.delay, self.line.framing, codes).await;
        self.wait(1_600).await;
        // The words may be keys, which must stay out of logs.
        sent.map_err(|failure| self.failed(failure, Target::Register(ti::CODE)))
    }

    /// Sends a command that may be repeated and whose effect cannot be read.
    ///
    /// On I2C a frame can be lost unnoticed. So it goes twice, and a read in between shows that one
    /// outage of the bus cannot have taken both.
    pub async fn insist(&mut self, command: Command) -> Result<(), Compact<L::Error>> {
        let (code, mut tries) = (command.code(), self.line.retries);
        loop {
            let mut sent = self.select(code, Repeat::Allowed, 2 * command.micros()).await;
            if !L::IS_SPI {
                let is_live = self.require_live_bus(Target::Subcommand(code)).await;
                sent = sent.and(is_live).and(self.send(command).await);
            }
            match sent {
                Ok(()) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    pub async fn query<T: Decode>(&mut self, query: Query<T>) -> Result<T, Compact<L::Error>> {
        Ok(T::decode(&self.request(query.request).await?))
    }

    pub async fn request(&mut self, request: Request) -> Result<[u8; 32], Compact<L::Error>> {
        let mut tries = self.line.retries;
        loop {
            match self.request_once(request).await {
                Ok(buffer) => return Ok(buffer),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    async fn request_once(&mut self, request: Request) -> Result<[u8; 32], Compact<L::Error>> {
        self.start(request).await?;
        self.collect(request, PATIENCE_US).await
    }

    /// Runs a subcommand to its end, and leaves its answer unread.
    pub async fn run(&mut self, request: Request) -> Result<(), Compact<L::Error>> {
        let mut tries = self.line.retries;
        loop {
            let mut ran = self.start(request).await;
            if ran.is_ok() {
                ran = self.await_echo(request.code, PATIENCE_US).await;
            }
            match ran {
                Ok(()) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    async fn start(
        &mut self,
        Request { code, micros, .. }: Request,
    ) -> Result<(), Compact<L::Error>> {
        // If the number went astray on I2C, the last answer to it would pass as a new one.
        let may_be_old = self.line.last_code.is_none_or(|last| last == code);
        if may_be_old && !L::IS_SPI && code != PREV_MACWRITE.code() {
            self.select(code, Repeat::Allowed, micros.into()).await?;
            self.require_live_bus(Target::Subcommand(code)).await?;
        }
        self.line.last_code = None;
        let sent = self.select(code, Repeat::Allowed, micros.into()).await;
        // This one silences the bus while it runs, so only its echo afterwards can tell.
        if code == IROM_SIG.code() { self.unless_unheard(sent) } else { sent }
    }

    async fn await_echo(
        &mut self,
        code: u16,
        mut patience_us: u32,
    ) -> Result<(), Compact<L::Error>> {
        let (target, mut echo) = (Target::Subcommand(code), [0; 2]);
        loop {
            self.read_once(target, ti::CODE, &mut echo).await?;
            if echo == code.to_le_bytes() {
                break;
            }
            patience_us =
                patience_us.checked_sub(POLL_US).ok_or(Compact::at(Cause::Timeout, target))?;
            self.wait(POLL_US).await;
        }
        self.line.last_code = Some(code);
        Ok(())
    }

    /// Waits for the echo of a subcommand that has been selected, and fetches its answer.
    pub async fn collect(
        &mut self,
        Request { code, size, .. }: Request,
        patience_us: u32,
    ) -> Result<[u8; 32], Compact<L::Error>> {
        self.await_echo(code, patience_us).await?;
        let target = Target::Subcommand(code);
        let (mut buffer, mut checksum, mut length) = ([0; 32], [0], [0]);
        self.read_once(target, ti::LENGTH, &mut length).await?;
        let size = ti::reply_size(length[0], size.into()).ok_or_else(|| self.corrupt(target))?;
        self.read_once(target, ti::BUFFER, buffer.get_mut(..size).unwrap_or_default()).await?;
        let mut is_intact = true;
        if !L::IS_SPI {
            // The checksum is a plain sum, which a read from the wrong register can pass.
            for _ in 1..self.line.framing.equal_answers() {
                let mut again = [0; 32];
                self.read_once(target, ti::BUFFER, again.get_mut(..size).unwrap_or_default())
                    .await?;
                is_intact &= again == buffer;
            }
        }
        // The checksum comes last and alone, as reading it may refill the buffer.
        self.read_once(target, ti::CHECKSUM, &mut checksum).await?;
        is_intact &=
            ti::trailer(code, buffer.get(..size).unwrap_or_default()) == [checksum[0], length[0]];
        if is_intact { Ok(buffer) } else { Err(self.corrupt(target)) }
    }

    /// Writes a subcommand's data or data memory. The chip does not say whether it took them.
    pub async fn put(&mut self, code: u16, data: &[u8]) -> Result<(), Compact<L::Error>> {
        let (target, mut block) = (Target::Subcommand(code), [0; 34]);
        let bytes = code.to_le_bytes().into_iter().chain(data.iter().copied());
        block.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = byte);
        let (block, trailer) =
            (block.get(..2 + data.len()).unwrap_or_default(), ti::trailer(code, data));
        let mut tries = self.line.retries;
        self.line.last_code = None;
        loop {
            let mut written =
                self.write_once(target, ti::CODE, block, Repeat::Allowed, 1_000).await;
            if written.is_ok() {
                written =
                    self.write_once(target, ti::CHECKSUM, &trailer, Repeat::Allowed, 2_000).await;
            }
            match written {
                Ok(()) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }

    /// Writes a subcommand's data whose effect cannot be read. On I2C it goes twice, for the reason
    /// given at [`insist`](Self::insist).
    pub async fn put_firmly(&mut self, code: u16, data: &[u8]) -> Result<(), Compact<L::Error>> {
        let mut tries = self.line.retries;
        self.put(code, data).await?;
        if L::IS_SPI {
            return Ok(());
        }
        loop {
            let is_live = self.require_live_bus(Target::Subcommand(code)).await;
            self.put(code, data).await?;
            match is_live {
                Ok(()) => return Ok(()),
                Err(error) => self.again(&mut tries, error)?,
            }
        }
    }
}
