//! The operations that do I/O. This folder is compiled twice: blocking and async.

#[path = "adbms1818_calls.rs"]
mod adbms1818_calls;
#[path = "small_chip_calls.rs"]
mod small_chip_calls;

use super::traits::{Balancer, FaultMonitor, TemperatureMonitor};
use super::*;
use crate::any;

pub fn prove() {
    adbms1818_calls::prove();
    small_chip_calls::prove();
}

/// The traits that every monitor has, alone and as two in series.
fn monitor_traits<M: Balancer + TemperatureMonitor + FaultMonitor + 'static>() {
    fn each<M: Balancer + TemperatureMonitor + FaultMonitor + 'static>() {
        methods! { M:
            measure_cells_into(any()) measure_temperatures_into(any()) set_balancing(any())
            read_balancing_into(any()) read_faults()
        }
        prove! {
            |driver: &M| (driver.device_count(), driver.cell_count(), driver.temperature_count());
            |driver: &M| driver.may_balance_together(any(), any());
        }
    }
    each::<M>();
    each::<bms_core::string::Series<M, &'static mut M>>();
}
