//! Cells, thermistors, dividers, shunts and multiplexers on their own.

mod support;

use bms_sim::analog::{Divider, Rail, Shunt, Source};
use bms_sim::cell::{OcvCurve, Pack};
use bms_sim::thermistor::{Condition, Thermistor};
use bms_sim::tmux::Mux;
use bms_sim::{Charge, Clock, Current, Resistance, StateOfCharge, Temperature};
use embedded_hal::digital::OutputPin;
use support::*;

#[test]
fn a_cell_follows_its_curve_current_and_resistance() {
    let clock = Clock::new();
    let pack = Pack::new(&clock, 2);
    let cell = pack.cell(1);
    cell.set_curve(OcvCurve::new(&[(0, 3_000), (50, 3_500), (100, 4_200)]));
    cell.set_capacity(Charge::from_amp_hours(2));
    cell.set_resistance(Resistance::from_milliohms(50));
    assert_eq!(pack.voltage(), mv(3_694 + 3_500));

    pack.set_current(Current::from_amps(2));
    assert_eq!(cell.voltage(), mv(3_600));
    clock.advance(secs(900));
    pack.set_current(Current::ZERO);
    clock.advance(secs(900));
    assert_eq!((cell.state_of_charge().as_percent(), cell.voltage()), (75, mv(3_850)));

    pack.set_current(Current::from_amps(1));
    clock.advance(secs(2_520));
    assert_eq!((cell.state_of_charge(), cell.voltage()), (StateOfCharge::FULL, mv(4_390)));
}

#[test]
fn the_supplied_curves_hold_their_measured_points() {
    let at = |curve: OcvCurve| [10, 50, 90].map(|p| curve.voltage(StateOfCharge::from_percent(p)));
    assert_eq!(at(OcvCurve::NMC), [3_324, 3_694, 4_085].map(mv));
    assert_eq!(at(OcvCurve::LFP), [3_203, 3_298, 3_340].map(mv));
}

fn ohms(sensor: &Thermistor, centicelsius: i32) -> f64 {
    sensor.set_temperature(Temperature::from_centicelsius(centicelsius));
    sensor.resistance().as_microohms() as f64 / 1e6
}

#[test]
fn the_xh103_agrees_with_its_table_and_a_steinhart_hart_fit() {
    let sensor = Thermistor::xh103();
    let rows = [-4_000, 0, 2_500, 6_000, 12_500].map(|t| ohms(&sensor, t));
    assert_eq!(rows, [195_652.0, 27_219.0, 10_000.0, 3_014.0, 531.0]);
    for centicelsius in (-4_000..12_500).step_by(37) {
        let ln = ohms(&sensor, centicelsius).ln();
        let fit = 1.0 / (8.576858e-4 + 2.568471e-4 * ln + 1.681290e-7 * ln.powi(3)) - 273.15;
        assert!((fit - f64::from(centicelsius) / 100.0).abs() < 0.13, "{centicelsius}");
    }
}

#[test]
fn a_beta_sensor_follows_the_equation() {
    let sensor = Thermistor::beta(Resistance::from_ohms(100_000), 3_950);
    for celsius in [-55, 0, 25, 85, 200] {
        let expected = 1e5 * (3_950.0 * (1.0 / (f64::from(celsius) + 273.15) - 1.0 / 298.15)).exp();
        assert!((ohms(&sensor, celsius * 100) / expected - 1.0).abs() < 1e-8);
    }
}

#[test]
fn dividers_follow_rail_and_sensor() {
    let (rail, sensor) = (Rail::new(mv(3_000)), Thermistor::xh103());
    let resistor = Resistance::from_ohms(30_000);
    let up = Divider::pull_up(&rail, resistor, &sensor);
    let down = Divider::pull_down(&rail, resistor, &sensor);
    assert_eq!([up.voltage(), down.voltage()], [mv(750), mv(2_250)]);
    assert_eq!(up.resistance(), Resistance::from_ohms(7_500));
    rail.set(mv(5_000));
    sensor.set_condition(Condition::Open);
    assert_eq!([up.voltage(), down.voltage()], [mv(5_000), mv(0)]);
    sensor.set_condition(Condition::Shorted);
    assert_eq!([up.voltage(), down.voltage()], [mv(0), mv(5_000)]);
}

#[test]
fn a_shunt_has_the_sign_of_the_current() {
    let pack = Pack::new(&Clock::new(), 1);
    let shunt = Shunt::new(&pack, Resistance::from_microohms(500));
    pack.set_current(Current::from_amps(-40));
    assert_eq!(shunt.voltage(), mv(-20));
    assert_eq!(shunt.amplified(50, mv(2_500)).voltage(), mv(1_500));
}

#[test]
fn a_mux_settles_floats_and_records_the_channels_it_passes() {
    let clock = Clock::new();
    let mux = Mux::tmux1208(&clock);
    (0..8).for_each(|channel| mux.connect(channel, mv(100 + channel as i32)));
    mux.set_settling_time(us(50));
    mux.enable_pin().set_high().unwrap();
    clock.advance(us(50));
    (0..3).for_each(|line| mux.address_pin(line).set_high().unwrap());
    clock.advance(us(49));
    assert_eq!(mux.output().voltage(), mv(100));
    clock.advance(us(1));
    assert_eq!(mux.output().voltage(), mv(107));
    assert_eq!(mux.take_history(), [0, 1, 3, 7]);

    mux.enable_pin().set_low().unwrap();
    mux.address_pin(0).set_low().unwrap();
    clock.advance(secs(1));
    assert_eq!((mux.channel(), mux.output().voltage()), (None, mv(107)));
    assert_eq!(mux.take_history(), [0; 0]);
}

#[test]
fn a_tmux1209_on_gpios_switches_both_banks_in_one_step() {
    let host = Host::new(1);
    let mux = Mux::tmux1209(host.clock());
    mux.connect(2, mv(1_000));
    mux.connect_b(2, mv(2_000));
    host.write(WRCFGA, [0xC4, 0, 0, 0, 0, 0]);
    host.device(0).drive_mux(&mux, &[1, 2], Some(3));
    host.device(0).connect_gpio(4, mux.output());
    host.device(0).connect_gpio(5, mux.output_b());
    host.write(WRCFGA, [0xF4, 0, 0, 0, 0, 0]);
    host.convert(ADAX);
    assert_eq!(host.words(0, &RDAUX[1..2])[..2], [10_000, 20_000]);
    assert_eq!(mux.take_history(), [2]);
}
