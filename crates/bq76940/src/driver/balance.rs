//! Balancing.

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::fets::faults_of;
use crate::registers::sealed::Writable;
use crate::registers::{CellBal1, Register};
use crate::{Balancing, Error, Fault, switches};

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Bleeds these cells and no others, at a duty of about 70 %, and verifies it.
    ///
    /// **The chip has no timer, and goes on through undervoltage and heat.** Only you, a reset or
    /// DEVICE_XREADY end it. With three cells of a group bleeding, keep them at 4.5 V or less.
    ///
    /// # Errors
    /// [`Error::Adjacent`], before anything is written, for two neighbours within a group.
    /// [`Error::Faulted`] while DEVICE_XREADY is set.
    pub async fn balance(
        &mut self,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error<I2C::Error>> {
        let pattern = Balancing::of_cells(self.circuit.inputs(), cells)?;
        switches::check(&self.circuit, pattern)?;
        if pattern.inputs().is_empty() {
            return self.stop_balancing().await;
        }
        let started = self.start_balancing(pattern).await;
        self.finish(started).await
    }

    /// Turns every switch off, and verifies it. This needs no configuration, and is tried even if
    /// the chip can no longer be read.
    pub async fn stop_balancing(&mut self) -> Result<(), Error<I2C::Error>> {
        self.owed.balancing_off = true;
        self.connect().await?;
        let stopped = self.end_balancing().await;
        self.finish(stopped).await
    }

    /// Asks the chip which cells are set to bleed.
    pub async fn read_balancing(&mut self) -> Result<Balancing, Error<I2C::Error>> {
        self.tidy().await?;
        let read = self.read_switches().await;
        self.finish(read).await
    }

    async fn start_balancing(&mut self, pattern: Balancing) -> Result<(), Error<I2C::Error>> {
        // Whatever fails from here on, the cells that should stop must not go on.
        let begun = self.begin().await;
        self.owed.balancing_off = true;
        begun?;
        self.compare().await?;
        let faults = faults_of(self.read_flags().await?);
        if faults.contains(Fault::Internal) {
            return Err(Error::Faulted(faults));
        }
        self.write_switches(switches::encode(pattern)).await?;
        self.compare().await?;
        self.owed.balancing_off = false;
        Ok(())
    }

    pub(super) async fn end_balancing(&mut self) -> Result<(), Error<I2C::Error>> {
        self.write_switches([0; 3]).await?;
        self.owed.balancing_off = false;
        Ok(())
    }

    pub(super) async fn read_switches(&mut self) -> Result<Balancing, Error<I2C::Error>> {
        let (mut registers, groups) = ([0; 3], self.circuit.chip().groups().min(3));
        self.link.read_steady(CellBal1::ADDRESS, &mut registers[..groups]).await?;
        Ok(switches::decode(&self.circuit, registers))
    }

    async fn write_switches(&mut self, registers: [u8; 3]) -> Result<(), Error<I2C::Error>> {
        self.switches = registers;
        if self.read_switches().await.is_ok_and(|now| switches::encode(now) == registers) {
            return Ok(());
        }
        let chip = self.circuit.chip();
        self.waits.balancing = chip.settling_us();
        let registers = &registers[..chip.groups().min(3)];
        self.link.write_verified(CellBal1::ADDRESS, registers, &[CellBal1::DEFINED; 3]).await
    }
}
