//! The record in its EEPROM.

use std::time::Duration;

use bms_pack::active::{Eeprom, JournalError, Record};
use bms_pack::{Charge, Journal};
use bms_sim::fault::Fault;
use bms_sim::{Clock, i2c::Bus, peripheral};

/// The first save of `record(1)` in format 1, put together by a script with zlib's CRC-32. Every
/// release must read this.
const FORMAT_1: &str = "\
    b501740000000000808fffffffff909dffffffffa0abffffffffb0b9ffffffffc0c7ffffffffd0d5\
    ffffffffe0e3fffffffff0f1ffffffff000000000000100e00000000201c00000000302a00000000\
    403800000000504600000000605400000000706200000000e0e3ffffffff84610100000088a9664a";

type Outcome<T> = Result<T, String>;

fn named(error: JournalError<bms_sim::i2c::Error>) -> String {
    format!("{error:?}")
}

struct Bench {
    bus: Bus,
    chip: peripheral::Eeprom,
    journal: Journal,
}

impl Bench {
    fn after(saves: i64) -> Self {
        let bus = Bus::new(&Clock::new());
        let chip = peripheral::Eeprom::c02(bus.clock(), 0x50);
        bus.attach(chip.clone());
        let bench = Self { bus, chip, journal: Journal::new(Eeprom::C02) };
        (1..=saves).for_each(|number| bench.save(number).unwrap());
        bench
    }

    fn save(&self, number: i64) -> Outcome<()> {
        self.journal
            .save(&mut self.bus.i2c(), &mut self.bus.clock().delay(), &record(number))
            .map_err(named)
    }

    fn load(&self) -> Outcome<Option<Record>> {
        self.bus.clock().advance(Duration::from_millis(10));
        self.journal.load(&mut self.bus.i2c()).map_err(named)
    }
}

fn record(number: i64) -> Record {
    let mut record = Record::default();
    record.cells =
        std::array::from_fn(|cell| Charge::from_milliamp_hours((cell as i64 - 8) * number));
    (record.pack, record.time) =
        (Charge::from_milliamp_hours(-2 * number), Duration::from_millis(90_500));
    record
}

fn format_1() -> Vec<u8> {
    (0..120).map(|at| u8::from_str_radix(&FORMAT_1[2 * at..][..2], 16).unwrap()).collect()
}

/// That record with some bytes changed, and its CRC made good.
fn changed(at: usize, new: &[u8]) -> Vec<u8> {
    let mut bytes = format_1()[..116].to_vec();
    bytes[at..at + new.len()].copy_from_slice(new);
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&bytes);
    [&bytes[..], &crc.to_le_bytes()].concat()
}

#[test]
fn format_1_is_written_and_read() {
    assert_eq!(Bench::after(1).chip.contents()[..120], format_1());
    let bench = Bench::after(0);
    assert_eq!(bench.load(), Ok(None));
    bench.chip.load(128, &format_1());
    assert_eq!(bench.load(), Ok(Some(record(1))));
}

#[test]
fn a_power_cut_at_any_byte_leaves_the_old_record_or_the_new() {
    for (saves, bytes) in (0..4).flat_map(|saves| (0..120).map(move |bytes| (saves, bytes))) {
        let (bench, old) = (Bench::after(saves), (saves > 0).then(|| record(saves)));
        // The second cut must not take what the first has left.
        for _ in 0..2 {
            bench.chip.cut_power_after(bytes);
            assert!(bench.save(9).is_err());
            bench.chip.restore_power();
            assert!([old, Some(record(9))].contains(&bench.load().unwrap()), "{saves} {bytes}");
        }
        bench.save(7).unwrap();
        assert_eq!(bench.load(), Ok(Some(record(7))));
    }
}

#[test]
fn a_fault_on_the_bus_loses_no_record() {
    let flips = (0..32).flat_map(|bit| [Fault::FlipMosi { bit }, Fault::FlipMiso { bit }]);
    for fault in flips.chain([Fault::LostFrame, Fault::ErrorBefore, Fault::ErrorAfter]) {
        for (saves, at) in [2, 3].into_iter().flat_map(|saves| (0..27).map(move |at| (saves, at))) {
            let bench = Bench::after(saves);
            bench.bus.inject_after(at, fault);
            let (saved, found) = (bench.save(9), bench.load().unwrap().unwrap());
            assert!(
                found == record(9) || saved.is_err() && found == record(saves),
                "{fault:?} at {at}"
            );
        }
    }
}

#[test]
fn the_number_of_saves_wraps() {
    let bench = Bench::after(0);
    bench.chip.load(0, &changed(4, &[0xFF; 4]));
    for number in [2, 3] {
        bench.save(number).unwrap();
        assert_eq!(bench.load(), Ok(Some(record(number))));
    }
}

#[test]
fn what_cannot_be_read_is_not_overwritten_unasked() {
    for (contents, error) in [(changed(1, &[2]), "Version(2)"), (vec![0x55; 256], "Corrupt")] {
        let bench = Bench::after(0);
        bench.chip.load(0, &contents);
        assert_eq!(
            (bench.load(), bench.save(1), bench.chip.bytes_written()),
            (Err(error.into()), Err(error.into()), 0)
        );
        bench.journal.erase(&mut bench.bus.i2c(), &mut bench.bus.clock().delay()).unwrap();
        assert_eq!(bench.load(), Ok(None));
    }
}

#[test]
fn a_larger_part_keeps_its_other_blocks() {
    let bus = Bus::new(&Clock::new());
    let chip = peripheral::Eeprom::new(bus.clock(), 0x51, 4_096, 32);
    bus.attach(chip.clone());
    let bench = Bench {
        bus,
        chip,
        journal: Journal::new(Eeprom::C02.with_address(0x51).unwrap().with_block(3)),
    };
    bench.save(1).unwrap();
    assert_eq!(
        (&bench.chip.contents()[768..888], bench.chip.bytes_written()),
        (&format_1()[..], 240)
    );
}

#[test]
fn a_first_record_outlasts_a_decayed_bit_and_a_cut_erase_brings_back_no_older_one() {
    let bench = Bench::after(1);
    bench.chip.load(20, &[bench.chip.contents()[20] ^ 1]);
    assert_eq!(bench.load(), Ok(Some(record(1))));
    for saves in [2, 3] {
        let bench = Bench::after(saves);
        bench.chip.cut_power_after(60);
        assert!(bench.journal.erase(&mut bench.bus.i2c(), &mut bench.bus.clock().delay()).is_err());
        bench.chip.restore_power();
        assert_eq!(bench.load(), Ok(Some(record(saves))));
    }
}
