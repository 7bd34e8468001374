//! The measuring loop against the manual's formulas.

use bms_sim::bq76907::EventKind::*;

use crate::support::*;

const SLOTS: [u64; 4] = [2_930, 1_460, 732, 366];

/// Every count of cells and pair of speeds, with the lengths of a cell's slot and a shared one.
fn for_each_loop(test: impl Fn(&Host, u32, Duration, Duration)) {
    for cells in 2..=7 {
        let host = Host::running_on(plain().cells(cells), &[(VCELL_MODE, &[cells as u8])]);
        for (cell, shared) in (0..16).map(|speeds| (speeds / 4, speeds % 4)) {
            host.configure(&[(DA_CONFIG, &[(cell << 4 | shared) as u8])]);
            test(&host, cells as u32, us(SLOTS[cell]), us(SLOTS[shared]));
        }
    }
}

#[test]
fn start_up() {
    let host = Host::starting(plain().otp(FET_OPTIONS, &[0x1C]).otp(ALARM_MASK, &[0xC4]));
    host.wait(2);
    assert!(host.i2c().write(0x08, &[0x12]).is_err());
    host.wait(1);
    assert_eq!(host.read(0x12, 2), [0xC0, 0x01]);
    host.happens_at(us(9_400), || host.word(0x12) == 0x05DC && host.word(0x62) == 0x00C4);
    assert_eq!((host.word(0x64), host.adscans(), host.fullscans()), (0x0001, 1, 1));
}

#[test]
fn the_slots_come_in_order() {
    let host = Host::running_on(plain().cells(2), &[(VCELL_MODE, &[2]), (DA_CONFIG, &[0xC0])]);
    host.configure(&[]);
    let kinds: Vec<_> = host.trace(ms(50)).iter().map(|event| event.kind).collect();
    let cells = [Reading::Cell(1), Reading::Cell(2)].map(Refreshed);
    let shared =
        [Reading::Thermistor, Reading::Die, Reading::Stack, Reading::Regulator, Reading::Ground]
            .map(Refreshed);
    let burst = [&cells[..], &shared, &[AdScan, FullScan, Started]].concat();
    let scans = shared.map(|item| [cells[0], cells[1], item, AdScan]).concat();
    assert_eq!(kinds, [burst, scans, vec![FullScan]].concat());
    assert_eq!(host.refreshed(Reading::Ground), Some(us(10_000 + 4_750 + 15 * 2_930)));
    assert_eq!([Reading::Cell(3), Reading::Current].map(|item| host.refreshed(item)), [None; 2]);
}

#[test]
fn loop_slow_stretches_every_period() {
    for_each_loop(|host, cells, cell, shared| {
        for slow in 0..4 {
            host.configure(&[(POWER_CONFIG, &[slow << 6])]);
            host.wait(7);
            let scan = (cells * cell + shared) * (1 << slow);
            let events = host.trace(11 * scan);
            let kinds = [AdScan, Refreshed(Reading::Cell(2)), FullScan, Refreshed(Reading::Die)];
            assert_eq!(kinds.map(|kind| period(&events, kind)), [scan, scan, 5 * scan, 5 * scan]);
        }
    });
}

#[test]
fn balancing_replaces_loop_slow() {
    for_each_loop(|host, cells, cell, shared| {
        for (slow, delay) in (0..32).map(|codes| (codes / 8, codes % 8)) {
            host.configure(&[(POWER_CONFIG, &[0x40 | slow << 4]), (0x9020, &[delay << 1])]);
            host.send(0x0083, &[0x02]);
            let (scan, settling) =
                (cells * cell + shared, [0, 1, 2, 4, 8, 16, 32, 64][delay as usize]);
            let whole = scan * (2 << slow) + ms(settling);
            let events = host.trace(ms(7) + 2 * whole);
            assert_eq!(period(&events, AdScan), whole);
            let closed = times(&events, BleedOff)[0] - times(&events, BleedOn)[0];
            assert_eq!(whole - closed, scan + cell + ms(settling));
        }
    });
}

#[test]
fn the_manuals_balancing_figures() {
    for (slow, millis, percent) in [(0, 47, 44), (1, 94, 72), (2, 188, 86), (3, 375, 93)] {
        let host = Host::running(&[(POWER_CONFIG, &[slow << 4]), (0x9020, &[0])]);
        host.send(0x0083, &[0x02]);
        let whole = period(&host.trace(ms(1_000)), AdScan);
        let before = host.bleed_time();
        host.clock().advance(whole);
        let duty = (host.bleed_time() - before).as_secs_f64() / whole.as_secs_f64();
        assert_eq!(
            ((whole + us(500)).as_millis(), (100.0 * duty).round() as u32),
            (millis, percent)
        );
    }
}

#[test]
fn sleep_takes_a_burst_after_each_voltage_time() {
    for_each_loop(|host, cells, cell, shared| {
        for (code, pause) in [(0, 250), (5, 5_000)] {
            host.configure(&[(POWER_CONFIG, &[0xC1]), (0x9051, &[code])]);
            host.wait(10_000);
            let events = host.trace(ms(2 * pause + 100));
            let expected = ms(pause) + cells * cell + 5 * shared;
            assert_eq!([period(&events, AdScan), period(&events, FullScan)], [expected; 2]);
        }
    });
}

#[test]
fn the_current_has_its_own_pace() {
    for (config, slow, micros) in
        [(0x00, 3, 2_930), (0x0C, 0, 366), (0x44, 2, 5_840), (0x88, 0, 11_712)]
    {
        let host = Host::running(&[(DA_CONFIG, &[config]), (POWER_CONFIG, &[slow << 6])]);
        assert_eq!(period(&host.trace(ms(50)), Refreshed(Reading::Current)), us(micros));
    }
}

#[test]
fn open_wire_checks_skip_the_stack_slot_and_then_rest() {
    let settings: Settings = &[(VCELL_MODE, &[4]), (0x902B, &[1, 0x30])];
    let host = Host::running_on(plain().cells(4), settings);
    let ends = times(&host.trace(ms(200)), AdScan);
    let extra: Vec<_> =
        ends.windows(2).map(|pair| (pair[1] - pair[0] - us(14_650)).as_millis()).collect();
    assert_eq!(extra, [4, 4, 0, 4, 4, 0, 0, 0, 0, 0, 4]);
}

#[test]
fn open_wire_checks_in_sleep() {
    for (code, rounds) in [(0x03, 0), (0x08, 1), (0x0B, 8), (0x0F, 128)] {
        let host = Host::running(&[SLEEPY, (0x902C, &[code])]);
        assert_eq!(times(&host.trace(ms(51_000)), OpenWireCheck { input: 7 }).len(), rounds);
    }
}

#[test]
fn slots_can_have_other_lengths() {
    let host = Host::new(plain().slot_times([3_000, 1_500, 750, 375].map(us)));
    assert_eq!(period(&host.trace(ms(50)), AdScan), ms(24));
}
