//! The traits of `bms-core`.

use bms_core::{Current, ErrorType, Faults, Invalid, Reading, Temperature, Voltage};

use super::traits::{
    Balancer, CellMonitor, CurrentMonitor, Devices, FaultMonitor, FetControl, TemperatureMonitor,
};
use super::{Bq76940, DelayNs, I2c, flavour};
use crate::Error;
use crate::error::require_length;

impl<I2C: I2c, D> ErrorType for Bq76940<I2C, D> {
    type Error = Error<I2C::Error>;
}

impl<I2C: I2c, D> Devices for Bq76940<I2C, D> {}

#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> CellMonitor for Bq76940<I2C, D> {
    fn cell_count(&self) -> usize {
        self.circuit.cell_count()
    }

    async fn measure_cells_into(
        &mut self,
        cells: &mut [Reading<Voltage>],
    ) -> Result<(), Self::Error> {
        cells.fill(Err(Invalid::default()));
        require_length(cells.len(), self.cell_count())?;
        let measured = self.measure_cells().await?;
        cells.iter_mut().zip(measured.iter()).for_each(|(slot, cell)| *slot = cell);
        Ok(())
    }
}

/// The sensors are those of [`Circuit::with_thermistors`](crate::Circuit::with_thermistors).
#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> TemperatureMonitor for Bq76940<I2C, D> {
    fn temperature_count(&self) -> usize {
        self.circuit.thermistor_count()
    }

    async fn measure_temperatures_into(
        &mut self,
        temperatures: &mut [Reading<Temperature>],
    ) -> Result<(), Self::Error> {
        temperatures.fill(Err(Invalid::default()));
        require_length(temperatures.len(), self.temperature_count())?;
        if !temperatures.is_empty() {
            let measured = self.measure_temperatures().await?;
            temperatures.iter_mut().zip(measured.iter()).for_each(|(slot, sensor)| *slot = sensor);
        }
        Ok(())
    }
}

#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> CurrentMonitor for Bq76940<I2C, D> {
    async fn measure_current(&mut self) -> Result<Reading<Current>, Self::Error> {
        Bq76940::measure_current(self).await
    }
}

#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> Balancer for Bq76940<I2C, D> {
    fn may_balance_together(&self, first: usize, second: usize) -> bool {
        self.circuit.may_balance_together(first, second)
    }

    async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Self::Error> {
        require_length(cells.len(), self.cell_count())?;
        self.balance(cells.iter().enumerate().filter_map(|(cell, &on)| on.then_some(cell))).await
    }

    async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Self::Error> {
        require_length(cells.len(), self.cell_count())?;
        let balancing = self.read_balancing().await?;
        cells.iter_mut().zip(balancing.iter()).for_each(|(slot, on)| *slot = on);
        Ok(())
    }
}

#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> FetControl for Bq76940<I2C, D> {
    async fn set_charge_fet(&mut self, on: bool) -> Result<(), Self::Error> {
        Bq76940::set_charge_fet(self, on).await
    }

    async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Self::Error> {
        Bq76940::set_discharge_fet(self, on).await
    }

    async fn is_charge_fet_on(&mut self) -> Result<bool, Self::Error> {
        Ok(self.read_fets().await?.charge)
    }

    async fn is_discharge_fet_on(&mut self) -> Result<bool, Self::Error> {
        Ok(self.read_fets().await?.discharge)
    }
}

#[flavour(AFIT)]
impl<I2C: I2c, D: DelayNs> FaultMonitor for Bq76940<I2C, D> {
    async fn read_faults(&mut self) -> Result<Faults, Self::Error> {
        Bq76940::read_faults(self).await
    }
}
