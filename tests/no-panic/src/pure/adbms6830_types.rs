use adbms6830::diagnostics::{Limits, Report};
use adbms6830::*;

use crate::opaque::drain;

pub fn prove() {
    functions!(Chain<8>:
        new with_devices with_inputs with_retries with_wake_time with_bleed_settling
        with_delays_inside with_thermistors reversed device_count cell_count inputs locate
    );
    functions!(Config:
        new with_limits with_pulled_down with_reference_on with_filter with_mismatch with_soak
        undervoltage overvoltage pulled_down reference_on filter mismatch soak
    );
    functions!(DischargeTimer: new restartable with_monitor duration);
    functions!(Duty: from_percent on_time);
    functions!(Gpio: new number);
    functions!(commands::Command: adcv adsv adax adax2 opcode);
    functions!(commands::Opcode: code);
    functions!(Cells<8>: count get input code device summary or);
    functions!(Redundant<8>: cells secondary);
    functions!(Snapshot<8>: bank);
    functions!(Flags<8>: cells input);
    functions!(Balancing<8>: inputs time_left is_muted);
    functions!(Gpios: voltage reference temperature);
    functions!(Status:
        sum_of_cells negative_supply die_temperature reference analog_supply digital_supply faults
        thermal_shutdown oscillator_count revision
    );
    functions!(Limits: new with_sum with_open_wire_percent with_own_wires with_gpio_wires with_gpio_mismatch);
    functions!(Report<8>: verdicts passed);
    functions!(Error<u8>: device kind);
    functions!(FaultFlags: is_empty);
    functions!(registers::StatusC: steps);
    functions!(registers::SerialId: device_id);
    functions!(registers::ConfigA: fc with_fc with_gpo with_flag_d);
    prove! {
        | | drain(Gpio::all());
        |cells: &Cells<8>| drain(cells.iter());
        |flags: &Flags<8>| drain(flags.iter());
        |balancing: &Balancing<8>| drain(balancing.iter());
        |report: &Report<8>| (drain(report.problems()), drain(report.skipped()));
        |all: &AllResults| all.len();
    }
}
