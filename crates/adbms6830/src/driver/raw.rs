//! Typed access to every command and register group.

use bms_core::checksum::pec10;
use bms_core::isospi::{DeviceSet, PerDevice};
use bms_core::string::CountError;
use bms_core::{Invalid, Reading, Reason};
use embedded_hal::spi::Operation;

use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::commands::opcode::*;
use crate::commands::{Command, ReadAll};
use crate::image::Image;
use crate::registers::{ConfigA, Register, Writable};
use crate::{AllResults, Error};

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Sends `command` to every device until each has counted it, and waits for the first results of
    /// a conversion. STCOMM is sent once, and nothing confirms those that are not counted.
    ///
    /// The next measurement puts the converters back as the driver had them.
    pub async fn send(&mut self, command: Command) -> Result<(), Error<SPI::Error>> {
        let (opcode, mut health) = (command.opcode, self.everyone());
        match opcode {
            MUTE | UNMUTE => return self.set_muted(opcode == MUTE).await,
            CMEN => return self.start_low_power_monitoring().await,
            SRST => return self.sleep().await,
            CMDIS | CMHB | RSTCC => self.connect().await?,
            _ => self.begin().await?,
        }
        match opcode {
            CMDIS => self.leave_low_power(&mut health).await?,
            CMHB => self.link.wire.exchange(opcode, None).await?,
            RSTCC => {
                self.link.known = DeviceSet::NONE;
                self.link.wire.exchange(opcode, None).await?;
            }
            STCOMM => {
                self.link.slipped = DeviceSet::NONE;
                self.clock_slots().await?;
                self.link.sync(&mut health).await?;
                health.fail_all(self.link.slipped, Reason::NotConverted);
            }
            _ => {
                (self.started, self.unsettled) = (None, self.link.chain.devices());
                self.link.act(&[opcode], &mut health).await?;
                self.link
                    .pause(if command.micros == 0 { 0 } else { self.time_of(command) })
                    .await?;
            }
        }
        self.conclude().await?;
        self.all_did(opcode, &health)
    }

    /// Reads a register group of every device. Only its PEC is checked.
    pub async fn read_register<R: Register>(
        &mut self,
    ) -> Result<PerDevice<Reading<R>, N>, Error<SPI::Error>> {
        self.connect().await?;
        let mut health = self.everyone();
        let groups: [u64; N] = self.link.read(R::READ, &mut health).await?;
        self.conclude().await?;
        Ok(self.per_device(|device| health.of(device).map(|()| groups[device].into())))
    }

    /// Writes a register group, one value for each device, and verifies it.
    ///
    /// The configuration and PWM groups become part of what later calls check and restore. None of
    /// the guards of [`balance`](Self::balance) apply but that against a thermal shutdown. Errors
    /// and cancellation are as for [`set_config`](Self::set_config).
    pub async fn write_register<R: Writable>(
        &mut self,
        values: &[R],
    ) -> Result<(), Error<SPI::Error>> {
        CountError::check(values, self.link.chain.device_count())?;
        let bits_of =
            |device: usize| values.get(device).map_or(0, |&value| value.into() << 16 >> 16);
        if matches!(R::WRITE, WRCFGA | WRCFGB | WRPWMA | WRPWMB) {
            let set = |device, image: &mut Image| match (R::WRITE, bits_of(device)) {
                (WRCFGA, bits) => {
                    image.a = ConfigA::from(bits & WRCFGA.read_back().map_or(0, |(_, mask)| mask))
                }
                (WRCFGB, bits) => image.b = bits.into(),
                (WRPWMA, bits) => image.pwm = image.pwm >> 48 << 48 | bits,
                (_, bits) => image.pwm = image.pwm << 16 >> 16 | bits << 48,
            };
            self.change(&[R::WRITE], self.link.chain.devices(), set).await?;
            return if R::WRITE == WRCFGA { Ok(()) } else { self.require_no_shutdown() };
        }
        self.begin().await?;
        let mut health = self.everyone();
        let commands: &[_] = if R::WRITE == WRRR { &[ULRR, WRRR] } else { &[R::WRITE] };
        self.link.apply(commands, &mut health, |_, device| bits_of(device)).await?;
        self.conclude().await?;
        self.all_did(R::WRITE, &health)
    }

    /// Reads whole banks of a chain of one in one frame. Only its PEC is checked.
    ///
    /// # Errors
    /// [`Error::NotAlone`] on a longer chain.
    pub async fn read_all(
        &mut self,
        read: ReadAll,
    ) -> Result<Reading<AllResults>, Error<SPI::Error>> {
        if self.link.chain.device_count() != 1 {
            return Err(Error::NotAlone);
        }
        self.connect().await?;
        let ((opcode, count), mut retries) = (read.shape(), self.link.chain.retries);
        let results = loop {
            let mut room = [0xFF; 70];
            let frame = room.get_mut(..2 * count + 2).unwrap_or_default();
            self.link.wire.exchange(opcode, Some(Operation::TransferInPlace(frame))).await?;
            let (data, &[high, low]) = frame.split_last_chunk().unwrap_or((&[], &[0xFF; 2]));
            if pec10(data, high >> 2) == u16::from_be_bytes([high & 3, low]) {
                self.link.compare(0, high >> 2);
                let word = |at: usize| i16::from_le_bytes([room[2 * at], room[2 * at + 1]]);
                let words = core::array::from_fn(|at| if at < count { word(at) } else { 0 });
                break Ok(AllResults { words, count: count as u8 });
            }
            let reason = if room == [0xFF; 70] { Reason::NoResponse } else { Reason::Checksum };
            self.link.wire.stats.record_error(Invalid::new(0, reason).kind());
            if retries == 0 {
                break Invalid::reading(reason);
            }
            retries -= 1;
            self.link.prepare_retry().await?;
        };
        self.conclude().await?;
        Ok(results)
    }
}
