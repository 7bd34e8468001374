//! Changing the interface.

use bms_core::ti::{self, Target};

use super::link_spi::{Frames, GAP_US, WRITE};
use super::transport::Transport;
use super::{Bq769x2, DelayNs, Link, SpiDevice, flavour};
use crate::commands::Command;
use crate::compact_error::Compact;
use crate::memory::{COMM_TYPE, I2C_ADDRESS, REG0_CONFIG, REG12_CONFIG, SPI_CONFIGURATION, rules};
use crate::registers::{BATTERY_STATUS, RegulatorVoltage, Regulators, SpiConfiguration};
use crate::state::Line;
use crate::{ConfigError, Error, Interface, OverI2c, OverSpi};

impl<L, D> Bq769x2<L, D> {
    fn moved_to<M>(self, link: M) -> (Bq769x2<M, D>, L) {
        let Self { bus: Transport { link: old, delay, line }, circuit, state } = self;
        let line = Line {
            wanted: line.wanted,
            stats: line.stats,
            ..Line::new(circuit.address, None, circuit.retries)
        };
        (Bq769x2 { bus: Transport { link, delay, line }, circuit, state }, old)
    }
}

impl<I2C, D> Bq769x2<OverI2c<I2C>, D> {
    /// Goes on over SPI, after [`set_interface`](Self::set_interface), and gives back the I2C bus.
    /// It does no I/O.
    pub fn into_spi<SPI>(self, spi: SPI) -> (Bq769x2<OverSpi<SPI>, D>, I2C) {
        let delays_inside = self.circuit.delays_inside;
        let (moved, OverI2c(i2c)) = self.moved_to(OverSpi { spi, delays_inside });
        (moved, i2c)
    }
}

impl<SPI, D> Bq769x2<OverSpi<SPI>, D> {
    /// The reverse of [`into_spi`](Self::into_spi).
    pub fn into_i2c<I2C>(self, i2c: I2C) -> (Bq769x2<OverI2c<I2C>, D>, SPI) {
        let (moved, OverSpi { spi, .. }) = self.moved_to(OverI2c(i2c));
        (moved, spi)
    }
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Changes the chip's CRC, address or bus, with the effects of [`set_config`](Self::set_config).
    /// On the same bus the driver follows. For the other one, go on with `into_spi` or `into_i2c`.
    ///
    /// **A reset undoes it**, unless it is in OTP. On the same bus the driver then finds the chip
    /// again, and [`restore`](Self::restore) repeats the change. Two chips that were given their
    /// addresses this way collide after a reset.
    pub async fn set_interface(&mut self, interface: Interface) -> Result<(), Error<L::Error>> {
        let mut new = self.editable().await?;
        new.set(COMM_TYPE, interface.comm_type());
        if let Interface::I2c { address, .. } = interface {
            ti::check_address(address).map_err(ConfigError::from)?;
            new.set(I2C_ADDRESS, address << 1);
        }
        rules::check(
            &self.state.image,
            &new,
            self.circuit.chip(),
            L::IS_SPI || interface.is_spi(),
        )?;
        self.bus.line.wanted = Some(interface);
        self.commit(&new).await?;
        Ok(self.swap(interface).await?)
    }

    pub(super) async fn follow_interface(&mut self) -> Result<(), Compact<L::Error>> {
        match self.bus.line.wanted.filter(|wanted| wanted.is_spi() == L::IS_SPI) {
            Some(wanted) => self.swap(wanted).await,
            None => Ok(()),
        }
    }

    async fn swap(&mut self, wanted: Interface) -> Result<(), Compact<L::Error>> {
        let (mut tries, mut last) = (self.bus.line.retries, None);
        while self.bus.interface() != wanted {
            let target = Target::Subcommand(Command::SwapCommMode.code());
            self.bus.attempt(&mut tries, last.replace(Ok(())), target)?;
            self.bus.line.in_doubt = true;
            // The chip may change before the last frame is answered, so only a search can tell.
            let sent = self.bus.send(Command::SwapCommMode).await;
            match self.bus.detect().await {
                Err(_) if wanted.is_spi() != L::IS_SPI => {
                    self.bus.line.is_known = false;
                    return self.bus.unless_unheard(sent);
                }
                found => found?,
            }
        }
        self.battery().await.map(drop)
    }
}

#[flavour]
impl<SPI: SpiDevice, D: DelayNs> Bq769x2<OverSpi<SPI>, D> {
    /// For a host that cannot read the 1.8 V of MISO: makes it swing to REG1. Call this after each
    /// start of the chip, before `init` or `restore`. It does nothing if the chip can be read.
    ///
    /// Otherwise it **writes blind**, with a CRC unless the circuit says no, and goes through
    /// CONFIG_UPDATE. It turns REG1 on at `reg1` and REG2 off; give `None` if the order code has
    /// REG1 on already. It succeeds only if the chip can be read afterwards.
    pub async fn raise_miso(
        &mut self,
        reg1: Option<RegulatorVoltage>,
    ) -> Result<(), Error<SPI::Error>> {
        if self.await_start().await.is_ok() {
            return Ok(());
        }
        // Leaving CONFIG_UPDATE clears POR, the only sign of the reset.
        self.forget();
        self.state.hold(bms_core::Fets::ON);
        self.state.owed.leave = true;
        let written = self.write_miso_settings(reg1).await;
        let left = self
            .send_blind(&[Command::ExitCfgUpdate, Command::AllFetsOff, Command::SwapCommMode])
            .await;
        written.and(left)?;
        self.await_start().await?;
        Ok(self.make_safe().await?)
    }

    /// Stops the chip's fast oscillator now and not after Comm Idle Time, which saves about 30 µA.
    /// The next call starts it again.
    pub async fn stop_oscillator(&mut self) -> Result<(), Error<SPI::Error>> {
        self.make_safe().await?;
        self.bus.read(BATTERY_STATUS.address(), &mut [0]).await?;
        // Fetching its echo would start the oscillator.
        let Transport { link, delay, line } = &mut self.bus;
        let sent = Frames { link, delay, crc: line.framing.crc }
            .exchange(GAP_US, [WRITE | 0x7F, 0xAA])
            .await;
        Ok(sent.map(drop).map_err(|failure| self.bus.failed(failure, Target::Register(0x7F)))?)
    }

    async fn write_miso_settings(
        &mut self,
        reg1: Option<RegulatorVoltage>,
    ) -> Result<(), Compact<SPI::Error>> {
        self.send_blind(&[Command::SetCfgUpdate]).await?;
        if let Some(voltage) = reg1 {
            let regulators = Regulators::new().with_reg1_en(true).with_reg1v(voltage);
            self.bus.put_blind(REG0_CONFIG.address(), &[0x01]).await?;
            self.bus.put_blind(REG12_CONFIG.address(), &[regulators.into()]).await?;
        }
        let configuration = SpiConfiguration::new().with_filt(true).with_miso_reg1(true);
        self.bus.put_blind(SPI_CONFIGURATION.address(), &[configuration.into()]).await
    }

    async fn send_blind(&mut self, commands: &[Command]) -> Result<(), Compact<SPI::Error>> {
        for command in commands {
            self.bus.write_blind(ti::CODE, &command.code().to_le_bytes()).await?;
        }
        Ok(())
    }
}
