//! Every register, under the high-level calls.

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::registers::{CellBal1, Register, SysCtrl1, SysCtrl2, SysStat, Writable};
use crate::{Balancing, Error, Fets};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Reads a register until two answers agree. This needs no configuration.
    pub async fn read_register<R: Register>(&mut self) -> Result<R, Error<I2C::Error>> {
        self.require_register::<R>()?;
        self.tidy().await?;
        self.link.get().await
    }

    /// Writes a register once, and does not read it back.
    ///
    /// This can turn FETs on and protections off. Only a balancing pattern that can damage the chip
    /// is refused. A value that departs from the configuration makes later calls report
    /// [`Error::ConfigLost`].
    pub async fn write_register<R: Writable>(&mut self, value: R) -> Result<(), Error<I2C::Error>> {
        self.require_register::<R>()?;
        let (byte, chip) = (value.into() & R::DEFINED, self.circuit.chip());
        let mut switches = [0; 3];
        let group = switches.get_mut(usize::from(R::ADDRESS.wrapping_sub(CellBal1::ADDRESS)));
        let is_balancing = group.map(|group| *group = byte).is_some();
        Balancing::of_registers(&self.circuit, switches).allowed(&self.circuit)?;
        self.tidy().await?;
        match R::ADDRESS {
            SysStat::ADDRESS if SysStat::from(byte).device_xready() => self.waits.restart(chip),
            SysCtrl1::ADDRESS => self.waits.restart(chip),
            SysCtrl2::ADDRESS => self.allowed = self.allowed.or(Fets::of(byte.into())),
            _ if is_balancing => self.waits.balancing = chip.settling_us(),
            _ => {}
        }
        self.link.suspect = true;
        self.link.write(R::ADDRESS, &[byte]).await
    }

    fn require_register<R: Register>(&self) -> Result<(), Error<I2C::Error>> {
        let exists = R::GROUP <= self.circuit.chip().groups();
        if exists { Ok(()) } else { Err(Error::NoSuchRegister { register: R::ADDRESS }) }
    }
}
