//! The frames on SPI. Each moves one byte, and is answered in the next.

use bms_core::checksum::crc8;
use bms_core::ti::{self, Framing};

use super::link::PAIR_GAP_US;
use super::{DelayNs, Link, SpiDevice, flavour};
use crate::OverSpi;
use crate::interface::Failure;
use crate::registers::{BATTERY_STATUS, BatteryStatus};

pub(super) const WRITE: u8 = 0x80;
/// A read of Control Status, which only fetches the answer to the frame before.
const FETCH: [u8; 2] = [0x00, 0xFF];
/// The oscillator's start from DEEPSLEEP or power-up.
const COLD_START_US: u32 = 4_500;
const GAP_US: u32 = 50;
/// The wait before each try of a first frame. The oscillator usually starts within 135 µs.
const WAKE_US: [u32; 5] = [GAP_US, 135, GAP_US, COLD_START_US, GAP_US];
/// How often a word is read again because its high byte moved.
const TORN_TRIES: usize = 8;

/// The two bytes of a frame.
type Frame = [u8; 2];

/// Returns the answer to the frame before, or `None` if this one or that one was dropped.
#[flavour]
pub(super) async fn exchange<SPI: SpiDevice>(
    spi: &mut SPI,
    delay: &mut impl DelayNs,
    wait_us: u32,
    crc: bool,
    frame: Frame,
) -> Result<Option<Frame>, Failure<SPI::Error>> {
    delay.delay_us(wait_us).await;
    let mut bytes = [frame[0], frame[1], crc8(&frame)];
    let sent = bytes.get_mut(..2 + usize::from(crc)).unwrap_or_default();
    spi.transfer_in_place(sent).await.map_err(Failure::Bus)?;
    match bytes {
        [0xFF, 0xFF, _] => Ok(None),
        [first, data, check] if !crc || check == crc8(&[first, data]) => Ok(Some([first, data])),
        _ => Err(Failure::Checksum),
    }
}

/// Sends `frames`, and replaces each by its answer. Only the first is ever repeated.
///
/// A frame counts only if it brought an answer itself. Otherwise it may have been lost, and an
/// older answer for the same register could pass as its own.
#[flavour]
async fn pipe<SPI: SpiDevice>(
    spi: &mut SPI,
    delay: &mut impl DelayNs,
    gap_us: u32,
    crc: bool,
    mut frames: &mut [Frame],
) -> Result<(), Failure<SPI::Error>> {
    let first = *frames.first().unwrap_or(&FETCH);
    let mut waits = WAKE_US.iter();
    loop {
        let wait = *waits.next().ok_or(Failure::Silent(None))?;
        if exchange(spi, delay, wait, crc, first).await?.is_some() {
            break;
        }
    }
    while let [frame, rest @ ..] = frames {
        let next = *rest.first().unwrap_or(&FETCH);
        let answer = exchange(spi, delay, gap_us, crc, next).await?.ok_or(Failure::Checksum)?;
        if answer[0] != frame[0] || frame[0] & WRITE != 0 && answer[1] != frame[1] {
            return Err(Failure::Checksum);
        }
        (*frame, frames) = (answer, rest);
    }
    Ok(())
}

/// High, low and high again, as the chip has no latch.
fn word_frames(register: u8) -> [Frame; 3] {
    [register.wrapping_add(1), register, register.wrapping_add(1)].map(|address| [address, 0xFF])
}

/// The low byte goes twice. If it were dropped, the high byte could run another subcommand before
/// the host learns of that.
fn code_frames([low, high]: [u8; 2]) -> [Frame; 3] {
    [[WRITE | ti::CODE, low], [WRITE | ti::CODE, low], [WRITE | (ti::CODE + 1), high]]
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
                core::array::from_fn(|i| [register.wrapping_add(i as u8), 0xFF]);
            let frames = buffer.get_mut(..data.len()).unwrap_or_default();
            pipe(&mut self.0, delay, GAP_US, crc, frames).await?;
            data.iter_mut().zip(frames).for_each(|(byte, frame)| *byte = frame[1]);
            return Ok(());
        }
        let mut buffer: [[Frame; 3]; 17] =
            core::array::from_fn(|i| word_frames(register.wrapping_add(2 * i as u8)));
        let mut words = buffer.get_mut(..data.len() / 2).unwrap_or_default();
        pipe(&mut self.0, delay, GAP_US, crc, words.as_flattened_mut()).await?;
        while let ([word, later @ ..], [low, high, rest @ ..]) = (words, data) {
            let mut tries = 0..TORN_TRIES;
            while word[0] != word[2] {
                tries.next().ok_or(Failure::Checksum)?;
                *word = word_frames(register);
                pipe(&mut self.0, delay, GAP_US, crc, word).await?;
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
    ) -> Result<(), Failure<SPI::Error>> {
        let mut buffer = [[WRITE | register, *data.first().unwrap_or(&0)]; 35];
        // As in `code_frames`.
        let repeats = usize::from(register == ti::CODE);
        for (step, (frame, &byte)) in buffer.iter_mut().skip(repeats).zip(data).enumerate() {
            *frame = [WRITE | register.wrapping_add(step as u8), byte];
        }
        let frames = buffer.get_mut(..repeats + data.len()).unwrap_or_default();
        pipe(&mut self.0, delay, GAP_US, crc, frames).await
    }

    async fn write_pair(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        codes: [u16; 2],
    ) -> Result<(), Failure<SPI::Error>> {
        let mut frames = codes.map(|code| code_frames(code.to_le_bytes()));
        pipe(&mut self.0, delay, PAIR_GAP_US, crc, frames.as_flattened_mut()).await
    }

    async fn write_blind(
        &mut self,
        delay: &mut impl DelayNs,
        Framing { crc, .. }: Framing,
        register: u8,
        data: &[u8],
    ) -> Result<(), Failure<SPI::Error>> {
        let writes =
            data.iter().zip(0..34).map(|(&byte, step)| [WRITE | register.wrapping_add(step), byte]);
        let mut wait = GAP_US;
        for frame in [FETCH].into_iter().chain(writes) {
            if let Err(Failure::Bus(error)) = exchange(&mut self.0, delay, wait, crc, frame).await {
                return Err(Failure::Bus(error));
            }
            wait = if frame == FETCH { COLD_START_US } else { 2 * GAP_US };
        }
        delay.delay_us(COLD_START_US).await;
        Ok(())
    }
}
