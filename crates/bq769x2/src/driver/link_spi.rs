//! The frames on SPI. Each moves one byte, and is answered in the next.
//!
//! The chip is often busy for several frames in a row (TI E2E thread 1466113). Then it is unknown
//! what became of the frame that got the busy answer and of the one before. So a frame counts only
//! when its own answer has come, and is repeated with a growing gap until then.

use bms_core::checksum::crc8;
use bms_core::ti::{self, Framing};
use embedded_hal::spi::Operation;

use super::{DelayNs, Link, SpiDevice, flavour};
use crate::OverSpi;
use crate::interface::{Failure, Repeat};
use crate::registers::{BATTERY_STATUS, BatteryStatus};

pub(super) const WRITE: u8 = 0x80;
/// What a read sends in place of data.
const FILLER: u8 = 0xFF;
/// A read of Control Status, which only fetches the answer to the frame before.
const FETCH: Frame = [0x00, FILLER];
/// Chip select must lead the clock by 625 ns (SLUSE13B 7.30).
const LEAD_NS: u32 = 1_000;
/// Frames must be 50 µs apart (SLUSE13B 7.30), also if the delay is one tick of 32,768 Hz short.
pub(super) const GAP_US: u32 = 90;
/// What each try adds to the gap.
const BACK_OFF_US: u32 = 80;
/// The tries of one frame. Together they outlast `COLD_START_US`.
const TRIES: u32 = 12;
/// The wait after a write that starts a subcommand. It can be held up for 250 µs while CC2 updates,
/// and then takes about 200 µs to load (SLUUBY2B 9.3.1).
const LOAD_US: u32 = 600;
/// The wait instead of `LOAD_US` where a lost echo cannot be made up for by repeating the write.
const SINGLE_LOAD_US: u32 = 2_000;
/// The oscillator's start from DEEPSLEEP or power-up takes 4.5 ms.
const COLD_START_US: u32 = 5_000;
/// How often a word is read again because its high byte moved.
const TORN_TRIES: usize = 8;

/// The two bytes of a frame.
type Frame = [u8; 2];

/// What the chip sent during a frame.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    /// The address and data of the last frame that it has carried out.
    Frame(Frame),
    /// `FF FF 00`. Without a CRC, the other two look the same.
    Busy,
    /// `FF FF FF` or `FF FF AA`: this frame or the one before was lost.
    Lost,
}

/// Whether the frame makes the chip run a subcommand or take its data.
fn is_trigger([address, _]: Frame) -> bool {
    address == WRITE | (ti::CODE + 1) || address == WRITE | ti::LENGTH
}

/// High, low and high again, as the chip has no latch.
fn word_frames(register: u8) -> [Frame; 3] {
    [register.wrapping_add(1), register, register.wrapping_add(1)].map(|address| [address, FILLER])
}

fn write_frames(register: u8, data: &[u8]) -> impl Iterator<Item = Frame> {
    data.iter().zip(0..34).map(move |(&byte, step)| [WRITE | register.wrapping_add(step), byte])
}

