//! The traits that all stack monitors implement alike.

/// Implements them through the driver's own methods. The traits, their types and `flavour` must be in
/// scope. `$unread` makes an error of a device whose switches cannot be read.
#[doc(hidden)]
#[macro_export]
macro_rules! stack_traits {
    ([$($generics:tt)*] $driver:ty, $unread:expr) => {
        impl<$($generics)*> ErrorType for $driver {
            type Error = Error<SPI::Error>;
        }

        impl<$($generics)*> Devices for $driver {
            fn device_count(&self) -> usize {
                self.link.chain.device_count()
            }
        }

        #[flavour(AFIT)]
        impl<$($generics)*> CellMonitor for $driver {
            fn cell_count(&self) -> usize {
                self.link.chain.cell_count()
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
        impl<$($generics)*> super::traits::I2cMasters for $driver {
            async fn i2c_transaction(
                &mut self,
                device: usize,
                address: u8,
                operations: &mut [embedded_hal::i2c::Operation<'_>],
            ) -> Result<(), Self::Error> {
                super::I2c::transaction(&mut self.i2c(device)?.repeatable(), address, operations).await
            }
        }

        /// Balancing is without the timer, as [`balance`](Self::balance) does it.
        #[flavour(AFIT)]
        impl<$($generics)*> Balancer for $driver {
            fn may_balance_together(&self, _: usize, _: usize) -> bool {
                true
            }

            async fn set_balancing(&mut self, cells: &[bool]) -> Result<(), Self::Error> {
                CountError::check(cells, self.cell_count())?;
                self.balance(cells.iter().enumerate().filter_map(|(cell, &on)| on.then_some(cell))).await
            }

            async fn read_balancing_into(&mut self, cells: &mut [bool]) -> Result<(), Self::Error> {
                CountError::check(cells, self.cell_count())?;
                let balancing = self.read_balancing().await?;
                for (slot, cell) in cells.iter_mut().zip(balancing.iter()) {
                    *slot = cell.map_err($unread)?;
                }
                Ok(())
            }
        }
    };
}
