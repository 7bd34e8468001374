use bq769x2::registers::{self, PinConfig, PowerConfig, Regulators};
use bq769x2::*;

use crate::opaque::drain;

pub fn prove() {
    functions!(Chip: from_number inputs wiring);
    prove! { |chip: Chip, setting: &memory::Setting<u8>| chip.has(setting); }
    functions!(Circuit:
        new with_inputs with_address with_crc with_thermistor with_pin with_retries chip inputs
        cell_count shunt with_delays_inside
    );
    functions!(Config:
        new compile with_overvoltage with_undervoltage with_voltage_hysteresis with_charge_overcurrent
        with_overcurrent with_second_overcurrent with_sustained_overcurrent with_short_circuit
        with_current_latch with_charge_temperatures with_discharge_temperatures
        with_die_temperatures with_fet_temperature with_temperature_hysteresis with_recovery_time
        with_watchdog with_current_range with_series_fets with_precharge with_predischarge with_reg1
        with_reg2 with_alarms with_auto_balancing with_sleep with_fets_on_at_start check
    );
    functions!(AutoBalancing: new with_max_cells while_charging at_rest);
    functions!(Protections:
        is_enabled overvoltage undervoltage voltage_hysteresis charge_overcurrent overcurrent
        second_overcurrent sustained_overcurrent short_circuit temperature recovery_time watchdog
        current_step current_range
    );
    functions!(Calibration:
        new with_current_offset with_current_gain with_cells with_terminal with_adc_input
        with_temperature
    );
    functions!(ErrorBudget: calibrated uncalibrated lsb voltage percent);
    functions!(OtpConfirmation: this_cannot_be_undone with_security);
    functions!(Interface: has_crc);
    functions!(bq769x2::ConfigError: subject);
    functions!(Error<u8>: kind);
    functions!(Protection: fault);
    functions!(PermanentFail: fault);
    functions!(Cells: count get input unexpected is_from_sleep summary);
    functions!(Temperatures: count get at die voltage);
    functions!(Status: faults fets fet_status battery_status control_status);
    functions!(Accumulated: charge time);
    functions!(diagnostics::Report: verdict passed);
    functions!(diagnostics::Finding: inputs);
    functions!(Security: grants);
    functions!(registers::CurrentUnit: size);
    functions!(registers::Register<u8>: address);
    functions!(registers: cell_voltage pin_temperature);
    functions!(PinConfig: thermistor);
    functions!(PowerConfig: loop_slow with_loop_slow);
    functions!(Regulators: reg2v with_reg2v);
    functions!(commands::Command: code access);
    functions!(commands::Query<u16>: code);
    functions!(commands::Order<u16>: code);
    functions!(commands::PassedCharge: total);
    functions!(memory: find);
    prove! {
        |circuit: &Circuit| drain(circuit.thermistors());
        |settings: &[memory::Assignment]| drain(memory::contradictions(settings));
        |calibration: &Calibration| calibration.settings();
        |cells: &Cells| drain(cells.iter());
        |temperatures: &Temperatures| drain(temperatures.iter());
        |pairs: &Pairs| (drain(pairs.iter()), drain(pairs.counts()));
        |report: &diagnostics::Report| (drain(report.problems()), drain(report.skipped()));
        |status: &Status| (drain(status.tripped()), drain(status.alerts()));
        |status: &Status| (drain(status.permanent_fails()), drain(status.permanent_alerts()));
    }
}
