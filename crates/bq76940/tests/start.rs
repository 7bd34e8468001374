//! Order codes, probing, booting, attaching, resets and SHIP.

mod support;

use bms_sim::i2c::{Adapter, Bus};
use bq76940::registers::{CellBal2, OvTrip, Protect3, SysCtrl1, SysCtrl2, Vc};
use embedded_hal::i2c::I2c;
use support::*;

fn probed(board: &Board) -> Driver {
    let named = circuit(board);
    let circuit = Circuit::new(named.chip(), named.cell_count(), SHUNT).unwrap();
    Bq76940::new(board.i2c(), board.delay(), circuit)
}

#[test]
fn a_chip_that_was_reset_has_no_protections_to_report() {
    let board = bms_sim::bq76940::Board::new(bms_sim::bq76940::Part::Bq7694003);
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit(&board));
    board.boot();
    monitor.init(Config::new()).unwrap();
    board.power_cycle();
    board.boot();
    assert!(monitor.check_config().is_err() && monitor.protections().is_none());
    monitor.restore().unwrap();
    assert!(monitor.protections().is_some());
}

#[test]
fn order_codes() {
    assert_eq!(Part::ALL.len(), sim::Part::ALL.len());
    for &theirs in sim::Part::ALL {
        let part = Part::from_number(&format!("{theirs:?}dbtR")).unwrap();
        assert_eq!(part.interface().address().get(), theirs.address());
        assert_eq!(
            (part.interface().has_crc(), part.chip().groups()),
            (theirs.has_crc(), theirs.groups())
        );
        let is_low = part.to_string().ends_with("00") || part.to_string().ends_with("01");
        assert_eq!(part.regout(), mv(if is_low { 2_500 } else { 3_300 }));
    }
    for number in ["", "BQ76940", "BQ7694007", "BQ76940031", "BQ769400é", "BQ7694003 "] {
        assert_eq!(Part::from_number(number), None);
    }
}

#[test]
fn the_probe_finds_every_part_fresh_or_live_and_writes_nothing() {
    for &part in Part::ALL {
        for board in [build(builder(part)), running(part).0] {
            let sent =
                writes(&board, || assert_eq!(probed(&board).probe().unwrap(), part.interface()));
            assert!(sent.is_empty());
        }
    }
}

#[test]
fn the_probe_is_not_fooled_by_registers_that_look_like_crcs() {
    let board = build(builder(WITHOUT_CRC));
    // From PROTECT1 on these read as three pairs with right CRCs.
    board.i2c().write(0x08, &[0x06, 0x00, 0x42, 0x10, 0x70, 0x01, 0x07]).unwrap();
    assert!(bms_core::ti::extract(&[0x11], &[0x00, 0x42, 0x10, 0x70, 0x01, 0x07], &mut [0; 3]));
    assert!(!driver(&board).probe().unwrap().has_crc());
    // No chip of this family has that CC_CFG, so it will not do at an address that is a guess.
    assert!(matches!(probed(&board).probe(), Err(Error::NotRecognised { .. })));
}

#[test]
fn a_wrong_order_code_is_refused_before_any_write() {
    for (fitted, named) in [(WITHOUT_CRC, WITH_CRC), (WITH_CRC, WITHOUT_CRC)] {
        let board = build(builder(fitted));
        let circuit = Circuit::for_part(named, 15, SHUNT).unwrap();
        let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit);
        let sent = writes(&board, || {
            let error = monitor.init(config()).unwrap_err();
            assert!(matches!(error, Error::WrongPart { found } if found == fitted.interface()));
            monitor.set_fets(Fets::OFF).unwrap_err();
            monitor.stop_balancing().unwrap_err();
            monitor.write_register(SysCtrl1::new()).unwrap_err();
            monitor.shut_down().unwrap_err();
        });
        assert!(sent.is_empty());
    }
}

#[test]
fn the_probe_names_what_it_cannot_decide() {
    let bus = Bus::new(&bms_sim::Clock::new());
    let (low, high) =
        (builder(WITH_CRC).bus(&bus).build(), builder(Part::Bq7694006).bus(&bus).build());
    assert_eq!(probed(&low).probe().unwrap_err().kind(), ErrorKind::NoResponse);
    low.boot();
    high.boot();
    assert!(matches!(probed(&low).probe(), Err(Error::TwoChips)));
    let circuit = Circuit::new(Chip::Bq76940, 15, SHUNT).unwrap().with_address(Address::X18);
    let found = Bq76940::new(bus.i2c(), low.delay(), circuit).probe().unwrap();
    assert_eq!(found.to_string(), "0x18 without CRC");
    for line in [Line::StuckLow, Line::StuckHigh, Line::Random { seed: 4 }] {
        bus.set_miso(line);
        assert!(matches!(probed(&low).probe(), Err(Error::NotRecognised { .. })));
    }
}

