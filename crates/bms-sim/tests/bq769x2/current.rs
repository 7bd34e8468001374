//! The current filters, the charge and the sense circuit.

use embedded_hal::digital::OutputPin;

use crate::support::*;

/// In userAh, without the half that a reset leaves.
fn charge(host: &Host) -> f64 {
    let reply = host.ask(0x0076);
    f64::from(long(&reply, 0)) + f64::from(long(&reply, 4) as u32) / 2_f64.powi(32) - 0.5
}

#[test]
fn a_blank_chip_reads_low() {
    let host = Host::new(plain().without_fets());
    host.set_milliamps(-2_000);
    host.wait(6);
    assert_eq!(host.signed(0x3A), -1_976);
}

#[test]
fn user_amps_scale_and_saturate() {
    for (unit, amps, reading) in
        [(0, 3, 30_000), (0, -4, -32_768), (1, 40, 32_767), (2, 40, 4_000), (3, -9, -90)]
    {
        let host = Host::running_on(plain().without_fets(), &[(0x9303, &[4 | unit])]);
        host.set_milliamps(1_000 * amps);
        host.wait(6);
        assert_eq!(host.signed(0x3A), reading);
    }
}

#[test]
fn each_filter_has_its_own_span() {
    let host = Host::running(&[(0x9307, &[10])]);
    host.at(407);
    // 1000 counts, for the second half of CC1's period.
    host.pack().set_current(Current::from_tenth_milliamps(75_684));
    host.at(533);
    let summary = host.ask(0x0075);
    assert_eq!(
        [host.signed(0x3A), short(&summary, 20), short(&summary, 22)],
        [7_568, 7_568, 3_784]
    );
    assert_eq!([long(&summary, 24), long(&summary, 28)], [256_000; 2]);
    // 3.7 V in counts of 12120 mV / 2^24.
    let pairs = host.ask(0x0074);
    assert_eq!([long(&pairs, 24), long(&pairs, 28)], [5_121_757, 256_000]);
}

#[test]
fn charge_adds_up_in_user_units_even_below_one_count() {
    for (unit, milliamps, expected) in
        [(1, -3_600, -100.0), (2, 3_600, 10.0), (1, 3, 0.083), (1, 2, 0.0)]
    {
        let host = Host::running(&[(0x9303, &[4 | unit])]);
        host.command(0x0082);
        host.set_milliamps(milliamps);
        host.wait(100_000);
        host.set_milliamps(0);
        host.wait(300);
        assert!((charge(&host) - expected).abs() < 0.002, "{}", charge(&host));
        assert_eq!(long(&host.ask(0x0076), 8), 100);
    }
}

#[test]
fn board_offset_and_gain_correct_the_errors() {
    let host = Host::running(&[]);
    host.set_error(Channel::Current, 20_000, Voltage::from_microvolts(30));
    host.wait(36_000);
    // 30 µV is 3.964 counts, and 30 mA for 36 s is 0.3 mAh.
    let record = host.ask(0xF081);
    assert_eq!((host.signed(0x3A), long(&record, 2)), (30, 1_015));
    assert!((charge(&host) - 0.3).abs() < 0.01);
    host.wait(57);
    assert_ne!(short(&host.ask(0xF081), 0), short(&record, 0));

    host.update(&[(0x91C8, &254_i16.to_le_bytes()), (0x91A8, &7.42_f32.to_le_bytes())]);
    host.command(0x0082);
    host.wait(36_000);
    assert_eq!((host.signed(0x3A), host.accumulated_charge()), (0, (0, 0x7FFF_FFFF)));
    host.set_milliamps(5_000);
    host.wait(6);
    assert_eq!(host.signed(0x3A), 5_000);
}

#[test]
fn the_charge_is_junk_after_a_partial_reset_until_it_is_reset_in_time() {
    let host = Host::new(plain());
    host.partial_reset();
    host.wait(200);
    host.command(0x0082);
    assert_eq!(host.take_kinds(), [Refused { code: 0x0082 }]);
    assert_eq!(host.ask(0x0076)[..4], [0x01, 0x80, 0xFF, 0xFF]);
    host.wait(50);
    host.command(0x0082);
    assert_eq!(host.accumulated_charge(), (0, 0x7FFF_FFFF));
}

#[test]
fn the_hosts_pins_tell_a_broken_sense_circuit() {
    use SenseInput::*;
    // 3.3 V × 100 Ω / 100.1 kΩ on 1 mΩ is 3297 mA.
    for (defect, expected) in [
        (None, [3_297, -3_297]),
        (Some(Defect::OpenSense(Positive)), [32_767, 0]),
        (Some(Defect::OpenSense(Negative)), [0, -32_768]),
        (Some(Defect::GroundedSense(Positive)), [0, -3_297]),
        (Some(Defect::GroundedSense(Negative)), [3_297, 0]),
        (Some(Defect::ShortedSense), [0, 0]),
    ] {
        let host = Host::running(&[]);
        defect.into_iter().for_each(|defect| host.inject(defect));
        let readings = [Positive, Negative].map(|input| {
            host.sense_pin(input).set_high().unwrap();
            host.wait(6);
            host.sense_pin(input).set_low().unwrap();
            host.signed(0x3A)
        });
        assert_eq!(readings, expected, "{defect:?}");
    }
}

#[test]
fn a_strong_stimulus_trips_the_comparators() {
    let (resistor, filter) = (Resistance::from_ohms(10_000), Resistance::from_ohms(100));
    let host = Host::running_on(plain().sense_test(mv(3_300), resistor, filter), &[]);
    host.sense_pin(SenseInput::Negative).set_high().unwrap();
    happens_after(host.clock(), us(15), || host.register(0x03) == 0x80);
}
