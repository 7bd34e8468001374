//! Balancing.

use crate::support::*;

#[test]
fn the_hosts_mask_starts_late_and_runs_out() {
    let host = Host::running(&[]);
    host.send(0x0083, &[0x03, 0x80]);
    assert_eq!(host.ask(0x0083), [0, 0]);
    host.happens_at(1_032, || host.bleeding_cells() == [0, 1, 15]);
    host.at(11_100);
    assert_eq!([host.ask(0x0083), host.ask(0x0085)], [[0x03, 0x80], [10, 0]]);
    // 3.7 V over 65 Ω.
    assert_eq!((host.cell(0).bleed_current().as_tenth_milliamps(), host.word(0x64) & 4), (569, 4));
    host.happens_at(21_032, || host.bleeding_cells().is_empty());
    assert_eq!([long(&host.ask(0x0086), 4), long(&host.ask(0x0087), 28)], [20, 20]);
}

#[test]
fn the_mask_is_by_input() {
    let host = Host::running_on(plain().cells(4), &[(0x9304, &[0x07, 0x80])]);
    host.send(0x0083, &[0x08, 0x80]);
    host.wait(1_000);
    assert_eq!((host.ask(0x0083), host.bleeding_cells()), (vec![0x00, 0x80], vec![3]));
    assert_eq!(host.take_kinds(), [UnusedInputBalancing { input: 4 }]);
}

#[test]
fn alerts_heat_and_modes_stop_it() {
    let causes: [Action; 5] = [
        |host| host.cell(5).set_voltage(mv(4_400)),
        |host| host.set_celsius(Pin::Ts1, 61),
        |host| host.set_die_temperature(Temperature::from_celsius(71)),
        |host| host.command(0x0090),
        |host| host.send(0x0083, &[0, 0]),
    ];
    for cause in causes {
        let host = Host::running(&[]);
        host.send(0x0083, &[0x01, 0x00]);
        host.at(1_100);
        assert_eq!(host.bleeding_cells(), [0]);
        cause(&host);
        host.at(2_100);
        assert_eq!(host.bleeding_cells(), []);
    }
}

#[test]
fn a_level_takes_the_highest_cells_that_are_not_neighbours() {
    for (configuration, cells) in [(0x00, vec![3, 9]), (0x10, vec![])] {
        let host = Host::running(&[(0x933A, &[2]), (0x9335, &[configuration])]);
        for (cell, voltage) in [(3, 3_990), (4, 3_980), (9, 3_970), (12, 3_960)] {
            host.cell(cell).set_voltage(mv(voltage));
        }
        host.wait(100);
        host.send(0x0084, &3_900_i16.to_le_bytes());
        host.wait(1_000);
        assert_eq!(host.bleeding_cells(), cells);
    }
}

#[test]
fn the_chip_balances_by_itself_from_min_delta_to_stop_delta() {
    for (configuration, milliamps, runs) in
        [(2, 0, true), (1, 0, false), (1, 100, true), (3, -200, false)]
    {
        let host = Host::running(&[(0x9335, &[configuration])]);
        host.set_milliamps(milliamps);
        host.pack().cells().for_each(|cell| cell.set_voltage(mv(3_950)));
        for (voltage, bleeds) in [(3_990, false), (3_991, runs), (3_971, runs), (3_970, false)] {
            host.cell(6).set_voltage(mv(voltage));
            host.wait(22_000);
            assert_eq!(host.bleeding_cells(), Vec::from_iter(bleeds.then_some(6)));
        }
    }
}

#[test]
fn broken_switches_do_not_show_in_the_mask() {
    let host = Host::running(&[]);
    host.inject(Defect::DeadSwitch { input: 1 });
    host.inject(Defect::StuckSwitch { input: 5 });
    host.send(0x0083, &[0x01, 0x00]);
    host.wait(1_000);
    assert_eq!((host.ask(0x0083), host.bleeding_cells()), (vec![0x01, 0x00], vec![4]));
}
