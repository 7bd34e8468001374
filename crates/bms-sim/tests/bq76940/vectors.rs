//! Published and separately computed bytes on the wire, and the rules of the framing.

use bms_sim::fault::Fault;
use bms_sim::i2c::{Adapter, Bus, Cause};
use bms_sim::{Clock, thermistor::Condition};

use crate::support::*;

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// Sends bytes of which the first is the address byte.
fn send(board: &Board, text: &str) -> Result<(), Cause> {
    let bytes = hex(text);
    board.i2c().write(bytes[0] >> 1, &bytes[1..]).map_err(|error| error.cause())
}

#[track_caller]
fn expect(board: &Board, request: &str, reply: &str) {
    let (request, reply) = (hex(request), hex(reply));
    let mut received = vec![0; reply.len()];
    board.i2c().write_read(request[0] >> 1, &request[1..], &mut received).unwrap();
    assert_eq!(received, reply);
}

fn with_crc() -> Builder {
    Board::builder(Part::Bq7694003)
}

fn registers(board: &Board, range: std::ops::RangeInclusive<u8>) -> Vec<u8> {
    range.map(|register| board.register(register)).collect()
}

#[test]
fn single_writes_and_their_read_backs() {
    let host = Host::new(with_crc());
    send(&host, "10 05 40 24").unwrap();
    expect(&host, "10 05", "40 85");
    send(&host, "10 0B 19 7A").unwrap();
    expect(&host, "10 0B", "19 0D");
    send(&host, "10 04 18 BE").unwrap();
    assert_eq!(host.register(SYS_CTRL1), 0x18);

    assert_eq!(send(&host, "10 05 43 2C"), Err(Cause::DataNack));
    assert_eq!((host.register(SYS_CTRL2), host.crc_errors()), (0x40, 1));
    send(&host, "10 05 43 2D").unwrap();
    assert_eq!(host.fets(), (true, true));
    send(&host, "10 05 20 03").unwrap();
    assert_eq!((host.fets(), host.register(SYS_CTRL2)), ((false, false), 0x20));
    assert_eq!(host.violations(), []);

    let host = Host::new(Board::builder(Part::Bq7693007));
    send(&host, "30 0B 19 39").unwrap();
    expect(&host, "30 0B", "19 A3");
}

#[test]
fn status_bits_clear_one_by_one() {
    let host = Host::new(with_crc());
    host.cell(0).set_voltage(mv(4_400));
    send(&host, "10 05 40 24").unwrap();
    host.at(2_000);
    expect(&host, "10 00", "84 D7");
    send(&host, "10 00 80 2B").unwrap();
    assert_eq!((host.status(), host.is_alert_high()), (0x04, true));

    let host = Host::new(plain());
    host.drive_alert(true);
    host.drive_alert(false);
    expect(&host, "10 00", "10");
    send(&host, "10 00 3F").unwrap();
    expect(&host, "10 00", "00");
}

#[test]
fn block_writes_and_ship() {
    let host = Host::new(with_crc());
    send(&host, "10 06 8B 64 5A 81 50 B7 BF 34 99 C6 19 4F").unwrap();
    assert_eq!(registers(&host, 6..=11), hex("8B 5A 50 BF 99 19"));
    send(&host, "10 01 15 DC 01 07 10 70").unwrap();
    assert_eq!(host.bleeding_cells(), [0, 2, 4, 5, 14]);
    for step in ["10 04 00 F6", "10 04 01 F1", "10 04 02 F8"] {
        send(&host, step).unwrap();
    }
    assert_eq!(send(&host, "10 04 00 F6"), Err(Cause::AddressNack));
    assert_eq!(host.violations(), []);
}

#[test]
fn factory_trim() {
    let host = Host::new(with_crc().gain(Voltage::from_microvolts(378)).offset(mv(43)));
    expect(&host, "10 50", "15 29 2B D1");
    expect(&host, "10 59", "A3 22");
    expect(&Host::new(with_crc().offset(mv(-10))), "10 51", "F6 8E");
    for (gain, bits) in [(365, [0x00, 0x00]), (396, [0x0C, 0xE0])] {
        let host = Host::new(plain().gain(Voltage::from_microvolts(gain)));
        assert_eq!([host.read(0x50) & 0x0C, host.read(0x59) & 0xE0], bits);
    }
}

#[test]
fn cell_and_pack_voltages() {
    let host = Host::new(with_crc().gain(Voltage::from_microvolts(380)).offset(mv(30)));
    host.cell(0).set_voltage(Voltage::from_microvolts(2_364_720));
    host.cell(1).set_voltage(Voltage::from_microvolts(3_051_760));
    host.at(250);
    expect(&host, "10 0C", "18 0A 00 00 1F 5D 10 70");

    // 14 × 10,691 counts and 5 for the unused input, divided by 4, are 37,419.75.
    let host = Host::new(with_crc().cells(14));
    host.pack().cells().for_each(|cell| cell.set_voltage(reading(10_691)));
    host.at(800);
    expect(&host, "10 2A", "92 B5 2B D1");
}

