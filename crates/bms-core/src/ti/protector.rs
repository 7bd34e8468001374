//! The traits of a single monitor with a shunt and FETs.

/// Implements them through the driver's own methods of the same names. `traits` and `flavour` must
/// be in scope, and `$together` says whether two cells may bleed at once. `$on_cells` says whether
/// a sensor is on the cells.
#[doc(hidden)]
#[macro_export]
macro_rules! ti_protector {
    ([$($generics:tt)*] $driver:ty, $error:ty, $together:expr $(, $on_cells:expr)?) => {
        use traits::{Balancer, CellMonitor, CurrentMonitor, Devices, FaultMonitor};
        use traits::{FetControl, TemperatureMonitor};
        use $crate::string::CountError;
        use $crate::{Current, ErrorType, Faults, Invalid, Reading, Temperature, Voltage};

        impl<$($generics)*> ErrorType for $driver {
            type Error = $error;
        }

        impl<$($generics)*> Devices for $driver {}

        #[flavour(AFIT)]
        impl<$($generics)*> CellMonitor for $driver {
            fn cell_count(&self) -> usize {
                self.circuit.cell_count()
            }

            async fn measure_cells_into(
                &mut self,
                cells: &mut [Reading<Voltage>],
            ) -> Result<(), Self::Error> {
                cells.fill(Err(Invalid::default()));
                CountError::check(cells, self.cell_count())?;
                let measured = self.measure_cells().await?;
                cells.iter_mut().zip(measured.iter()).for_each(|(slot, cell)| *slot = cell);
                Ok(())
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> TemperatureMonitor for $driver {
            fn temperature_count(&self) -> usize {
                self.circuit.thermistor_count()
            }

            $(fn is_cell_temperature(&self, sensor: usize) -> bool {
                ($on_cells)(&self.circuit, sensor)
            })?

            async fn measure_temperatures_into(
                &mut self,
                temperatures: &mut [Reading<Temperature>],
            ) -> Result<(), Self::Error> {
                temperatures.fill(Err(Invalid::default()));
                CountError::check(temperatures, self.temperature_count())?;
                if !temperatures.is_empty() {
                    let measured = self.measure_temperatures().await?;
                    temperatures.iter_mut().zip(measured.iter()).for_each(|(slot, sensor)| *slot = sensor);
                }
                Ok(())
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> CurrentMonitor for $driver {
            async fn measure_current(&mut self) -> Result<Reading<Current>, Self::Error> {
                Self::measure_current(self).await
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> Balancer for $driver {
            fn may_balance_together(&self, first: usize, second: usize) -> bool {
                ($together)(self, first, second)
            }

            async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Self::Error> {
                CountError::check(cells, self.cell_count())?;
                self.balance(cells.iter().enumerate().filter_map(|(cell, &on)| on.then_some(cell))).await
            }

            async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Self::Error> {
                CountError::check(cells, self.cell_count())?;
                let balancing = self.read_balancing().await?;
                cells.iter_mut().zip(balancing.iter()).for_each(|(slot, on)| *slot = on);
                Ok(())
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> FetControl for $driver {
            async fn set_charge_fet(&mut self, on: bool) -> Result<(), Self::Error> {
                Self::set_charge_fet(self, on).await
            }

            async fn set_discharge_fet(&mut self, on: bool) -> Result<(), Self::Error> {
                Self::set_discharge_fet(self, on).await
            }

            async fn is_charge_fet_on(&mut self) -> Result<bool, Self::Error> {
                Ok(self.read_fets().await?.charge)
            }

            async fn is_discharge_fet_on(&mut self) -> Result<bool, Self::Error> {
                Ok(self.read_fets().await?.discharge)
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> FaultMonitor for $driver {
            async fn read_faults(&mut self) -> Result<Faults, Self::Error> {
                Self::read_faults(self).await
            }
        }
    };
}
