use adbms1818::commands::{AuxSelection, CellSelection, Command, Opcode, Pattern};
use adbms1818::diagnostics::{Limits, Report, Wires};
use adbms1818::part::{Adbms1818 as P, Ltc6811Addressed};
use adbms1818::*;

use crate::opaque::{any, drain};

pub fn prove() {
    functions!(Chain<P, 32>:
        new with_devices with_inputs with_adc_mode with_retries with_wake_time with_bleed_settling
        with_filter_settling with_delays_inside with_thermistors device_count cell_count inputs
        locate adc_mode reversed
    );
    functions!(Chain<Ltc6811Addressed, 16>: with_addresses);
    functions!(Config<P>:
        new with_limits with_pulled_down with_reference_on with_redundancy undervoltage overvoltage
        pulled_down reference_on redundancy
    );
    functions!(DischargeTimer<P>: new restartable duration with_monitor);
    functions!(Duty: from_percent on_time);
    functions!(SPin: pulses);
    functions!(Gpio<P>: new number);
    functions!(AdcMode<P>: adcopt);
    functions!(CellSelection<P>: step);
    functions!(AuxSelection<P>: gpio);
    functions!(Command<P>:
        adcv adow cvst adax axst adstat statst adcvax adol adcvsc adaxd adstatd axow opcode frame
        max_duration
    );
    functions!(Opcode: code name);
    functions!(Limits<P>:
        new with_pin_capacitance with_overlap with_sum with_discharge_drop with_gpio_wires
    );

    functions!(Cells<32>: count get input code device summary or);
    functions!(Flags<32>: cells input);
    functions!(Gpios<P>: voltage reference temperature);
    functions!(Status<P>:
        sum_of_cells die_temperature analog_supply digital_supply revision thermal_shutdown
    );
    functions!(Balancing<32>: inputs time_left is_muted);
    functions!(DeviceSet: contains is_empty count);
    functions!(Report<32>: verdicts);
    functions!(Error<u8>: device kind);
    prove! {
        |pattern: Pattern| pattern.code::<P>(any());
        |gpios: GpioSet| (gpios.contains(any::<Gpio<P>>()), gpios.is_empty(), drain(gpios.iter()));
        | | drain(Gpio::<P>::all());
        |cells: &Cells<32>| drain(cells.iter());
        |flags: &Flags<32>| drain(flags.iter());
        |balancing: &Balancing<32>| drain(balancing.iter());
        |devices: DeviceSet| drain(devices.iter());
        |each: &PerDevice<u8, 32>| drain(each.into_iter());
        |wires: Wires| drain(wires.iter());
        |report: &Report<32>| (drain(report.problems()), drain(report.skipped()));
    }

    // The registers' accessors are generated, so a field of each type stands for its kind.
    functions!(registers::ConfigA: with_refon with_gpio with_vuv set_dcc with_dcto dcto);
    functions!(registers::ConfigB: with_dcc with_ps);
    functions!(registers::Pwm: with_pwm12);
    functions!(registers::CellsA: with_c1v);
    functions!(registers::Slot: with_icom with_data);
    functions!(registers::Comm: with_slot2 slot2);
}
