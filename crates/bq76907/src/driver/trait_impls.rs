//! The traits of `bms-core`.

use super::{Bq76907, DelayNs, I2c, flavour, traits};

bms_core::ti_protector! {
    [I2C: I2c, D: DelayNs] Bq76907<I2C, D>, crate::Error<I2C::Error>, |_, _, _| true
}
