//! The traits for two monitors in series. This file is compiled twice: blocking and async.

use super::{Balancer, CellMonitor, Devices, FaultMonitor, TemperatureMonitor, flavour};
use crate::string::{Series, SeriesError};
use crate::{Faults, Invalid, Reading, Temperature, Voltage};

impl<L: Devices, U: Devices> Devices for Series<L, U> {
    fn device_count(&self) -> usize {
        self.lower.device_count().saturating_add(self.upper.device_count())
    }
}

#[flavour(AFIT)]
impl<L: CellMonitor, U: CellMonitor> CellMonitor for Series<L, U> {
    fn cell_count(&self) -> usize {
        self.lower.cell_count().saturating_add(self.upper.cell_count())
    }

    async fn measure_cells_into(
        &mut self,
        cells: &mut [Reading<Voltage>],
    ) -> Result<(), Self::Error> {
        cells.fill(Err(Invalid::default()));
        let (low, high) = split(cells, self.lower.cell_count(), self.cell_count())?;
        let lower = self.lower.measure_cells_into(low).await;
        let upper = self.upper.measure_cells_into(high).await;
        renumber(high, self.lower.device_count());
        both(lower, upper)
    }
}

#[flavour(AFIT)]
impl<L: TemperatureMonitor, U: TemperatureMonitor> TemperatureMonitor for Series<L, U> {
    fn temperature_count(&self) -> usize {
        self.lower.temperature_count().saturating_add(self.upper.temperature_count())
    }

    fn is_cell_temperature(&self, sensor: usize) -> bool {
        match sensor.checked_sub(self.lower.temperature_count()) {
            None => self.lower.is_cell_temperature(sensor),
            Some(sensor) => self.upper.is_cell_temperature(sensor),
        }
    }

    async fn measure_temperatures_into(
        &mut self,
        temperatures: &mut [Reading<Temperature>],
    ) -> Result<(), Self::Error> {
        temperatures.fill(Err(Invalid::default()));
        let (low, high) =
            split(temperatures, self.lower.temperature_count(), self.temperature_count())?;
        let lower = self.lower.measure_temperatures_into(low).await;
        let upper = self.upper.measure_temperatures_into(high).await;
        renumber(high, self.lower.device_count());
        both(lower, upper)
    }
}

#[flavour(AFIT)]
impl<L: Balancer, U: Balancer> Balancer for Series<L, U> {
    fn may_balance_together(&self, first: usize, second: usize) -> bool {
        let below = self.lower.cell_count();
        match (first.checked_sub(below), second.checked_sub(below)) {
            (None, None) => self.lower.may_balance_together(first, second),
            (Some(first), Some(second)) => self.upper.may_balance_together(first, second),
            _ => true,
        }
    }

    /// Each monitor takes or refuses its own part, so that a failing one cannot keep the other
    /// from being switched off.
    async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Self::Error> {
        let (given, needed) = (cells.len(), self.cell_count());
        let halves = cells.split_at_checked(self.lower.cell_count()).filter(|_| given == needed);
        let (low, high) = halves.ok_or(SeriesError::Length { given, needed })?;
        both(self.lower.set_balancing(low).await, self.upper.set_balancing(high).await)
    }

    async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Self::Error> {
        let (low, high) = split(cells, self.lower.cell_count(), self.cell_count())?;
        both(self.lower.read_balancing_into(low).await, self.upper.read_balancing_into(high).await)
    }
}

#[flavour(AFIT)]
impl<L: FaultMonitor, U: FaultMonitor> FaultMonitor for Series<L, U> {
    async fn read_faults(&mut self) -> Result<Faults, Self::Error> {
        let lower = self.lower.read_faults().await.map_err(SeriesError::Lower)?;
        let upper = self.upper.read_faults().await.map_err(SeriesError::Upper)?;
        Ok(lower.union(upper))
    }
}

type Halves<'a, T> = (&'a mut [T], &'a mut [T]);

fn split<T, L, U>(
    all: &mut [T],
    below: usize,
    needed: usize,
) -> Result<Halves<'_, T>, SeriesError<L, U>> {
    let given = all.len();
    let halves = all.split_at_mut_checked(below).filter(|_| given == needed);
    halves.ok_or(SeriesError::Length { given, needed })
}

fn renumber<T>(readings: &mut [Reading<T>], devices_below: usize) {
    for invalid in readings.iter_mut().filter_map(|reading| reading.as_mut().err()) {
        *invalid = Invalid::new(invalid.device().saturating_add(devices_below), invalid.reason());
    }
}

fn both<L, U>(lower: Result<(), L>, upper: Result<(), U>) -> Result<(), SeriesError<L, U>> {
    lower.map_err(SeriesError::Lower)?;
    upper.map_err(SeriesError::Upper)
}
