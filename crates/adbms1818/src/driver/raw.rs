//! Typed access to every command and register group.

use bms_core::{Reading, Reason};

use super::{DelayNs, Monitor, SpiDevice, flavour};
use crate::commands::{Command, opcode::*};
use crate::image::Image;
use crate::part::Part;
use crate::registers::{Register, Writable, to_bits, to_group};
use crate::{Error, PerDevice};
use bms_core::string::CountError;

#[flavour]
impl<P: Part, SPI: SpiDevice, D: DelayNs, const N: usize> Monitor<P, SPI, D, N> {
    /// Sends `command` to every device and waits for its end. Nothing shows whether it arrived.
    pub async fn send(&mut self, command: Command<P>) -> Result<(), Error<SPI::Error>> {
        self.begin_idle().await?;
        self.started = None;
        match command.opcode {
            STCOMM => return Ok(self.clock_slots(3).await?),
            CLRSTAT => {
                self.read_status_b(&mut self.everyone()).await?;
                self.thermal.forced = self.link.chain.devices();
            }
            MUTE | UNMUTE => self.muted = command.opcode == MUTE,
            CLRSCTRL => self.images.iter_mut().for_each(Image::end_s_control),
            _ => {}
        }
        Ok(self.run(command).await?)
    }

    /// Reads a register group of every device. Only its PEC is checked, and that CFGA is not all ones.
    pub async fn read_register<R: Register<P>>(
        &mut self,
    ) -> Result<PerDevice<Reading<R>, N>, Error<SPI::Error>> {
        self.begin_idle().await?;
        let mut health = self.everyone();
        let groups: [u64; N] = match R::READ {
            RDSTATB => self.read_status_b(&mut health).await?.map(u64::from),
            read => self.link.read(read, &mut health).await?.map(to_bits),
        };
        if R::READ == RDCFGA {
            let all_ones = health.good.filter(&groups, |_, &bits| bits == to_bits([0xFFFF; 3]));
            health.fail_all(all_ones, Reason::Implausible);
        }
        Ok(PerDevice::from_fn(self.link.chain.device_count(), |device| {
            health.of(device).map(|()| groups[device].into())
        }))
    }

    /// Writes a register group, one value for each device, and reads it back.
    ///
    /// The values become part of the configuration that later calls check and restore. None of
    /// the guards of [`balance`](Self::balance) apply but that against a thermal shutdown, and a
    /// write of either configuration group restarts the discharge timer.
    /// Cancellation is as for [`set_config`](Self::set_config).
    pub async fn write_register<R: Writable<P>>(
        &mut self,
        values: &[R],
    ) -> Result<(), Error<SPI::Error>> {
        CountError::check(values, self.link.chain.device_count())?;
        self.require_configured()?;
        self.begin_idle().await?;
        self.audit().await?;
        let group_of =
            |device: usize| values.get(device).map_or([0; 3], |&value| to_group(value.into()));
        let mut health = self.everyone();
        if R::WRITE == WRCOMM {
            self.link.write_verified(&[WRCOMM], &mut health, |_, device| group_of(device)).await?;
            return self.all_took(WRCOMM, &health);
        }

        self.owe().settings = true;
        for (device, image) in self.images.iter_mut().enumerate().take(values.len()) {
            image.set_group(R::WRITE, group_of(device));
            self.may_bleed |= image.is_discharging();
        }
        match R::WRITE {
            WRCFGA | WRCFGB => self.write_settings(&mut health).await?,
            WRPSB => self.write_nibbles(WRSCTRL, &mut health).await?,
            write => self.write_nibbles(write, &mut health).await?,
        }
        self.lose_failed(&health);
        self.owed.settings = false;
        self.tidy().await?;
        self.all_took(R::WRITE, &health)
    }
}
