//! The operations that do I/O. This folder is compiled twice: blocking and async.

#[path = "adbms1818_calls.rs"]
mod adbms1818_calls;
#[path = "adbms6830_calls.rs"]
mod adbms6830_calls;
#[path = "bms_pack_calls.rs"]
mod bms_pack_calls;
#[path = "bq76907_calls.rs"]
mod bq76907_calls;
#[path = "bq76940_calls.rs"]
mod bq76940_calls;
#[path = "bq769x2_calls.rs"]
mod bq769x2_calls;
#[path = "small_chip_calls.rs"]
mod small_chip_calls;

use super::traits::{Balancer, CurrentMonitor, FaultMonitor, FetControl, TemperatureMonitor};
use super::*;
use crate::any;

pub fn prove() {
    adbms1818_calls::prove();
    adbms6830_calls::prove();
    bms_pack_calls::prove();
    bq76907_calls::prove();
    bq76940_calls::prove();
    bq769x2_calls::prove();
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
            |driver: &M| (driver.may_balance_together(any(), any()), driver.is_cell_temperature(any()));
        }
    }
    each::<M>();
    each::<bms_core::string::Series<M, &'static mut M>>();
}

/// The traits of a monitor with a shunt and FETs.
fn protector_traits<M: CurrentMonitor + FetControl + 'static>() {
    methods! { M:
        measure_current() set_charge_fet(any()) set_discharge_fet(any()) is_charge_fet_on()
        is_discharge_fet_on()
    }
}
