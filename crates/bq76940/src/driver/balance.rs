//! Balancing.

use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::Compact;
use crate::fets::faults_of;
use crate::registers::{CellBal1, Register};
use crate::state::Controls;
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
        let stopped = self.end_balancing().await;
        Ok(self.finish(stopped).await?)
    }

    /// Asks the chip which cells are set to bleed.
    pub async fn read_balancing(&mut self) -> Result<Balancing, Error<I2C::Error>> {
        self.tidy().await?;
        let read = self.read_controls().await;
        let chip = self.finish(read).await?;
        Ok(switches::decode(&self.circuit, self.switches_of(&chip)))
    }

    async fn start_balancing(&mut self, pattern: Balancing) -> Result<(), Error<I2C::Error>> {
        // Whatever fails from here on, the cells that should stop must not go on.
        let begun = self.begin().await.map(drop);
        self.owed.balancing_off = true;
        begun?;
        let chip = self.compare().await?;
        let faults = faults_of(chip.flags());
        if faults.contains(Fault::Internal) {
            return Err(Error::Faulted(faults));
        }
        if self.switches_of(&chip) != switches::encode(pattern) {
            self.write_switches(switches::encode(pattern)).await?;
        }
        self.compare().await?;
        self.owed.balancing_off = false;
        Ok(())
    }

    /// Writes zeros whatever the chip holds, and before anything is read.
    pub(super) async fn end_balancing(&mut self) -> Result<(), Compact<I2C::Error>> {
        let zeros = [0; 3];
        self.connect_or_write(CellBal1::ADDRESS, &zeros[..self.circuit.chip().groups().min(3)])
            .await?;
        self.write_switches(zeros).await?;
        self.owed.balancing_off = false;
        Ok(())
    }

    /// Returns CELLBAL1 to CELLBAL3 without their reserved bits, and zeros for those that the chip lacks.
    pub(super) fn switches_of(&self, chip: &Controls) -> [u8; 3] {
        let mut registers = switches::encode(switches::decode(&self.circuit, chip.switches()));
        registers.iter_mut().skip(self.circuit.chip().groups()).for_each(|absent| *absent = 0);
        registers
    }

    async fn write_switches(&mut self, registers: [u8; 3]) -> Result<(), Compact<I2C::Error>> {
        let chip = self.circuit.chip();
        if core::mem::replace(&mut self.switches, registers) != registers {
            self.waits.balancing = chip.settling_us();
        }
        let present = &registers[..chip.groups().min(3)];
        let is_written = |driver: &Self, now: &Controls| driver.switches_of(now) == registers;
        self.write_verified(CellBal1::ADDRESS, present, is_written).await
    }
}
