//! Wire vectors, byte for byte. Reads of direct commands run on a mock bus. The rest are looked for
//! in the traffic of whole calls on the simulator.

mod support;

use bq769x2::commands::*;
use bq769x2::memory::*;
use bq769x2::registers::{self, ALARM_ENABLE, CC2_CURRENT};
use embedded_hal_mock::eh1::delay::NoopDelay;
use embedded_hal_mock::eh1::{i2c, spi};
use support::*;

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn text(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// The CRC, one bit at a time.
fn crc(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 == 0 { 0 } else { 0x07 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

fn read(register: u8, bytes: &str) -> i2c::Transaction {
    i2c::Transaction::write_read(0x08, vec![register], hex(bytes))
}

/// Runs `call` after the two reads by which the driver recognises a blank chip.
fn on_mock<T>(
    with_crc: bool,
    steps: &[i2c::Transaction],
    call: impl FnOnce(&mut Bq769x2<OverI2c<i2c::Mock>, NoopDelay>) -> T,
) -> T {
    let registers = hex("00 00 00 00 8C 01 00 00 00 00 00 00 00");
    let probe = [0x0E, 0x0F].map(|start| {
        let mut data = registers[usize::from(start) - 0x0E..][..12].to_vec();
        if with_crc {
            data = data[..6].iter().flat_map(|&byte| [byte, crc(&[byte])]).collect();
            data[1] = crc(&[0x10, start, 0x11, data[0]]);
        }
        read(start, &text(&data))
    });
    let mut monitor = Bq769x2::new(i2c::Mock::new(probe.iter().chain(steps)), NoopDelay, circuit());
    let result = call(&mut monitor);
    monitor.release().0.done();
    result
}

/// The I2C traffic of `call`, written as the vectors are.
fn traffic<T>(board: &Board, call: impl FnOnce() -> T) -> (T, String) {
    board.bus().set_recording(true);
    let result = call();
    let frames = board.bus().take_frames().into_iter();
    let frames =
        frames.map(|frame| frame.messages.iter().map(|m| text(m)).collect::<Vec<_>>().join(" / "));
    (result, frames.map(|frame| frame + " ; ").collect())
}

#[track_caller]
fn assert_holds(traffic: &str, vector: &str) {
    assert!(traffic.contains(vector), "no {vector:?} in {traffic}");
}

#[test]
fn vectors_1_and_2_direct_commands() {
    let write = i2c::Transaction::write(0x08, hex("66 82 F0"));
    let steps = [write, read(0x66, "82 F0"), read(0x66, "82 F0"), read(0x14, "74 0E")];
    let cell = on_mock(false, &steps, |monitor| {
        monitor.write_register(ALARM_ENABLE, 0xF082.into()).unwrap();
        monitor.read_register(registers::cell_voltage(1).unwrap())
    });
    assert_eq!(cell, Ok(3_700));
}

#[test]
fn vector_3_device_number_after_a_busy_echo() {
    let select = i2c::Transaction::write(0x08, hex("3E 01 00"));
    let answer = [
        (0x3E, "FF FF"),
        (0x3E, "01 00"),
        (0x61, "06"),
        (0x40, "94 76"),
        (0x40, "94 76"),
        (0x60, "F4"),
    ];
    let answer = answer.map(|(register, bytes)| read(register, bytes)).to_vec();
    let steps = [vec![select.clone(), read(0x12, "8C 01"), select], answer];
    assert_eq!(on_mock(false, &steps.concat(), |monitor| monitor.query(DEVICE_NUMBER)), Ok(0x7694));
}

#[test]
fn vectors_4_to_9_data_memory() {
    let (board, mut monitor) = blank::<I2c<false>>();
    monitor.attach().unwrap();
    for (setting, vector) in [
        (ENABLED_PROTECTIONS_A.to(0x8C.into()), "10 3E 61 92 8C ; 10 60 80 05 ;"),
        (CELL_1_GAIN.to(12_410), "10 3E 80 91 7A 30 ; 10 60 44 06 ;"),
        (COV_THRESHOLD.to(83), "10 3E 78 92 53 ; 10 60 A2 05 ;"),
        (CC_GAIN.to(7.5684), "10 3E A8 91 55 30 F2 40 ; 10 60 0F 08 ;"),
        (CAPACITY_GAIN.to(2_257_363.3), "10 3E AC 91 4D C7 09 4A ; 10 60 5B 08 ;"),
    ] {
        let (_, sent) = traffic(&board, || monitor.write_settings(&[setting.unwrap()]).unwrap());
        let order =
            ["10 3E 90 00 ;", vector, "10 3E 92 00 ;"].map(|part| sent.find(part).expect(part));
        assert!(order.is_sorted());
    }
    assert_clean(&board);
}

#[test]
fn init_computes_the_gains_of_vectors_8_and_9() {
    let (board, _) = running::<I2c<false>>(config());
    assert_eq!(board.memory(0x91A8, 8), hex("55 30 F2 40 4D C7 09 4A"));
}

#[test]
fn vectors_10_to_12_balancing_fets_and_keys() {
    let (board, mut monitor) = blank::<I2c<false>>();
    monitor.init(config()).unwrap();
    let (_, sent) = traffic(&board, || {
        monitor.balance([0, 2]).unwrap();
        monitor.set_fets(Fets::CHARGE).unwrap();
        monitor.seal().unwrap();
        monitor.unseal(Keys::DEFAULT, Security::FullAccess).unwrap();
    });
    assert_holds(&sent, "10 3E 83 00 05 00 ; 10 60 77 06 ;");
    assert_holds(&sent, "10 3E 97 00 03 ; 10 60 65 05 ;");
    assert_holds(&sent, "10 3E 14 04 ; 10 3E 72 36 ;");
    assert_holds(&sent, "10 3E FF FF ; 10 3E FF FF ;");
}

#[test]
fn vectors_13_and_14_accumulated_charge() {
    let (board, mut monitor) = running::<I2c<false>>(config().with_current_range(amps(30)));
    // In half userAh, and in microcoulombs since RESET_PASSQ at 1 mA.
    for (integer, bytes, halves, charge) in [
        (0, "10 40 / 11 00 00 00 00 FF FF FF 7F", 1, 0),
        (-3, "10 40 / 11 FD FF FF FF FF FF FF 7F", -5, -3 * 3_600_000),
    ] {
        board.set_accumulated_charge(integer, 0x7FFF_FFFF);
        let (passed, sent) = traffic(&board, || monitor.query(DASTATUS6).unwrap());
        assert_holds(&sent, "10 3E 76 00 ;");
        assert_holds(&sent, bytes);
        assert_eq!(passed.total() + 1, halves << 31);
        let accumulated = monitor.read_accumulated().unwrap().unwrap();
        assert_eq!(accumulated.charge(), Charge::from_microcoulombs(charge));
    }
}

#[test]
fn vectors_15_and_17_writes_with_crc() {
    let (board, mut monitor) = blank::<I2c<true>>();
    monitor.attach().unwrap();
    let (_, sent) = traffic(&board, || {
        monitor.write_settings(&[ENABLED_PROTECTIONS_A.to(0x8C.into()).unwrap()]).unwrap();
        monitor.send(Command::FetEnable).unwrap();
    });
    assert_holds(&sent, "10 3E 61 AD 92 F7 8C AD ; 10 60 80 DE 05 1B ;");
    assert!(sent.ends_with("10 3E 22 63 00 00 ; "));
}

#[test]
fn vectors_16_and_18_reads_with_crc() {
    let steps = [read(0x14, "68 33 0B 31"), read(0x3A, "18 0B FC FA")];
    let values = on_mock(true, &steps, |monitor| {
        (
            monitor.read_register(registers::cell_voltage(1).unwrap()),
            monitor.read_register(CC2_CURRENT),
        )
    });
    assert_eq!(values, (Ok(2_920), Ok(-1_000)));
}

/// Runs `call` on frames given as MOSI and MISO, after those that recognise the chip.
fn on_spi_mock<T>(
    frames: &[(&str, &str)],
    call: impl FnOnce(&mut Bq769x2<OverSpi<spi::Mock<u8>>, NoopDelay>) -> T,
) -> T {
    let whole = |bytes: &str| match hex(bytes)[..] {
        [first, data] => vec![first, data, crc(&[first, data])],
        _ => hex(bytes),
    };
    let probe = [("12 FF", "00 00"), ("13 FF", "12 8C"), ("00 FF", "13 01")];
    let steps = probe.iter().chain(frames).flat_map(|(mosi, miso)| {
        let frame = spi::Transaction::transfer_in_place(whole(mosi), whole(miso));
        [spi::Transaction::transaction_start(), frame, spi::Transaction::transaction_end()]
    });
    let mut monitor =
        Bq769x2::new_spi(spi::Mock::new(&steps.collect::<Vec<_>>()), NoopDelay, circuit());
    let result = call(&mut monitor);
    monitor.release().0.done();
    result
}

/// Vector 19, after one more read of the high byte.
const CELL_1: [(&str, &str); 4] = [
    ("15 FF E5", "00 00"),
    ("14 FF F0", "15 0E 3C"),
    ("15 FF E5", "14 74 48"),
    ("00 FF F3", "15 0E 3C"),
];

fn read_cell_1(frames: &[(&str, &str)]) -> i16 {
    on_spi_mock(frames, |monitor| monitor.read_register(registers::cell_voltage(1).unwrap()))
        .unwrap()
}

#[test]
fn vector_19_a_pipelined_read() {
    assert_eq!(read_cell_1(&CELL_1), 3_700);
}

#[test]
fn vector_20_a_write_and_its_echo() {
    let frames = [
        ("E6 82 BA", "00 00"),
        ("E7 F0 F6", "E6 82 BA"),
        ("00 FF F3", "E7 F0 F6"),
        ("67 FF", "00 00"),
        ("66 FF", "67 F0"),
        ("67 FF", "66 82"),
        ("00 FF", "67 F0"),
    ];
    assert_eq!(
        on_spi_mock(&frames, |monitor| monitor.write_register(ALARM_ENABLE, 0xF082.into())),
        Ok(())
    );
}

#[test]
fn vector_21_a_subcommand() {
    let (board, mut monitor) = blank::<Spi<true>>();
    board.link().set_recording(true);
    assert_eq!(monitor.query(DEVICE_NUMBER).unwrap(), 0x7695);
    let frames = board.link().take_frames();
    let mosi: String = frames.iter().map(|frame| text(&frame.mosi) + " ; ").collect();
    let miso: String = frames.iter().map(|frame| text(&frame.miso) + " ; ").collect();
    assert_holds(&mosi, "BE 01 9E ; BF 00 8C ;");
    assert_holds(&mosi, "3E FF DC ; 3F FF C9 ;");
    assert_holds(&miso, "3E 01 28 ; 3F 00 3A ;");
}

#[test]
fn vector_22_and_the_other_empty_answers_lead_to_a_repeat() {
    for empty in ["FF FF AA", "FF FF 00", "FF FF FF"] {
        let broken = [CELL_1[0], CELL_1[1], ("15 FF E5", empty)];
        // A busy chip costs one frame, and a lost frame the whole read.
        let repeat = &CELL_1[usize::from(empty == "FF FF 00")..];
        assert_eq!(read_cell_1(&[&broken[..], repeat].concat()), 3_700);
        assert_eq!(read_cell_1(&[&[("15 FF E5", empty)], &CELL_1[..]].concat()), 3_700);
    }
}

#[test]
fn vector_23_stops_the_oscillator() {
    let frames = [("12 FF 8E", "00 00"), ("00 FF F3", "12 8C"), ("FF AA 88", "00 00")];
    assert_eq!(on_spi_mock(&frames, |monitor| monitor.stop_oscillator()), Ok(()));
}

#[test]
fn a_torn_word_is_read_again() {
    // The cell moves from 0x0D00 to 0x0CFF between its bytes.
    let torn = [("15 FF", "00 00"), ("14 FF", "15 0D"), ("15 FF", "14 00"), ("00 FF", "15 0C")];
    let whole = [("15 FF", "00 00"), ("14 FF", "15 0C"), ("15 FF", "14 FF")];
    // A byte that equals the filler is read again with another.
    let confirmed = [("14 00", "15 0C"), ("15 FF", "14 FF"), ("00 FF", "15 0C")];
    assert_eq!(read_cell_1(&[&torn[..], &whole, &confirmed].concat()), 0x0CFF);
}

#[test]
fn trap_9_an_answer_with_an_old_echo_or_a_bad_trailer_is_refused() {
    let select = i2c::Transaction::write(0x08, hex("3E 01 00"));
    let select = vec![select.clone(), read(0x12, "8C 01"), select];
    let tries = |answer: Vec<i2c::Transaction>| {
        let steps = [select.clone(), answer].concat();
        on_mock(false, &[&steps[..]; 3].concat(), |monitor| monitor.query(DEVICE_NUMBER))
    };
    let target = Target::Subcommand(1);
    assert_eq!(tries(vec![read(0x3E, "57 00"); 41]), Err(Error::Timeout { target }));
    for length in ["03", "05", "25", "FF"] {
        assert_eq!(
            tries(vec![read(0x3E, "01 00"), read(0x61, length)]),
            Err(Error::Checksum { target })
        );
    }
    let bad = vec![read(0x3E, "01 00"), read(0x61, "06"), read(0x40, "94 76")];
    assert_eq!(
        tries([bad, vec![read(0x40, "94 76"), read(0x60, "F5")]].concat()),
        Err(Error::Checksum { target })
    );
}
