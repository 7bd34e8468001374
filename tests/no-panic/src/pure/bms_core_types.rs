use core::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use bms_core::string::{Balancing, CountError, InputMask, Scale, Series, Summary};
use bms_core::{Faults, Reading, Stepped, Voltage, ocv, thermistor, ti};

use crate::opaque::drain;

macro_rules! quantities {
    ($($name:ident: $($function:ident)*;)*) => {$(
        functions!(bms_core::$name:
            checked_add checked_sub checked_mul checked_div add sub mul add_assign sub_assign
            $($function)*
        );
    )*};
}

pub fn prove() {
    quantities! {
        Voltage: from_microvolts as_microvolts from_millivolts as_millivolts from_volts as_volts
            abs neg;
        Current: from_tenth_milliamps as_tenth_milliamps from_milliamps as_milliamps from_amps
            as_amps abs neg over;
        Temperature: from_centicelsius as_centicelsius from_celsius as_celsius abs neg;
        Resistance: from_microohms as_microohms from_milliohms as_milliohms from_ohms as_ohms;
        Charge: from_microcoulombs as_microcoulombs from_milliamp_hours as_milliamp_hours
            from_amp_hours as_amp_hours abs neg;
        Capacitance: from_picofarads as_picofarads from_nanofarads as_nanofarads from_microfarads
            as_microfarads;
    }
    functions!(bms_core::StateOfCharge: from_ppm from_percent as_ppm as_percent);
    functions!(bms_core::Bits<12>: new get from_bits into_bits);
    functions!(bms_core: mul_div);
    prove! {
        |range: bms_core::OutOfRange<core::time::Duration>| range.check();
        |step: bms_core::Step<core::time::Duration>| (step.times(crate::any()), step.down(crate::any(), crate::any(), crate::any()), step.up(crate::any(), crate::any(), crate::any()));
        |step: bms_core::Step<bms_core::Voltage>| (step.times(crate::any()), step.down(crate::any(), crate::any(), crate::any()), step.up(crate::any(), crate::any(), crate::any()));
    }
    functions!(bms_core::LinkStats: new bus_errors checksum_errors errors no_responses record_error record_retry retries);
    functions!(bms_core::Invalid: new device reason kind);
    functions!(bms_core::OutOfRange<u8>: new setting asked min max);
    functions!(Faults: with union contains is_empty);
    functions!(bms_core::checksum: pec15 pec10 crc8);
    functions!(bms_core::isospi: command seal seal_counted is_intact counter blame);
    functions!(bms_core::ti: interleave extract trailer reply_size);
    functions!(ti::Framing: is_checked on_wire encode decode recognise);
    functions!(ti::Kind: size decode);
    functions!(ti::Setting<(), i16>:
        address kind min max default unit untyped decode to to_number
    );
    functions!(ti::Assignment<()>: address value);
    functions!(bms_core::Fets: or and without);
    functions!(bms_core::Limit<u8>: new threshold delay);
    functions!(bms_core::Shunt: new resistance microohms threshold millivolts);
    functions!(Voltage: steps_down steps_up times);
    functions!(core::time::Duration: steps_down steps_up times);
    functions!(Balancing: new inputs);

    functions!(InputMask: from_bits lowest of bits count is_empty contains highest input_of cell_of);
    functions!(Scale: new with_offset step offset voltage code_at_most code_at_least);
    functions!(Series<u8, u8>: new lower upper release);
    functions!(Summary: min min_cell max max_cell spread sum);
    prove! {
        | | Scale::microvolts::<1600>();
        |reason: bms_core::Reason| bms_core::Invalid::reading::<u8>(reason);
        |assignment: &ti::Assignment<()>| drain(assignment.bytes());
        |balancing: &Balancing| (drain(balancing.iter()), drain(balancing.cells()));
        |wired: InputMask, cells: &[usize]| Balancing::of_cells(wired, cells.iter().copied());
        |cells: &[bool], needed: usize| CountError::check(cells, needed);
        |faults: Faults| drain(faults.iter());
        |inputs: InputMask| drain(inputs.iter());
        |cells: &[Reading<Voltage>]| Summary::of(cells.iter().copied());
    }

    functions!(thermistor::Divider: pull_up pull_down resistance tap);
    functions!(thermistor::SteinhartHart: new fit beta coefficients);
    functions!(thermistor::Thermistor: new curve min max resistance temperature celsius_f64 celsius_f32);
    functions!(thermistor::Table: new from_rows is_for temperature);
    functions!(ocv::Point: new precise state_of_charge voltage);
    functions!(ocv::Curve: new points voltage state_of_charge state_of_charge_clamped slope_at);
}