#[test]
fn currents() {
    for (tenth_milliamps, reply) in [(168_800, "27 B7 10 70"), (-17, "FF B1 FF F3")] {
        let host = Host::new(with_crc().shunt(Resistance::from_milliohms(5)));
        host.pack().set_current(Current::from_tenth_milliamps(tenth_milliamps));
        send(&host, "10 05 43 2D").unwrap();
        host.at(400);
        expect(&host, "10 32", reply);
    }
}

#[test]
fn temperatures() {
    let host = Host::new(with_crc());
    host.thermistor(2).set_condition(Condition::Open);
    host.thermistor(3).set_condition(Condition::Shorted);
    host.at(800);
    expect(&host, "10 2C", "0C 66 45 DC");
    send(&host, "10 04 18 BE").unwrap();
    host.wait(2_500);
    expect(&host, "10 2C", "10 32 DF 13");
    assert_eq!([host.word(TS1 + 2), host.word(TS1 + 4)], [8_639, 0]);
}

#[test]
fn every_order_code_has_its_address_crc_and_size() {
    let suffixes = [
        ("00", 0x08, [0xAC, 0x97]),
        ("01", 0x08, [0xAC, 0x0F]),
        ("02", 0x08, [0xAC, 0x97]),
        ("03", 0x08, [0xAC, 0x0F]),
        ("06", 0x18, [0xAC, 0x97]),
        ("07", 0x18, [0xAC, 0xA1]),
    ];
    let mut found = Vec::new();
    for (chip, cells) in [(20, 3..=5), (30, 6..=10), (40, 9..=15)] {
        for (suffix, address, reply) in suffixes {
            let part = Part::from_number(&format!("BQ769{chip}{suffix}DBTR"));
            assert_eq!(part.is_some(), suffix != "07" || chip == 30);
            let Some(part) = part else { continue };
            let host = Host::new(Board::builder(part));
            let mut bytes = [0; 2];
            host.i2c().write_read(address, &[OV_TRIP], &mut bytes).unwrap();
            assert_eq!((bytes, part.cells()), (reply, cells.clone()), "{part:?}");
            assert!(host.i2c().read(address ^ 0x10, &mut bytes).is_err());
            found.push(part);
        }
    }
    assert_eq!(found, Part::ALL);
    assert_eq!(Part::from_number("bq76940"), None);
}

#[test]
fn the_wrong_framing_fails_in_silence() {
    let host = Host::new(with_crc());
    send(&host, "10 0B 19").unwrap();
    assert_eq!((host.read(CC_CFG), host.take_kinds()), (0, vec![ViolationKind::MissingCrc]));

    let host = Host::new(plain());
    send(&host, "10 0B 19 7A").unwrap();
    assert_eq!((host.read(CC_CFG), host.take_kinds()), (0x19, vec![]));
    send(&host, "10 04 18 BE").unwrap();
    assert_eq!(host.read(SYS_CTRL2), 0xBE);
    let reserved = ViolationKind::ReservedBits { register: SYS_CTRL2 };
    assert_eq!(host.take_kinds(), [reserved, ViolationKind::DelaysDisabled]);
}

#[test]
fn a_block_stops_at_its_first_bad_crc() {
    for adapter in [Adapter::ideal(), Adapter::tiny_usb()] {
        let host = Host::new(with_crc());
        host.bus().set_adapter(adapter);
        host.bus().inject_after(0, Fault::FlipMosi { bit: 6 * 8 });
        let result = send(&host, "10 06 8B 64 5A 81 50 B7 BF 34 99 C6 19 4F");
        assert_eq!(result.is_ok(), adapter == Adapter::tiny_usb());
        assert_eq!(registers(&host, 6..=11), hex("8B 5A 00 AC 97 00"));
    }
}

#[test]
fn only_writable_bits_are_stored() {
    let host = Host::new(Board::builder(Part::Bq7693000));
    host.i2c().write(0x08, &hex("00 FF E0 E4 04 F8 00 FF FF FF FF FF FF FF FF")).unwrap();
    expect(&host, "10 00", "00 00 04 00 18 00 BF 7F FF FF FF 3F 00 00");
    expect(&host, "10 34", "00 00");
    use ViolationKind::{ReadOnlyWrite, ReservedBits};
    let expected = [
        ReadOnlyWrite { register: 0x03 },
        ReservedBits { register: 0x06 },
        ReservedBits { register: 0x08 },
        ReadOnlyWrite { register: 0x0D },
    ];
    assert_eq!(host.take_kinds(), expected);
}

#[test]
fn two_chips_share_a_bus_without_repeated_starts_and_dislike_400_khz() {
    let bus = Bus::new(&Clock::new());
    bus.set_adapter(Adapter::dln2());
    let parts = [Part::Bq7692003, Part::Bq7693007];
    let [low, high] = parts.map(|part| Host::new(Board::builder(part).bus(&bus)));
    send(&low, "10 0B 19 7A").unwrap();
    expect(&low, "10 0B", "19 0D");
    assert_eq!((high.register(CC_CFG), bus.violations()), (0, vec![]));

    bus.set_rate(400_000);
    send(&high, "30 0B 19 39").unwrap();
    let [violation] = bus.violations()[..] else { panic!("expected one violation") };
    assert_eq!((violation.kind, violation.device), (ViolationKind::ClockTooFast, Some(1)));
}
