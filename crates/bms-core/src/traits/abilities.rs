//! The traits. This file is compiled twice: blocking and async.

use embedded_hal::i2c::Operation;

use super::flavour;
use crate::{Current, ErrorType, Faults, Reading, Temperature, Voltage};

/// One or more monitor chips behind one driver.
pub trait Devices: ErrorType {
    /// How many chips there are. [`Invalid::device`](crate::Invalid::device) is below this number.
    fn device_count(&self) -> usize {
        1
    }
}

/// Measures cell voltages.
#[flavour(AFIT)]
pub trait CellMonitor: Devices {
    /// How many cells are wired.
    fn cell_count(&self) -> usize;

    /// Measures every cell into `cells`, bottom first.
    ///
    /// `cells` must have [`cell_count`](Self::cell_count) entries. No earlier value survives the
    /// call: after an error too, each entry is either fresh or invalid.
    async fn measure_cells_into(
        &mut self,
        cells: &mut [Reading<Voltage>],
    ) -> Result<(), Self::Error>;
}

/// Measures the pack's temperature sensors. The chip's own die is not one of them.
#[flavour(AFIT)]
pub trait TemperatureMonitor: Devices {
    /// How many sensors are wired.
    fn temperature_count(&self) -> usize;

    /// Whether the sensor with this index is on the cells. One on the FETs or elsewhere on the board is not,
    /// and the cells' limits do not apply to it.
    fn is_cell_temperature(&self, _sensor: usize) -> bool {
        true
    }

    /// Measures every sensor into `temperatures`.
    ///
    /// `temperatures` must have [`temperature_count`](Self::temperature_count) entries. No earlier
    /// value survives the call: after an error too, each entry is either fresh or invalid.
    async fn measure_temperatures_into(
        &mut self,
        temperatures: &mut [Reading<Temperature>],
    ) -> Result<(), Self::Error>;
}

/// Measures the pack current.
#[flavour(AFIT)]
pub trait CurrentMonitor: ErrorType {
    /// The pack current. Positive current charges the pack.
    async fn measure_current(&mut self) -> Result<Reading<Current>, Self::Error>;
}

/// Bleeds cells.
#[flavour(AFIT)]
pub trait Balancer: CellMonitor {
    /// Whether the chip allows two different cells to bleed at the same time.
    fn may_balance_together(&self, first: usize, second: usize) -> bool;

    /// Bleeds the cells that are `true` and no others, and verifies it.
    ///
    /// `cells` has one entry for each cell. A pattern that the chip forbids is refused.
    async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Self::Error>;

    /// Asks the chip which cells are set to bleed. `cells` has one entry for each cell.
    async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Self::Error>;
}

/// Drives the pack's charge and discharge FETs.
#[flavour(AFIT)]
pub trait FetControl: ErrorType {
    /// Turns the charge FET on or off. Turning it on against a standing fault is an error.
    async fn set_charge_fet(&mut self, on: bool) -> Result<(), Self::Error>;

    /// Turns the discharge FET on or off. Turning it on against a standing fault is an error.
    async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Self::Error>;

    /// Asks the chip whether the charge FET is on.
    async fn is_charge_fet_on(&mut self) -> Result<bool, Self::Error>;

    /// Asks the chip whether the discharge FET is on.
    async fn is_discharge_fet_on(&mut self) -> Result<bool, Self::Error>;
}

/// Reports faults.
#[flavour(AFIT)]
pub trait FaultMonitor: ErrorType {
    /// The faults that stand now. A device that cannot be asked is an error, never "no fault".
    async fn read_faults(&mut self) -> Result<Faults, Self::Error>;
}

/// Has an I2C master on each device, for chips that float with its cells.
#[flavour(AFIT)]
pub trait I2cMasters: Devices {
    /// Runs one embedded-hal transaction on the master of `device`. One that reads may be run again to
    /// confirm it, so this is not for a FIFO.
    async fn i2c_transaction(
        &mut self,
        device: usize,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), Self::Error>;
}

impl<T: Devices + ?Sized> Devices for &mut T {
    fn device_count(&self) -> usize {
        T::device_count(self)
    }
}

#[flavour(AFIT)]
impl<T: CellMonitor + ?Sized> CellMonitor for &mut T {
    fn cell_count(&self) -> usize {
        T::cell_count(self)
    }

    async fn measure_cells_into(&mut self, cells: &mut [Reading<Voltage>]) -> Result<(), T::Error> {
        T::measure_cells_into(self, cells).await
    }
}

#[flavour(AFIT)]
impl<T: TemperatureMonitor + ?Sized> TemperatureMonitor for &mut T {
    fn temperature_count(&self) -> usize {
        T::temperature_count(self)
    }

    fn is_cell_temperature(&self, sensor: usize) -> bool {
        T::is_cell_temperature(self, sensor)
    }

    async fn measure_temperatures_into(
        &mut self,
        temperatures: &mut [Reading<Temperature>],
    ) -> Result<(), T::Error> {
        T::measure_temperatures_into(self, temperatures).await
    }
}

#[flavour(AFIT)]
impl<T: CurrentMonitor + ?Sized> CurrentMonitor for &mut T {
    async fn measure_current(&mut self) -> Result<Reading<Current>, T::Error> {
        T::measure_current(self).await
    }
}

#[flavour(AFIT)]
impl<T: Balancer + ?Sized> Balancer for &mut T {
    fn may_balance_together(&self, first: usize, second: usize) -> bool {
        T::may_balance_together(self, first, second)
    }

    async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), T::Error> {
        T::set_balancing(self, cells).await
    }

    async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), T::Error> {
        T::read_balancing_into(self, cells).await
    }
}

#[flavour(AFIT)]
impl<T: FetControl + ?Sized> FetControl for &mut T {
    async fn set_charge_fet(&mut self, on: bool) -> Result<(), T::Error> {
        T::set_charge_fet(self, on).await
    }

    async fn set_discharge_fet(&mut self, on: bool) -> Result<(), T::Error> {
        T::set_discharge_fet(self, on).await
    }

    async fn is_charge_fet_on(&mut self) -> Result<bool, T::Error> {
        T::is_charge_fet_on(self).await
    }

    async fn is_discharge_fet_on(&mut self) -> Result<bool, T::Error> {
        T::is_discharge_fet_on(self).await
    }
}

#[flavour(AFIT)]
impl<T: FaultMonitor + ?Sized> FaultMonitor for &mut T {
    async fn read_faults(&mut self) -> Result<Faults, T::Error> {
        T::read_faults(self).await
    }
}

#[flavour(AFIT)]
impl<T: I2cMasters + ?Sized> I2cMasters for &mut T {
    async fn i2c_transaction(
        &mut self,
        device: usize,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), T::Error> {
        T::i2c_transaction(self, device, address, operations).await
    }
}
