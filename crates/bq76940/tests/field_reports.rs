//! What real chips are reported to do, on TI's E2E forum.

mod support;

use support::*;

/// Thread 1396686: SYS_CTRL1 became 0x64 by itself, which stops the ADC.
#[test]
fn cells_that_froze_when_adc_en_was_cleared_do_not_pass() {
    type Call = fn(&mut Driver) -> Option<ErrorKind>;
    let calls: [Call; 5] = [
        |monitor| monitor.measure_cells().err().map(|error| error.kind()),
        |monitor| monitor.read_cells().err().map(|error| error.kind()),
        |monitor| monitor.read_pack_voltage().err().map(|error| error.kind()),
        |monitor| monitor.read_temperatures().err().map(|error| error.kind()),
        |monitor| monitor.read_faults().err().map(|error| error.kind()),
    ];
    for (part, call) in
        [WITH_CRC, WITHOUT_CRC].into_iter().flat_map(|part| calls.map(|call| (part, call)))
    {
        let (board, mut monitor) = running(part);
        board.corrupt_sys_ctrl1(0x64);
        board.cell(0).set_voltage(mv(4_050));
        board.clock().advance(ms(3_000));
        assert_eq!(call(&mut monitor), Some(ErrorKind::ConfigLost));
        monitor.restore().unwrap();
        assert_near(monitor.measure_cells().unwrap().get(0), mv(4_050));
    }
}

/// Thread 723065: one boot in 100 read ADCOFFSET as 0.
#[test]
fn a_boot_that_loses_the_offset_does_not_outlast_a_good_one() {
    for (is_first_bad, restores) in [(true, true), (true, false), (false, true), (false, false)] {
        let board = builder(WITH_CRC).gain(Voltage::from_microvolts(380)).offset(mv(48)).build();
        let mut monitor = driver(&board);
        for is_first in [true, false] {
            if is_first == is_first_bad {
                board.lose_offset_at_next_boot();
            }
            board.power_cycle();
            monitor.boot(&mut board.boot_pin()).unwrap();
            match restores && !is_first {
                true => monitor.restore().unwrap(),
                false => drop(monitor.init(config()).unwrap()),
            }
        }
        assert_near(monitor.measure_cells().unwrap().get(3), board.cell(3).voltage());
        // (4200 − 48) / 0.38 is 10926.3, and 0x2008 + 16 × 0xAA is 10920.
        assert_eq!(board.register(0x09), 0xAA, "{is_first_bad} {restores}");
    }
}

/// Thread 689317: CC_ONESHOT read 0 just after it was set.
#[test]
fn a_one_shot_bit_that_reads_zero_gives_a_sample_or_a_timeout() {
    let (board, mut monitor) = running(WITH_CRC);
    board.pack().set_current(Current::from_milliamps(-2_110));
    board.inject(Defect::HiddenOneShot);
    assert_eq!(monitor.measure_current().unwrap(), Ok(Current::from_milliamps(-2_110)));

    board.repair_all();
    board.clock().advance(ms(1_000));
    board.inject(Defect::IgnoredOneShot);
    assert_eq!(monitor.measure_current().unwrap_err().kind(), ErrorKind::Timeout);
    assert_eq!(gates(&board), (true, true));
}
