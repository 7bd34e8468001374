use bms_pack::{accuracy, active, charge, limits, passive};

use crate::any;

pub fn prove() {
    functions!(accuracy: charge_error cost);
    functions!(charge::Cell:
        new nmc nca lfp lto with_voltage_error with_current_error with_rest_current
    );
    functions!(charge::Estimator: new from_rest update state_of_charge charge bounds uncertainty);
    functions!(limits::Limits:
        new with_currents with_voltage_timing with_current_timing with_charge_temperatures
        with_cut_offs with_temperature_timing without_current without_temperatures
    );
    functions!(limits::Guard: new update);
    functions!(passive::Policy:
        new with_thresholds with_temperatures without_temperatures with_times
    );
    functions!(passive::Selector<16>: new is_balanced);
    functions!(active::Cell: new index);
    functions!(active::PinMap: new with_pack_enables with_active_low);
    functions!(active::Policy:
        new with_module with_thresholds with_range with_temperatures without_temperatures with_times
        with_other_pack allows account
    );
    functions!(active::Planner: new plan);
    functions!(active::Eeprom: with_address with_block with_write_time);
    functions!(active::flyback: duty_ppm route_drop feedback_resistor);
    prove! {
        |selector: &mut passive::Selector<16>| selector.choose(any(), any(), |_, _| any());
    }
}
