use bq76940::registers::{AdcOffset, Protect2};
use bq76940::{Cells, Temperatures};

use crate::opaque::drain;

pub fn prove() {
    functions!(bq76940::Chip: from_number groups inputs wiring);
    functions!(bq76940::Part: from_number chip interface regout);
    functions!(bq76940::Address: get);
    functions!(bq76940::Interface: address has_crc);
    functions!(bq76940::Circuit:
        new for_part with_address with_inputs with_thermistors with_retries chip inputs cell_count
        shunt may_balance_together
    );
    functions!(bq76940::Config:
        new compile with_overvoltage with_undervoltage with_overcurrent with_short_circuit
        with_continuous_current
    );
    functions!(bq76940::Protections: overvoltage undervoltage overcurrent short_circuit);
    functions!(bq76940::Trim: from_registers gain offset cell_voltage pack_voltage);
    functions!(bq76940::Hysteresis: new);
    functions!(bq76940::ConfigError: subject);
    functions!(bq76940::Error<u8>: kind);
    functions!(bq76940::diagnostics::Report: verdict passed);
    functions!(bq76940::Status: faults fets has_current_sample load_present);
    functions!(bq76940::Accumulated: charge samples clipped_samples);
    functions!(Cells: count get code collapsed unexpected summary);
    functions!(Temperatures: count get voltage);
    functions!(Protect2: ocd_t with_ocd_t);
    functions!(AdcOffset: millivolts with_millivolts);
    prove! {
        |cells: &Cells| drain(cells.iter());
        |temperatures: &Temperatures| drain(temperatures.iter());
    }
}
