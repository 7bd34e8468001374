//! Every register, subcommand and setting, as the chip has it.

use bms_core::Fets;
use bms_core::ti::Target;

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::sealed::Decode;
use crate::commands::*;
use crate::memory::image::Addresses;
use crate::memory::{Number, Setting, Value};
use crate::registers::{ALARM_ENABLE, Alarms, Register, Security};
use crate::{ConfigError, Error};

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Reads a direct command. None of the methods from here to [`read_number`](Self::read_number)
    /// needs a configuration.
    pub async fn read_register<T: Value, const WRITABLE: bool>(
        &mut self,
        register: Register<T, WRITABLE>,
    ) -> Result<T, Error<L::Error>> {
        self.make_safe().await?;
        // A measurement changes too fast for two answers to agree.
        if matches!(register.address(), 0x14..=0x3A) {
            let mut word = [0; 2];
            self.bus.read(register.address(), &mut word).await?;
            return Ok(T::from_code(i16::from_le_bytes(word).into()));
        }
        Ok(self.bus.get(register).await?)
    }

    /// Writes Alarm Enable, which is read back, or Alarm Status.
    pub async fn write_register(
        &mut self,
        register: Register<Alarms, true>,
        value: Alarms,
    ) -> Result<(), Error<L::Error>> {
        self.make_safe().await?;
        let (value, mut tries) = (value.into_bits() & !0x0100, self.bus.line.retries);
        loop {
            self.bus.write(register.address(), &value.to_le_bytes()).await?;
            if register != ALARM_ENABLE || self.bus.get(register).await?.into_bits() == value {
                return Ok(());
            }
            self.bus.again(
                &mut tries,
                Error::NotVerified { target: Target::Register(register.address()) },
            )?;
        }
    }

    /// Sends a command **once**, as several are toggles. Its effect is not verified, and after an
    /// error it may still have run.
    pub async fn send(&mut self, command: Command) -> Result<(), Error<L::Error>> {
        self.prepare(command).await?;
        Ok(self.bus.send(command).await?)
    }

    /// Sends two commands with no other access between them, as DEEPSLEEP, SHUTDOWN and PF_FORCE
    /// need.
    pub async fn send_pair(
        &mut self,
        first: Command,
        second: Command,
    ) -> Result<(), Error<L::Error>> {
        self.prepare(first).await?;
        self.prepare(second).await?;
        Ok(self.bus.send_pair([first.code(), second.code()]).await?)
    }

    /// Runs a subcommand, and checks the echo, length and checksum of its answer.
    pub async fn query<T: Data>(&mut self, query: Query<T>) -> Result<T, Error<L::Error>> {
        self.make_safe().await?;
        self.require(query.request.access).await?;
        if query.code() == OTP_WR_CHECK.code() {
            return Ok(T::decode(&self.ask_otp().await?));
        }
        Ok(self.bus.query(query).await?)
    }

    /// Hands a subcommand its data. The chip does not say whether it took them.
    pub async fn order<T: Payload>(
        &mut self,
        order: Order<T>,
        data: T,
    ) -> Result<(), Error<L::Error>> {
        self.make_safe().await?;
        self.require(order.access).await?;
        if order.code == FET_CONTROL.code {
            (self.state.held, self.state.permitted) = (Fets::OFF, Fets::OFF);
        }
        let buffer = data.encode();
        if order.code == SET_SECURITY_KEYS.code {
            // Or the next CONFIG_UPDATE would put the old ones back.
            Keys::decode(&buffer).store(&mut self.state.image)?;
        }
        Ok(self
            .bus
            .put_firmly(order.code, buffer.get(..T::SIZE.into()).unwrap_or_default())
            .await?)
    }

    /// Reads a setting from the chip. A voltage gain reads as the one in use. It needs UNSEALED.
    pub async fn read_setting<T: Value>(
        &mut self,
        setting: Setting<T>,
    ) -> Result<T, Error<L::Error>> {
        let bytes = self.read_memory(setting.address()).await?;
        Ok(T::from_code(T::KIND.decode(bytes)))
    }

    /// The same for a row of [`memory::ALL`](crate::memory::ALL).
    pub async fn read_number(
        &mut self,
        setting: Setting<Number>,
    ) -> Result<Number, Error<L::Error>> {
        Ok(setting.decode(self.read_memory(setting.address()).await?))
    }

    async fn read_memory(&mut self, address: u16) -> Result<[u8; 4], Error<L::Error>> {
        if !Addresses::of(self.circuit.chip()).contains(address) {
            return Err(ConfigError::NoSuchSetting { address }.into());
        }
        self.make_safe().await?;
        self.require(Security::Unsealed).await?;
        let [a, b, c, d, ..] = self.bus.request(Request::memory(address)).await?;
        Ok([a, b, c, d])
    }

    /// Drops what the driver believes and `command` may change.
    async fn prepare(&mut self, command: Command) -> Result<(), Error<L::Error>> {
        use Command::*;
        self.make_safe().await?;
        self.require(command.access()).await?;
        let state = &mut self.state;
        match command {
            DeepSleep | ExitDeepSleep | SetCfgUpdate | ExitCfgUpdate => state.frozen = true,
            AllFetsOn => (state.held, state.permitted) = (Fets::OFF, Fets::OFF),
            AllFetsOff => state.hold(Fets::ON),
            ChgPchgOff => state.hold(Fets::CHARGE),
            DsgPdsgOff => state.hold(Fets::DISCHARGE),
            SleepEnable | SleepDisable => state.sleep = Some(command == SleepEnable),
            ResetPassq => (state.charge_seconds, state.is_charge_lost) = (0, false),
            Reset | SwapCommMode | SwapToI2c | SwapToSpi => self.bus.line.in_doubt = true,
            _ => {}
        }
        Ok(())
    }
}
