//! Outages, hidden resets, and a second host.

mod support;

use bms_sim::fault::Line;
use support::*;

fn celsius(degrees: i32) -> Temperature {
    Temperature::from_celsius(degrees)
}

#[test]
fn a_thermal_shutdown_outlasts_an_outage_that_starts_at_any_frame() {
    for line in [Line::StuckHigh, Line::StuckLow] {
        for frame in 0.. {
            let (chips, mut monitor) = three();
            monitor.balance([1]).unwrap();
            chips.device(0).set_die_temperature(celsius(151));
            chips.device(0).set_die_temperature(celsius(140));

            let link = chips.link().clone();
            chips.link().hook_after(frame, move || link.set_miso(line));
            _ = monitor.measure_status();
            if chips.link().pending_faults() > 0 {
                break;
            }
            _ = monitor.restore();
            chips.link().set_miso(Line::Working);
            monitor.restore().unwrap();
            let refused = monitor.balance([1]);
            assert!(matches!(refused, Err(Error::ThermalShutdown { device: 0 })), "frame {frame}");
            assert_eq!(chips.bleeding_cells(), []);
        }
    }
}

#[test]
fn a_dead_link_is_no_thermal_shutdown() {
    for line in [Line::StuckHigh, Line::StuckLow] {
        let (chips, mut monitor) = three();
        chips.link().set_miso(line);
        assert!(monitor.measure_status().unwrap()[0].die_temperature().is_err());
        assert!(monitor.restore().is_err());
        chips.link().set_miso(Line::Working);
        monitor.restore().unwrap();
        monitor.balance([1]).unwrap();
    }
}

#[test]
fn a_reset_during_a_write_is_reported_or_leaves_no_trace() {
    let duties: fn(&mut Three) = |monitor| {
        monitor.set_duties(&[Duty::from_percent(20).unwrap(); 54]).unwrap();
        let timer = DischargeTimer::new(seconds(600)).unwrap().restartable();
        monitor.balance_timed([20], timer).unwrap();
    };
    let s_control: fn(&mut Three) = |monitor| monitor.set_s_pins(&[SPin::ON; 54]).unwrap();
    for prepare in [duties, s_control] {
        let mut reported = 0;
        for frame in 0.. {
            let (chips, mut monitor) = three();
            prepare(&mut monitor);
            let state = || {
                let groups = [Group::Pwm, Group::PwmSControlB, Group::SControl];
                (groups.map(|group| chips.device(1).register(group)), chips.bleeding_cells())
            };
            let before = state();
            chips.link().inject_after(frame, Fault::Reset { device: 1 });
            _ = monitor.set_gpios(&[(Gpio::G1, PinState::Low)]);
            if chips.link().pending_faults() > 0 {
                break;
            }
            match monitor.check_config() {
                Ok(()) => assert_eq!(state(), before, "frame {frame}"),
                Err(error) => {
                    assert!(matches!(error, Error::ConfigLost { device: 1 }), "{error}");
                    reported += 1;
                }
            }
        }
        assert!(reported > 10, "{reported}");
    }
}

#[test]
fn a_configuration_of_all_ones_is_not_believed() {
    let (chips, mut monitor) = three();
    chips.device(1).inject(Defect::ConfigReadsAllOnes);
    assert!(monitor.check_config().is_err());
    assert_eq!(monitor.read_gpio_levels().unwrap()[1], invalid(1, Reason::Implausible));
    assert!(monitor.stop_balancing().is_err());
}

#[test]
fn cells_that_another_driver_left_bleeding_are_marked_until_they_are_stopped() {
    let by_dcc: fn(&mut Three) = |monitor| monitor.balance([40]).unwrap();
    let by_s_control: fn(&mut Three) = |monitor| {
        let mut pins = [SPin::OFF; 54];
        pins[53] = SPin::ON;
        monitor.set_s_pins(&pins).unwrap();
    };
    for bleed in [by_dcc, by_s_control] {
        let (chips, mut front) = three();
        bleed(&mut front);
        let mut back: Three =
            Monitor::new(chips.reverse_spi(), chips.delay(), Chain::new().reversed());
        let cells = back.measure_cells().unwrap();
        assert_eq!(cells.get(35), Ok(cell_voltage(35)));
        assert_eq!(cells.get(36), invalid(2, Reason::Bleeding));
        back.start_cells().unwrap();
        assert_eq!(back.read_cells().unwrap().device(2).unwrap_err().reason(), Reason::Bleeding);

        back.stop_balancing().unwrap();
        assert_eq!(chips.bleeding_cells(), []);
        assert_all_right(&back.measure_cells().unwrap(), 54);
        // A GPIO bit of 0 would pull its pin low.
        assert_eq!(chips.device(0).register(Group::ConfigA)[0] & 0xF8, 0xF8);
    }
}

#[test]
fn link_stats_count_what_a_retry_hides() {
    let (chips, mut monitor) = three();
    let start = monitor.link_stats();
    monitor.measure_cells().unwrap();
    monitor.measure_status().unwrap();
    assert_eq!(monitor.link_stats(), start);

    let read = frames_before(&chips, [0x00, 0x06], || _ = monitor.measure_cells());
    chips.link().inject_after(read, Fault::FlipMiso { bit: 40 });
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
    let stats = monitor.link_stats();
    assert_eq!(stats.checksum_errors(), start.checksum_errors() + 1);
    assert_eq!((stats.errors(), stats.retries()), (start.errors() + 1, start.retries() + 1));

    chips.link().inject_after(0, Fault::ErrorBefore);
    assert!(monitor.measure_cells().is_err());
    assert_eq!(monitor.link_stats().bus_errors(), 1);
}

#[test]
fn a_round_that_cannot_start_does_not_leave_the_last_one_bleeding() {
    let (chips, mut monitor) = three();
    monitor.balance([1, 2]).unwrap();
    chips.link().cut(1);
    assert!(monitor.balance([2]).is_err());
    assert_eq!(chips.bleeding_cells(), []);
}

#[test]
fn s_pins_turn_off_on_the_devices_that_answer() {
    let (chips, mut monitor) = three();
    let mut pins = [SPin::OFF; 54];
    pins[1] = SPin::ON;
    monitor.set_s_pins(&pins).unwrap();
    chips.link().cut(1);
    assert!(monitor.set_s_pins(&[SPin::OFF; 54]).is_err());
    assert_eq!(chips.bleeding_cells(), []);
}
