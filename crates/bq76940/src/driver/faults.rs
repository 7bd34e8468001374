//! Reading faults, clearing them, and recovering from them.

use bms_core::{Fault, Faults};

use super::switch::Change;
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::compact_error::Compact;
use crate::fets::{faults_of, flags_of, tripped_by};
use crate::registers::{Register, SysStat};
use crate::{Error, Fets, Hysteresis, Recovery, Status};

/// The time that CHG's gate and the load detector get to follow.
const LOAD_US: u32 = 10_000;
/// The chip gives ALERT 250 µs to fall before it looks for an override.
const OVERRIDE_US: u32 = 1_000;
/// TI asks for a few seconds before DEVICE_XREADY is cleared.
const XREADY_US: u32 = 3_000_000;
/// The chip judges the link between its groups over one second.
const LINK_US: u32 = 1_100_000;

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Reads the flags, the FETs and the load detector, and checks the configuration. It clears
    /// nothing.
    pub async fn read_status(&mut self) -> Result<Status, Error<I2C::Error>> {
        self.begin().await?;
        let (allowed, mut chip) = (self.allowed, self.verify().await?);
        if chip.fets() != allowed {
            // The flags are read before the FETs, and a FET that has tripped must show with its fault.
            chip = self.verify().await?;
        }
        let flags = chip.flags();
        let faults = faults_of(flags);
        let fets = chip.fets().without(tripped_by(faults));
        // The detector says nothing about a FET whose bit is still set.
        let load_present = chip.is_load_present() || fets != chip.fets();
        Ok(Status { faults, fets, has_sample: flags.cc_ready(), load_present })
    }

    /// The latched faults, and also [`Fault::Undervoltage`] for a cell below about 0.5 V, which the
    /// chip ignores. **The driver does not turn DSG off for that; you must.**
    pub async fn read_faults(&mut self) -> Result<Faults, Error<I2C::Error>> {
        self.begin().await?;
        self.pass(self.waits.cells).await?;
        let collapsed = self.read_cells().await?.collapsed();
        let faults = self.read_status().await?.faults();
        match collapsed {
            Ok(inputs) if !inputs.is_empty() => Ok(faults.with(Fault::Undervoltage)),
            _ => Ok(faults),
        }
    }

    /// Clears the flags of `faults` and no others, whether or not their cause has gone. It returns
    /// the faults that are latched afterwards, and turns nothing on.
    pub async fn clear_faults(&mut self, faults: Faults) -> Result<Faults, Error<I2C::Error>> {
        self.begin().await?;
        self.verify().await?;
        let cleared = self.clear(faults).await;
        Ok(self.finish(cleared).await?)
    }

    /// Clears `fault` if its cause has gone, and otherwise says what stands in the way. It turns
    /// nothing on: call [`set_fets`](Self::set_fets) after [`Recovery::Cleared`].
    ///
    /// | Fault | It is cleared when | Takes |
    /// |---|---|---|
    /// | `Overvoltage`, `Undervoltage` | every cell is inside the limit by `hysteresis` | a cell measurement |
    /// | `DischargeOvercurrent`, `ShortCircuit` | the load has gone. To see that, it **turns CHG off** | 10 ms |
    /// | `External` | ALERT is no longer pulled high | 1 ms |
    /// | `Internal` | the link between the groups stays up after a pause. Balancing stays off | 4.2 s |
    ///
    /// `External` beside a voltage fault is a deadlock: no FET is on to move the cells, and the
    /// chip cannot see ALERT while a flag is set. Ask your second protector whether it has let go,
    /// and then use [`clear_faults`](Self::clear_faults).
    ///
    /// The load detector does not work with FETs on the high side. There, wait for a time of your
    /// choice and use [`clear_faults`](Self::clear_faults).
    ///
    /// # Errors
    /// [`Error::Reading`] if a voltage fault cannot be judged because a cell is invalid.
    pub async fn recover(
        &mut self,
        fault: Fault,
        hysteresis: Hysteresis,
    ) -> Result<Recovery, Error<I2C::Error>> {
        let alone = Faults::NONE.with(fault);
        let latched = match fault {
            Fault::Undervoltage => self.read_faults().await?,
            _ => self.read_status().await?.faults(),
        };
        if !latched.contains(fault) {
            return Ok(Recovery::Cleared);
        }
        let obstacle = match fault {
            Fault::Overvoltage | Fault::Undervoltage => {
                self.cell_outside(fault, hysteresis).await?
            }
            Fault::External => (latched != alone).then_some(Recovery::Hidden),
            Fault::Internal => self.pass(XREADY_US).await.map(|()| None)?,
            _ => self.load_present().await?,
        };
        if let Some(obstacle) = obstacle {
            return Ok(obstacle);
        }
        self.clear_faults(alone).await?;
        match fault {
            Fault::External => self.unmask_alert().await?,
            Fault::Internal => self.pass(self.waits.cells.max(LINK_US)).await?,
            _ => {}
        }
        let persists = self.read_status().await?.faults().contains(fault);
        Ok(if persists { Recovery::Persists } else { Recovery::Cleared })
    }

    async fn cell_outside(
        &mut self,
        fault: Fault,
        hysteresis: Hysteresis,
    ) -> Result<Option<Recovery>, Error<I2C::Error>> {
        let protections = self.require_settings()?.protections;
        let cells = self.measure_cells().await?;
        let mut worst = None;
        let mut bound = match fault {
            Fault::Overvoltage => protections.overvoltage().threshold() - hysteresis.overvoltage,
            _ => protections.undervoltage().threshold() + hysteresis.undervoltage,
        };
        for (cell, reading) in cells.iter().enumerate() {
            let voltage = reading?;
            let is_worse =
                if fault == Fault::Overvoltage { voltage > bound } else { voltage < bound };
            if is_worse {
                (worst, bound) = (Some(Recovery::CellOutside { cell, voltage }), voltage);
            }
        }
        Ok(worst)
    }

    async fn load_present(&mut self) -> Result<Option<Recovery>, Error<I2C::Error>> {
        self.set_charge_fet(false).await?;
        self.sleep(LOAD_US).await;
        let is_gone = self.read_status().await?.load_present() == Some(false);
        Ok((!is_gone).then_some(Recovery::LoadPresent))
    }

    /// A waiting current sample keeps ALERT high, and the chip cannot see it pulled from outside.
    pub(super) async fn unmask_alert(&mut self) -> Result<(), Compact<I2C::Error>> {
        let sample = self.collect().await?;
        if !self.is_counting() {
            self.held = sample.or(self.held);
        }
        self.sleep(OVERRIDE_US).await;
        Ok(())
    }

    pub(super) async fn read_flags(&mut self) -> Result<SysStat, Compact<I2C::Error>> {
        Ok(self.read_controls().await?.flags())
    }

    async fn clear(&mut self, faults: Faults) -> Result<Faults, Compact<I2C::Error>> {
        let (_, mut latched) = self.write_control(Change::Nothing).await?;
        // A flag that rises from here on has not been seen by the caller, and stays.
        let (mut flags, mut left) = (flags_of(faults) & flags_of(latched), self.link.retries);
        if SysStat::from(flags).device_xready() {
            self.waits.restart(self.circuit.chip());
        }
        while flags != 0 {
            let sent = self.link.write(SysStat::ADDRESS, &[flags]).await;
            latched = faults_of(self.read_flags().await?);
            flags &= flags_of(latched);
            if flags != 0 {
                // The cause may last, or the write may have gone elsewhere.
                self.audit(SysStat::ADDRESS, Fets::OFF, &sent).await?;
                if !self.link.consume_retry(&mut left) {
                    return sent.map(|()| latched);
                }
            }
        }
        Ok(latched)
    }
}