#[test]
fn retries_are_bounded() {
    let board = build(builder(WITH_CRC));
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit(&board).with_retries(4));
    monitor.init(config()).unwrap();
    board.bus().set_miso(Line::StuckHigh);
    let before = board.bus().transactions();
    assert!(matches!(monitor.measure_cells(), Err(Error::Checksum { register: 0x0A, .. })));
    assert_eq!(board.bus().transactions() - before, 5);
}

#[test]
fn every_part_boots_and_runs_behind_every_adapter() {
    let adapters = [
        Adapter::cp2112,
        Adapter::mcp2221,
        Adapter::dln2,
        Adapter::tiny_usb,
        Adapter::ft232h,
        Adapter::strictest,
    ];
    for (&part, adapter) in Part::ALL.iter().zip(adapters.iter().cycle()) {
        let board = builder(part).adc_off_at_boot().build();
        board.bus().set_adapter(adapter().gaps(7, 3, ms(10)));
        board.cell(2).set_voltage(mv(3_333));
        let mut monitor = probed(&board);
        monitor.boot(&mut board.boot_pin()).unwrap();
        monitor.init(config().with_continuous_current(true)).unwrap();
        monitor.set_fets(Fets::ON).unwrap();
        assert_near(monitor.measure_cells().unwrap().get(2), mv(3_333));
        monitor.balance([1]).unwrap();
        assert_eq!((gates(&board), board.bleeding_cells()), ((true, true), vec![1]));
        monitor.shut_down().unwrap();
        assert!(board.is_shipped());
        assert_eq!(board.violations(), []);
    }
}

#[test]
fn a_chip_that_answers_gets_no_boot_pulse_and_a_dead_one_is_reported() {
    let (board, mut monitor) = running(WITH_CRC);
    let before = board.clock().now();
    monitor.boot(&mut board.boot_pin()).unwrap();
    assert!(board.clock().now() - before < ms(3), "a pulse and a boot take 13 ms");
    board.inject(Defect::UnpoweredGroup { group: 1 });
    assert_eq!(monitor.boot(&mut board.boot_pin()).unwrap_err().kind(), ErrorKind::NoResponse);
}

#[test]
fn attaching_writes_nothing_and_keeps_a_latched_fault() {
    for part in [WITH_CRC, WITHOUT_CRC] {
        let (board, mut before) = running(part);
        before.balance([3]).unwrap();
        board.cell(0).set_voltage(mv(4_300));
        board.clock().advance(ms(2_000));

        let mut monitor = probed(&board);
        assert!(writes(&board, || monitor.attach().unwrap()).is_empty());
        assert_eq!(monitor.protections(), before.protections());
        assert_eq!((gates(&board), board.bleeding_cells()), ((false, true), vec![3]));
        assert_eq!(monitor.read_status().unwrap().faults(), only(Fault::Overvoltage));
    }
}

#[test]
fn a_second_init_only_ends_balancing() {
    let (board, mut before) = running(WITH_CRC);
    before.balance([3]).unwrap();
    let sent = writes(&board, || driver(&board).init(config()).unwrap());
    assert_eq!(sent, [hex("10 01 00 B7 00 00 00 00")]);
    assert_eq!(gates(&board), (true, true));
}

#[test]
fn without_a_configuration_only_the_safe_calls_work() {
    let fresh = build(builder(WITH_CRC));
    assert!(matches!(driver(&fresh).attach(), Err(Error::NotConfigured)));

    let (board, mut before) = counting(builder(WITH_CRC));
    before.balance([3]).unwrap();
    let mut monitor = driver(&board);
    assert!(matches!(monitor.measure_cells(), Err(Error::NotConfigured)));
    assert!(matches!(monitor.set_charge_fet(true), Err(Error::NotConfigured)));
    monitor.set_charge_fet(false).unwrap();
    monitor.stop_balancing().unwrap();
    assert_eq!((board.register(0x05), board.bleeding_cells()), (0x42, vec![]));
}