/// The bus with all that its frames need.
pub(super) struct Frames<'a, SPI, D> {
    pub link: &'a mut OverSpi<SPI>,
    pub delay: &'a mut D,
    pub crc: bool,
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs> Frames<'_, SPI, D> {
    pub(super) async fn exchange(
        &mut self,
        wait_us: u32,
        frame: Frame,
    ) -> Result<Answer, Failure<SPI::Error>> {
        let Self { link, delay, crc } = self;
        let crc = *crc;
        delay.delay_us(wait_us).await;
        let mut bytes = [frame[0], frame[1], crc8(&frame)];
        let sent = bytes.get_mut(..2 + usize::from(crc)).unwrap_or_default();
        let mut operations = [Operation::DelayNs(LEAD_NS), Operation::TransferInPlace(sent)];
        let used = &mut operations[usize::from(!link.delays_inside)..];
        link.spi.transaction(used).await.map_err(Failure::Bus)?;
        match bytes {
            [0xFF, 0xFF, check] if !crc || check == 0x00 => Ok(Answer::Busy),
            [0xFF, 0xFF, _] => Ok(Answer::Lost),
            [first, data, check] if !crc || check == crc8(&[first, data]) => {
                Ok(Answer::Frame([first, data]))
            }
            _ => Err(Failure::Checksum),
        }
    }

    /// Sends `frames`, which are reads, and replaces each by its answer.
    async fn read(&mut self, frames: &mut [Frame]) -> Result<(), Failure<SPI::Error>> {
        // A frame counts as sent only if it brought an answer itself. Otherwise it may have been lost, and an
        // older answer for the same register could pass as its own.
        let (mut index, mut is_sent, mut tries) = (0, false, 0);
        while tries < TRIES {
            let next = *frames.get(index + 1).unwrap_or(&FETCH);
            let Some(frame) = frames.get_mut(index) else { return Ok(()) };
            let [address, filler] = *frame;
            let outgoing = if is_sent { next } else { *frame };
            match self.exchange(GAP_US + tries * BACK_OFF_US, outgoing).await? {
                Answer::Frame(_) if !is_sent => is_sent = true,
                // Zeros pass the CRC. A line that is stuck low gives them, and so can a chip that is off.
                Answer::Frame([0, 0]) if address != 0 => return Err(Failure::Silent(None)),
                Answer::Frame([echo, _]) if echo != address => return Err(Failure::Checksum),
                // The chip sometimes returns the filler with a good CRC (TI E2E thread 1469049), so
                // that byte is read again with another. The checksum is judged by its data instead,
                // as reading it may move the transfer buffer on.
                Answer::Frame([_, data]) if data == filler && address != ti::CHECKSUM => {
                    frame[1] = !filler;
                    is_sent = false;
                    tries += 1;
                }
                Answer::Frame(answer) => {
                    *frame = answer;
                    index += 1;
                    tries = 0;
                }
                Answer::Lost if is_sent => return Err(Failure::Checksum),
                Answer::Busy | Answer::Lost => {
                    is_sent = false;
                    tries += 1;
                }
            }
        }
        Err(Failure::Silent(None))
    }

    /// Sends `frames`, which are writes, until each has been echoed.
    async fn write(&mut self, frames: &[Frame], repeat: Repeat) -> Result<(), Failure<SPI::Error>> {
        let (mut index, mut is_sent, mut tries, mut repeats) = (0, false, 0, 0);
        while tries < TRIES {
            let Some(&frame) = frames.get(index) else { return Ok(()) };
            let next = *frames.get(index + 1).unwrap_or(&FETCH);
            if is_trigger(frame) {
                let load_us = if repeat == Repeat::Allowed { LOAD_US } else { SINGLE_LOAD_US };
                let echo = self.trigger(frame, next, load_us + repeats * BACK_OFF_US).await?;
                let before = index.saturating_sub(1);
                let has_not_run = frames.get(before) == Some(&echo);
                is_sent = echo == frame;
                if is_sent {
                    index += 1;
                } else if repeats < TRIES && (has_not_run || repeat == Repeat::Allowed) {
                    // A trigger must directly follow the byte before it.
                    index = before;
                    repeats += 1;
                } else {
                    return Err(Failure::Unconfirmed);
                }
                continue;
            }
            // A trigger waits for this echo. If this byte were lost, it would run another subcommand.
            let outgoing = if is_sent && !is_trigger(next) { next } else { frame };
            match self.exchange(GAP_US + tries * BACK_OFF_US, outgoing).await? {
                Answer::Frame(_) if !is_sent => is_sent = true,
                Answer::Frame(echo) if echo == frame => {
                    index += 1;
                    tries = 0;
                }
                Answer::Frame(_) | Answer::Lost if is_sent => return Err(Failure::Checksum),
                _ => {
                    is_sent = false;
                    tries += 1;
                }
            }
        }
        Err(Failure::Silent(None))
    }

    /// Sends `frame` once, and then `next` until an answer comes. It returns that answer.
    async fn trigger(
        &mut self,
        frame: Frame,
        next: Frame,
        load_us: u32,
    ) -> Result<Frame, Failure<SPI::Error>> {
        if let Err(Failure::Bus(error)) = self.exchange(GAP_US, frame).await {
            return Err(Failure::Bus(error));
        }
        for _ in 0..TRIES {
            match self.exchange(load_us, next).await {
                Ok(Answer::Frame(echo)) => return Ok(echo),
                Ok(Answer::Busy) => {}
                Err(Failure::Bus(error)) => return Err(Failure::Bus(error)),
                // The subcommand may have silenced the chip, or changed its frames.
                Ok(Answer::Lost) | Err(_) => break,
            }
        }
        Err(Failure::Unconfirmed)
    }
}

