//! What a monitor's voltage error costs in state of charge and in money, for NMC against LFP.

use bms_pack::{StateOfCharge, Voltage, accuracy, ocv};

const PACK_COST: u64 = 10_000;

fn main() {
    println!("A pack of ${PACK_COST} that is cut off by its voltage at rest keeps this margin:\n");
    println!("   at   error          NMC                LFP");
    for at in [5, 10, 50, 90, 99].map(StateOfCharge::from_percent) {
        for millivolts in [2, 5, 15] {
            let [nmc, lfp] = [ocv::NMC_LG_M50, ocv::LFP_A123_26650].map(|curve| {
                let share =
                    accuracy::charge_error(&curve, at, Voltage::from_millivolts(millivolts));
                format!("{:>7}  $ {:>5}", format!("{share:.2}"), accuracy::cost(share, PACK_COST))
            });
            println!("{:>3} %   {millivolts:2} mV   {nmc}   {lfp}", at.as_percent());
        }
    }
    println!("\nHysteresis comes on top: about 20 mV either way, which hides LFP's whole plateau.");
}
