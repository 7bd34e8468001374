//! The frames on I2C.

use bms_core::ti::{self, Framing, LONGEST_WRITE};
use embedded_hal::i2c::{self, NoAcknowledgeSource};

use super::{DelayNs, I2c, Link, flavour};
use crate::OverI2c;
use crate::interface::{Failure, Repeat};
use crate::registers::{BatteryStatus, PF_ALERT_C, Security};

/// The time between the words of a pair, for the first to be taken.
const PAIR_GAP_US: u32 = 1_000;

/// The kind only chooses the words. Adapters differ in it, so the driver acts the same on each.
fn failure<E: i2c::Error>(error: E) -> Failure<E> {
    match error.kind() {
        i2c::ErrorKind::NoAcknowledge(
            NoAcknowledgeSource::Address | NoAcknowledgeSource::Unknown,
        ) => Failure::Silent(Some(error)),
        _ => Failure::Bus(error),
    }
}

#[flavour(AFIT)]
impl<I2C: I2c> Link for OverI2c<I2C> {
    type Error = I2C::Error;

    const IS_SPI: bool = false;

    async fn detect(
        &mut self,
        _: &mut impl DelayNs,
        Framing { address, .. }: Framing,
    ) -> Result<(Framing, BatteryStatus), Failure<I2C::Error>> {
        let (start, mut reads) = (PF_ALERT_C.address(), [[0; 12]; 2]);
        self.0.write_read(address, &[start], &mut reads[0]).await.map_err(failure)?;
        self.0.write_read(address, &[start + 1], &mut reads[1]).await.map_err(failure)?;
        let (framing, [_, _, alert_d, status_d, low, high]) =
            Framing::recognise(address, start, &reads).ok_or(Failure::Checksum)?;
        let battery = BatteryStatus::from(u16::from_le_bytes([low, high]));
        let fits = alert_d | status_d <= 1 && battery.sec() != Security::Starting;
        (framing.crc || fits).then_some((framing, battery)).ok_or(Failure::Checksum)
    }

    async fn read(
        &mut self,
        _: &mut impl DelayNs,
        framing: Framing,
        register: u8,
        data: &mut [u8],
        _: bool,
    ) -> Result<(), Failure<I2C::Error>> {
        if !framing.crc {
            return self.0.write_read(framing.address, &[register], data).await.map_err(failure);
        }
        let mut buffer = [0; 68];
        let pairs = buffer.get_mut(..2 * data.len()).unwrap_or_default();
        self.0.write_read(framing.address, &[register], pairs).await.map_err(failure)?;
        framing.decode(register, pairs, data).then_some(()).ok_or(Failure::Checksum)
    }

    async fn write(
        &mut self,
        _: &mut impl DelayNs,
        framing: Framing,
        mut register: u8,
        mut data: &[u8],
        _: Repeat,
    ) -> Result<(), Failure<I2C::Error>> {
        while !data.is_empty() {
            let (part, rest) = data.split_at_checked(LONGEST_WRITE).unwrap_or((data, &[]));
            let mut buffer = [0; 61];
            self.0
                .write(framing.address, framing.encode(register, part, &mut buffer))
                .await
                .map_err(failure)?;
            (register, data) = (register.wrapping_add(LONGEST_WRITE as u8), rest);
        }
        Ok(())
    }

    async fn write_pair(
        &mut self,
        delay: &mut impl DelayNs,
        framing: Framing,
        [first, second]: [u16; 2],
    ) -> Result<(), Failure<I2C::Error>> {
        self.write(delay, framing, ti::CODE, &first.to_le_bytes(), Repeat::Forbidden).await?;
        delay.delay_us(PAIR_GAP_US).await;
        self.write(delay, framing, ti::CODE, &second.to_le_bytes(), Repeat::Forbidden).await
    }
}
