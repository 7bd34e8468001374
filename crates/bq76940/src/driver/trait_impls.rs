//! The traits of `bms-core`.

use super::{Bq76940, DelayNs, I2c, flavour, traits};

bms_core::ti_protector! {
    [I2C: I2c, D: DelayNs] Bq76940<I2C, D>, crate::Error<I2C::Error>,
    |driver: &Self, first, second| driver.circuit.may_balance_together(first, second)
}