#[flavour(AFIT)]
impl<SPI: SpiDevice> Link for OverSpi<SPI> {
    type Error = SPI::Error;

    const IS_SPI: bool = true;

    async fn detect(
        &mut self,
        delay: &mut impl DelayNs,
        guess: Framing,
    ) -> Result<(Framing, BatteryStatus), Failure<SPI::Error>> {
        let (framing, mut word) = (Framing { stops: false, ..guess }, [0; 2]);
        self.read(delay, framing, BATTERY_STATUS.address(), &mut word, false).await?;
        Ok((framing, u16::from_le_bytes(word).into()))
    }

    async fn read(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        mut register: u8,
        mut data: &mut [u8],
        as_words: bool,
    ) -> Result<(), Failure<SPI::Error>> {
        if !as_words {
            let mut buffer: [Frame; 34] =
                core::array::from_fn(|i| [register.wrapping_add(i as u8), FILLER]);
            let frames = buffer.get_mut(..data.len()).unwrap_or_default();
            Frames { link: self, delay, crc }.read(frames).await?;
            data.iter_mut().zip(frames).for_each(|(byte, frame)| *byte = frame[1]);
            return Ok(());
        }
        let mut buffer: [[Frame; 3]; 17] =
            core::array::from_fn(|i| word_frames(register.wrapping_add(2 * i as u8)));
        let mut words = buffer.get_mut(..data.len() / 2).unwrap_or_default();
        Frames { link: self, delay, crc }.read(words.as_flattened_mut()).await?;
        while let ([word, later @ ..], [low, high, rest @ ..]) = (words, data) {
            let mut tries = 0..TORN_TRIES;
            while word[0] != word[2] {
                tries.next().ok_or(Failure::Checksum)?;
                *word = word_frames(register);
                Frames { link: self, delay, crc }.read(word).await?;
            }
            (*low, *high) = (word[1][1], word[2][1]);
            (words, data, register) = (later, rest, register.wrapping_add(2));
        }
        Ok(())
    }

    async fn write(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        register: u8,
        data: &[u8],
        repeat: Repeat,
    ) -> Result<(), Failure<SPI::Error>> {
        let mut buffer = [FETCH; 34];
        buffer.iter_mut().zip(write_frames(register, data)).for_each(|(slot, frame)| *slot = frame);
        Frames { link: self, delay, crc }
            .write(buffer.get(..data.len()).unwrap_or_default(), repeat)
            .await
    }

    async fn write_pair(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        codes: [u16; 2],
    ) -> Result<(), Failure<SPI::Error>> {
        let frames = codes.map(|code| {
            let [low, high] = code.to_le_bytes();
            [[WRITE | ti::CODE, low], [WRITE | (ti::CODE + 1), high]]
        });
        Frames { link: self, delay, crc }.write(frames.as_flattened(), Repeat::Forbidden).await
    }

    /// Each frame goes twice, since a busy chip may drop one.
    async fn write_blind(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        register: u8,
        data: &[u8],
    ) -> Result<(), Failure<SPI::Error>> {
        let mut wait = GAP_US;
        for frame in [FETCH].into_iter().chain(write_frames(register, data)) {
            for _ in 0..2 {
                let sent = Frames { link: self, delay, crc }.exchange(wait, frame).await;
                if let Err(Failure::Bus(error)) = sent {
                    return Err(Failure::Bus(error));
                }
                wait = if frame == FETCH { COLD_START_US } else { LOAD_US };
            }
        }
        delay.delay_us(COLD_START_US).await;
        Ok(())
    }
}