#[test]
fn every_call_notices_a_reset_and_restore_leaves_the_fets_off() {
    let calls: [fn(&mut Driver) -> Option<ErrorKind>; 9] = [
        |monitor| monitor.check_config().err().map(|error| error.kind()),
        |monitor| monitor.read_status().err().map(|error| error.kind()),
        |monitor| monitor.read_current().err().map(|error| error.kind()),
        |monitor| monitor.measure_pack_voltage().err().map(|error| error.kind()),
        |monitor| monitor.measure_temperatures().err().map(|error| error.kind()),
        |monitor| monitor.measure_die_temperatures().err().map(|error| error.kind()),
        |monitor| monitor.set_fets(Fets::ON).err().map(|error| error.kind()),
        |monitor| monitor.set_config(config()).err().map(|error| error.kind()),
        |monitor| monitor.balance([0]).err().map(|error| error.kind()),
    ];
    for (part, call) in
        [WITH_CRC, WITHOUT_CRC].iter().flat_map(|&part| calls.map(|call| (part, call)))
    {
        let (board, mut monitor) = counting(builder(part));
        let settings = || (0x04..=0x0B).map(|address| board.register(address)).collect::<Vec<_>>();
        let mut expected = settings();
        expected[1] = 0x40;
        board.power_cycle();
        assert_eq!(monitor.check_config().unwrap_err().kind(), ErrorKind::NoResponse);
        board.boot();
        board.clock().advance(ms(3_000));

        assert_eq!(call(&mut monitor), Some(ErrorKind::ConfigLost));
        assert!(monitor.needs_restore());
        monitor.restore().unwrap();
        assert_eq!((settings(), monitor.needs_restore()), (expected, false));
        assert_near(monitor.read_cells().unwrap().get(14), cell_voltage(14));
    }
}

#[test]
fn reading_the_cells_notices_a_reset() {
    for (part, later) in [(WITH_CRC, 0), (WITH_CRC, 3_000), (WITHOUT_CRC, 0), (WITHOUT_CRC, 500)] {
        let (board, mut monitor) = running(part);
        board.power_cycle();
        board.boot();
        board.clock().advance(ms(later));
        assert!(matches!(monitor.measure_cells(), Err(Error::ConfigLost)));
    }
}

#[test]
fn a_changed_setting_or_a_fet_that_nobody_turned_on_is_a_loss() {
    for change in [[0x09, 0xFF], [0x04, 0x08], [0x05, 0x82], [0x05, 0x03]] {
        let (board, mut monitor) = running(WITHOUT_CRC);
        monitor.set_charge_fet(false).unwrap();
        let before = board.register(change[0]);
        board.i2c().write(0x08, &change).unwrap();
        assert!(matches!(monitor.check_config(), Err(Error::ConfigLost)));
        monitor.restore().unwrap();
        assert_eq!((board.register(change[0]), gates(&board)), (before, (false, true)));
    }
}

#[test]
fn a_boot_after_ship_waits_for_the_chip() {
    let (board, mut monitor) = running_with(builder(WITH_CRC).ship_entry_time(ms(900)), config());
    let sent = writes(&board, || monitor.shut_down().unwrap());
    let sent: Vec<_> = sent.iter().map(|bytes| (bytes[1], bytes[2])).collect();
    assert_eq!(sent, [(0x05, 0), (0x01, 0), (0x04, 0x18), (0x04, 0x19), (0x04, 0x1A)]);
    assert!(board.is_shipped() && monitor.needs_restore());
    monitor.boot(&mut board.boot_pin()).unwrap();
    monitor.restore().unwrap();
    let status = monitor.read_status().unwrap();
    assert_eq!((status.faults(), status.fets()), (Faults::NONE, Fets::OFF));
}

#[test]
fn raw_access_keeps_to_the_chip_and_cannot_freeze_the_cells_unnoticed() {
    let (board, mut monitor) = running(Part::Bq7692000);
    assert!(matches!(
        monitor.read_register::<Vc<6>>(),
        Err(Error::NoSuchRegister { register: 0x16 })
    ));
    assert!(matches!(monitor.write_register(CellBal2::new()), Err(Error::NoSuchRegister { .. })));
    assert_eq!(monitor.read_register::<SysCtrl2>().unwrap().into_bits(), 0x03);
    assert_eq!(OvTrip::new().code(), 0xAC);
    monitor.write_register(Protect3::from(0x0F)).unwrap();
    assert_eq!((board.register(0x08), board.violations()), (0, vec![]));
    monitor.write_register(SysCtrl1::new()).unwrap();
    assert!(matches!(monitor.measure_cells(), Err(Error::ConfigLost)));
}
