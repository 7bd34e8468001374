//! Every register, under the high-level calls.

use super::transport::EQUAL_ANSWERS;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::fets::fets_of;
use crate::registers::{CellBal1, Register, SysCtrl1, SysCtrl2, SysStat, Writable};
use crate::state::Controls;
use crate::{Error, switches};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Reads a register until three answers in a row are equal. This needs no configuration.
    pub async fn read_register<R: Register>(&mut self) -> Result<R, Error<I2C::Error>> {
        self.require_register::<R>()?;
        self.tidy().await?;
        let mut bytes = [0; 2];
        let data = &mut bytes[..1 + usize::from(R::IS_PAIR)];
        self.link.read(R::ADDRESS, data).await?;
        self.link.read_repeatedly(R::ADDRESS, data, EQUAL_ANSWERS).await?;
        if data.iter().all(|&byte| byte == 0x00) || data.iter().all(|&byte| byte == 0xFF) {
            // A stuck line gives the same, but cannot give the control registers in between.
            self.read_controls().await?;
            self.link.read_repeatedly(R::ADDRESS, data, 2).await?;
        }
        Ok(R::decode(bytes))
    }

    /// Writes a register, and reads it back. SYS_STAT and the two SYS_CTRL registers change by themselves,
    /// so they are written once and not read back.
    ///
    /// This can turn FETs on and protections off. Only a balancing pattern that can damage the chip
    /// is refused. A value that departs from the configuration makes later calls report
    /// [`Error::ConfigLost`].
    pub async fn write_register<R: Writable>(&mut self, value: R) -> Result<(), Error<I2C::Error>> {
        self.require_register::<R>()?;
        let (byte, chip) = (value.into() & R::DEFINED, self.circuit.chip());
        let (group, mut alone) = (usize::from(R::ADDRESS.wrapping_sub(CellBal1::ADDRESS)), [0; 3]);
        if let Some(switches) = alone.get_mut(group) {
            *switches = byte;
            switches::check(&self.circuit, switches::decode(&self.circuit, alone))?;
        }
        self.tidy().await?;
        match (R::ADDRESS, self.switches.get_mut(group)) {
            (SysStat::ADDRESS, _) if SysStat::from(byte).device_xready() => {
                self.waits.restart(chip)
            }
            (SysCtrl1::ADDRESS, _) => self.waits.restart(chip),
            (SysCtrl2::ADDRESS, _) => self.allowed = self.allowed.or(fets_of(byte.into())),
            (_, Some(switches)) => (*switches, self.waits.balancing) = (byte, chip.settling_us()),
            _ => {}
        }
        if matches!(R::ADDRESS, SysStat::ADDRESS | SysCtrl1::ADDRESS | SysCtrl2::ADDRESS) {
            return Ok(self.link.write(R::ADDRESS, &[byte]).await?);
        }
        let is_written = |_: &Self, chip: &Controls| {
            chip.0.get(usize::from(R::ADDRESS)).is_some_and(|read| read & R::DEFINED == byte)
        };
        Ok(self.write_verified(R::ADDRESS, &[byte], is_written).await?)
    }

    fn require_register<R: Register>(&self) -> Result<(), Error<I2C::Error>> {
        let exists = R::GROUP <= self.circuit.chip().groups();
        if exists { Ok(()) } else { Err(Error::NoSuchRegister { register: R::ADDRESS }) }
    }
}
