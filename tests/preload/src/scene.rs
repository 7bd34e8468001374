//! What each scene puts on the bus.

use bms_sim::Voltage;
use bms_sim::ltc681x::{Chain, Dten, Variant};
use bms_sim::msxvi::Msxvi;

pub const NAMES: &str = "msxvi, chain2, silent";

pub fn build(name: &str) -> Option<Chain> {
    match name {
        "msxvi" => Some(Msxvi::new().chain().clone()),
        "chain2" => Some(chain2()),
        "silent" => {
            let chain = chain2();
            chain.link().cut(0);
            Some(chain)
        }
        _ => None,
    }
}

fn chain2() -> Chain {
    let chain = Chain::builder(Variant::Adbms1818, 2).ltc6820().dten(Dten::High).build();
    for (cell, k) in chain.pack().cells().zip(0..) {
        cell.set_voltage(Voltage::from_millivolts(3_600 + 10 * k));
    }
    chain
}
