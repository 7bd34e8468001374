//! Every register, subcommand and setting, as the chip has it.

use bms_core::Fets;

use super::{Bq76907, DelayNs, I2c, flavour};
use crate::commands::*;
use crate::memory::{FULL_ACCESS_KEY_STEP_1, Number, Setting, Value};
use crate::registers::{ALARM_STATUS, FET_CONTROL, FetControl, REGOUT_CONTROL, Register};
use crate::state::State;
use crate::{ConfigError, Error};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Reads a direct command. None of the methods from here to [`read_number`](Self::read_number)
    /// needs a configuration.
    pub async fn read_register<T: Value, const WRITABLE: bool>(
        &mut self,
        register: Register<T, WRITABLE>,
    ) -> Result<T, Error<I2C::Error>> {
        self.make_safe().await?;
        match self.bus.get(register).await {
            // A reset takes the CRC away.
            Err(_) => {
                self.peek().await?;
                Ok(self.bus.get(register).await?)
            }
            value => Ok(value?),
        }
    }

    /// Writes a direct command without its reserved bits. All but Alarm Status are read back.
    pub async fn write_register<T: Value>(
        &mut self,
        register: Register<T, true>,
        value: T,
    ) -> Result<(), Error<I2C::Error>> {
        let (address, mut code) = (register.address(), value.into_code());
        if address == FET_CONTROL.address() {
            let control = FetControl::from(code as u8);
            if control.held().and(control.forced()) != Fets::OFF {
                return Err(ConfigError::FetControl.into());
            }
            code &= 0x0F;
        } else if address == REGOUT_CONTROL.address() {
            code &= 0x1F;
        }
        self.make_safe().await?;
        // A reset would have changed the framing.
        self.peek().await?;
        match address == ALARM_STATUS.address() {
            true => Ok(self.bus.write(address, &(code as u16).to_le_bytes()).await?),
            false => Ok(self.bus.set(register, T::from_code(code)).await?),
        }
    }

    /// Sends a command **once**, as FET_ENABLE is a toggle. Its effect is not verified, and after an
    /// error it may still have run.
    pub async fn send(&mut self, command: Command) -> Result<(), Error<I2C::Error>> {
        self.prepare(command).await?;
        Ok(self.command(command).await?)
    }

    /// Sends two commands with no other access between them, as DEEPSLEEP and SHUTDOWN need.
    pub async fn send_pair(
        &mut self,
        first: Command,
        second: Command,
    ) -> Result<(), Error<I2C::Error>> {
        self.prepare(first).await?;
        self.prepare(second).await?;
        Ok(self.bus.send(&[first.code(), second.code()]).await?)
    }

    /// Runs a subcommand, and checks the echo, length and checksum of its answer.
    pub async fn query<T>(&mut self, query: Query<T>) -> Result<T, Error<I2C::Error>> {
        self.make_safe().await?;
        match query.code == SECURITY_KEYS.code {
            true => self.require_unsealed().await?,
            false => self.peek().await?,
        };
        Ok(self.bus.query(query).await?)
    }

    /// Hands a subcommand its data. The chip does not say whether it took them.
    pub async fn order<T: Copy>(
        &mut self,
        order: Order<T>,
        data: T,
    ) -> Result<(), Error<I2C::Error>> {
        self.make_safe().await?;
        self.peek().await?;
        self.state.may_balance |= order.code == CB_ACTIVE_CELLS.code;
        if order.code == SECURITY_KEYS.code {
            let bits = (order.encode)(data);
            Keys([bits as u16, (bits >> 16) as u16]).check()?;
            self.require_unsealed().await?;
            // Or the next CONFIG_UPDATE would put the old ones back.
            self.state.image.store(FULL_ACCESS_KEY_STEP_1.address(), &bits.to_le_bytes());
        }
        Ok(self.bus.order(order, data).await?)
    }

    /// Reads a setting from the chip, which must be unsealed.
    pub async fn read_setting<T: Value>(
        &mut self,
        setting: Setting<T>,
    ) -> Result<T, Error<I2C::Error>> {
        let bytes = self.read_memory(setting.address(), T::KIND.size()).await?;
        Ok(T::from_code(T::KIND.decode(bytes)))
    }

    /// The same for a row of [`memory::ALL`](crate::memory::ALL).
    pub async fn read_number(
        &mut self,
        setting: Setting<Number>,
    ) -> Result<Number, Error<I2C::Error>> {
        Ok(setting.decode(self.read_memory(setting.address(), setting.kind().size()).await?))
    }

    async fn read_memory(
        &mut self,
        address: u16,
        size: usize,
    ) -> Result<[u8; 4], Error<I2C::Error>> {
        self.make_safe().await?;
        self.require_unsealed().await?;
        let [a, b, c, d, ..] = self.bus.request(address, size as u8).await?;
        Ok(self.require_unsealed().await.map(|_| [a, b, c, d])?)
    }

    /// Drops what the driver believes and `command` may change.
    async fn prepare(&mut self, command: Command) -> Result<(), Error<I2C::Error>> {
        use Command::*;
        self.make_safe().await?;
        match command.works_sealed() {
            true => self.peek().await?,
            false => self.require_unsealed().await?,
        };
        let state = &mut self.state;
        match command {
            DeepSleep | ExitDeepSleep | ExitCfgUpdate | Reset => state.frozen = true,
            SleepEnable | SleepDisable => state.sleep = Some(command == SleepEnable),
            ResetPassq | SetCfgUpdate => state.carried = State::NO_CHARGE,
            Shutdown => {
                state.forget();
                state.is_shutting_down = true;
            }
            FetEnable | Seal => {}
        }
        self.bus.in_doubt |= matches!(command, Reset | ExitCfgUpdate);
        Ok(())
    }
}
