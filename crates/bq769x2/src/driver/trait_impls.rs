//! The traits of `bms-core`.

use super::{Bq769x2, DelayNs, Link, flavour, traits};

bms_core::ti_protector! {
    [L: Link, D: DelayNs] Bq769x2<L, D>, crate::Error<L::Error>, |_, _, _| true,
    crate::Circuit::is_cell_thermistor
}
