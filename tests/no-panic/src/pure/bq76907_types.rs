use bq76907::timing::{Scan, Timing};
use bq76907::*;

use crate::opaque::drain;

pub fn prove() {
    functions!(bq76907::Interface: address has_crc);
    functions!(Chip: from_number inputs wiring);
    functions!(Circuit:
        new with_thermistor with_adc_input with_address with_device_number with_retries chip
        cell_count shunt
    );
    functions!(Config:
        new compile with_overvoltage with_undervoltage with_voltage_hysteresis with_charge_overcurrent
        with_overcurrent with_second_overcurrent with_short_circuit with_recovery_time
        with_current_latch with_charge_temperatures with_discharge_temperatures with_die_temperature
        with_temperature_hysteresis with_balancing_temperatures with_watchdog with_shutdown_voltage
        with_current_range with_series_fets with_body_diode_current with_pwm with_charge_detector
        with_regulator with_alarms with_scan with_sleep_current with_address with_sleep with_crc check
    );
    functions!(Protections:
        is_enabled overvoltage undervoltage voltage_scans voltage_hysteresis charge_overcurrent
        overcurrent second_overcurrent short_circuit recovery_time current_latch temperature
        balancing_temperatures watchdog current_step current_range timing
    );
    functions!(Scan:
        new with_cell_speed with_shared_speed with_current_speed with_current_mode with_slowdown
        with_balancing_slowdown with_balancing_delay with_open_wire_check with_open_wire_delay
        with_sleep_seconds
    );
    functions!(Timing:
        new in_mode scan adscan fullscan cell_age shared_age current_age cc1_age balancing_permille
        voltage_delay shortest_voltage_delay temperature_delay open_wire_round
    );
    functions!(BleedPath: new with_switch voltages);
    functions!(Pwm: new on_time off_time);
    functions!(Timer: new with_regulator_off time);
    functions!(bq76907::ConfigError: subject);
    functions!(Error<u8>: kind);
    functions!(Protection: fault);
    functions!(Cells: count get is_from_sleep summary);
    functions!(Temperatures: count get die voltage);
    functions!(Status: faults fets battery_status);
    functions!(diagnostics::Report: verdict passed);
    functions!(diagnostics::Finding: inputs);
    functions!(registers::BatteryStatus: fets is_working sec with_sec);
    functions!(registers::PwmControl: on_time with_on_time with_off_time);
    functions!(registers: cell_voltage);
    functions!(commands::Command: code works_sealed);
    functions!(memory: find);
    prove! {
        |cells: &Cells| drain(cells.iter());
        |temperatures: &Temperatures| drain(temperatures.iter());
        |report: &diagnostics::Report| (drain(report.problems()), drain(report.skipped()));
        |status: &Status| (drain(status.tripped()), drain(status.alerts()));
    }
}
