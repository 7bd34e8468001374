//! Published and separately computed frames, byte for byte, with no simulator.

use std::time::Duration;

use adbms1818::commands::*;
use adbms1818::registers::*;
use adbms1818::*;
use embedded_hal_mock::eh1::delay::NoopDelay;
use embedded_hal_mock::eh1::spi::{Mock, Transaction};

type A = part::Adbms1818;

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The frames that a test expects.
#[derive(Default)]
struct Script(Vec<Transaction<u8>>);

impl Script {
    fn frame(mut self, command: &str, data: Option<Transaction<u8>>) -> Self {
        self.0.extend([Transaction::transaction_start(), Transaction::write_vec(hex(command))]);
        self.0.extend(data);
        self.0.push(Transaction::transaction_end());
        self
    }

    fn act(self, command: &str) -> Self {
        self.frame(command, None)
    }

    fn read(self, command: &str, answer: &str) -> Self {
        let (filler, answer) = (vec![0xFF; hex(answer).len()], hex(answer));
        // The bits of a poll are fewer than a block.
        let transfer =
            if answer.len() < 8 { Transaction::transfer_in_place } else { Transaction::transfer };
        self.frame(command, Some(transfer(filler, answer)))
    }

    /// A read of STATB clears a flag, so the driver first makes sure that the devices are awake.
    fn status_b(self, answer: &str) -> Self {
        self.read("00 10 ED 72", CLEARED).read("00 12 70 24", answer)
    }

    fn wake(self, pulses: usize) -> Self {
        (0..pulses).fold(self, |script, _| script.act("FF FF"))
    }

    /// A new driver wakes the chain and asks whether it is converting.
    fn begin(devices: usize) -> Self {
        Self::default().wake(devices + 1).read("07 14 F3 6C", "3F")
    }

    fn run<P: part::Part, const N: usize>(
        self,
        chain: Chain<P, N>,
        test: impl FnOnce(&mut Monitor<P, Mock<u8>, NoopDelay, N>),
    ) {
        let mut monitor = Monitor::new(Mock::new(&self.0), NoopDelay, chain.with_retries(0));
        test(&mut monitor);
        monitor.release().0.done();
    }
}

fn read_one<R: Register<A>>(command: &str, answer: &str) -> R {
    decode(Script::begin(1).read(command, answer))
}

fn decode<R: Register<A>>(script: Script) -> R {
    let mut value = None;
    script.run(Chain::<A, 1>::new(), |monitor| {
        value = Some(monitor.read_register::<R>().unwrap()[0].unwrap());
    });
    value.unwrap()
}

const CLEARED: &str = "FF FF FF FF FF FF 66 4C";
const ZEROS: &str = "00 00 00 00 00 00 C2 12";
const CELL_READS: [&str; 6] =
    ["00 04 07 C2", "00 06 9A 94", "00 08 5E 52", "00 0A C3 04", "00 09 D5 60", "00 0B 48 36"];

/// A whole split scan of two devices whose groups all read as `blocks`.
fn scan(blocks: &str, groups: usize) -> Script {
    let started = Script::begin(2)
        .act("07 11 C9 C0")
        .read(CELL_READS[0], &format!("{CLEARED} {CLEARED}"))
        .act("03 60 F4 6C")
        .wake(3)
        .read("07 14 F3 6C", "00")
        .wake(3)
        .read("07 14 F3 6C", "3F");
    CELL_READS[..groups].iter().fold(started, |script, read| script.read(read, blocks))
}

#[test]
fn a_scan_is_these_frames_and_a_fault_code_is_no_voltage() {
    scan("E8 80 10 A4 A8 61 B5 5E  A0 8C A1 8C 08 FF A7 F0", 6).run(
        Chain::<A, 2>::new(),
        |monitor| {
            monitor.start_cells().unwrap();
            let cells: Vec<_> = monitor.read_cells().unwrap().iter().collect();
            let volts = |uv| Ok(Voltage::from_microvolts(uv));
            assert_eq!(cells[15..18], [3_300_000, 4_200_000, 2_500_000].map(volts));
            assert_eq!(
                cells[18..21],
                [volts(3_600_000), volts(3_600_100), Err(Invalid::new(1, Reason::Redundancy))]
            );
        },
    );
}

#[test]
fn a_device_that_did_not_convert_differs_from_a_silent_one() {
    scan("FF FF FF FF FF FF 66 4C  FF FF FF FF FF FF FF FF", 6).run(
        Chain::<A, 2>::new(),
        |monitor| {
            monitor.start_cells().unwrap();
            let cells = monitor.read_cells().unwrap();
            assert_eq!(cells.get(0), Err(Invalid::new(0, Reason::NotConverted)));
            assert_eq!(cells.get(35), Err(Invalid::new(1, Reason::NoResponse)));
        },
    );
}

#[test]
fn result_groups_decode() {
    let cells: CellsA = read_one("00 04 07 C2", "93 61 BB 1E AE 22 9A 1C");
    assert_eq!([cells.c1v(), cells.c2v(), cells.c3v()], [24_979, 7_867, 8_878]);
    let pattern: CellsA = read_one("00 04 07 C2", "55 95 55 95 55 95 02 CA");
    assert_eq!(pattern.c3v(), Pattern::One.code(AdcMode::<A>::KHZ_7));

    let status: StatusB = decode(Script::begin(1).status_b("30 75 02 01 00 00 29 A4"));
    assert_eq!((status.vd(), status.flags(), status.thsd()), (30_000, 0b10 | 0b01 << 8, false));
    let cleared: StatusB = decode(Script::begin(1).status_b("FF FF FF FF FF 03 71 02"));
    assert_eq!(
        (cleared.flags(), cleared.muxfail(), cleared.thsd(), cleared.rev()),
        (0xFF_FFFF, true, true, 0)
    );
    let aux: AuxD = read_one("00 0F F9 A8", "98 3A FF FF 02 F4 95 F6");
    assert_eq!((aux.g9v(), aux.flags()), (15_000, 0b10 | 0b01 << 10));
}

#[test]
fn status_scales() {
    for (block, sum_mv, die_centi, supply_mv) in [
        ("12 62 A8 62 00 7D 31 8A", 75_318, 5_632, 3_200),
        ("60 54 5C 59 50 C3 32 F8", 64_800, 2_500, 5_000),
    ] {
        let script =
            Script::begin(1).status_b(ZEROS).act("07 13 54 96").read("00 10 ED 72", CLEARED);
        let script = script.status_b(ZEROS).act("05 08 6A 78").wake(2).read("07 14 F3 6C", "7F");
        let script = script.read("00 10 ED 72", block).status_b("30 75 02 01 00 00 29 A4");
        script.run(Chain::<A, 1>::new(), |monitor| {
            let status = monitor.measure_status().unwrap()[0];
            assert_eq!(status.sum_of_cells(), Ok(Voltage::from_millivolts(sum_mv)));
            assert_eq!(status.die_temperature(), Ok(Temperature::from_centicelsius(die_centi)));
            assert_eq!(status.analog_supply(), Ok(Voltage::from_millivolts(supply_mv)));
            assert_eq!(status.digital_supply(), Ok(Voltage::from_volts(3)));
        });
    }
}

#[test]
fn configuration_groups_decode() {
    assert_eq!(read_one::<ConfigA>("00 02 2B 0A", "F8 00 00 00 00 00 BE E2"), ConfigA::new());
    assert!(read_one::<ConfigA>("00 02 2B 0A", "FA 00 00 00 00 00 C6 52").dten());
    let a: ConfigA = read_one("00 02 2B 0A", "F8 52 F7 A7 00 00 10 6C");
    assert_eq!((a.vuv().get(), a.vov().get()), (0x752, 0xA7F));
    let muted: ConfigB = read_one("00 26 2C C8", "0F 80 00 00 00 00 00 44");
    assert_eq!((muted.gpio().get(), muted.mute()), (0xF, true));
    assert_eq!(
        read_one::<ConfigB>("00 26 2C C8", "1F 01 00 00 00 00 02 5C"),
        ConfigB::new().with_dcc(Bits::from_bits(0b01_0001))
    );
    assert_eq!(
        read_one::<PwmSControlB>("00 1E 29 B4", "FF FF FF 00 00 00 8D 1C"),
        PwmSControlB::new()
    );
    let comm: Comm = read_one("07 22 32 D6", "6A 07 70 17 7A A1 D0 DE");
    assert_eq!(
        (comm.slot0().icom().get(), comm.slot0().data(), comm.slot2().fcom().get()),
        (6, 0xA0, 1)
    );
}

#[test]
fn every_other_group_has_its_own_read_command() {
    macro_rules! reads {
        ($($register:ident $frame:literal)*) => {$(
            assert_eq!(u64::from(read_one::<$register>($frame, CLEARED)), 0xFFFF_FFFF_FFFF);
        )*};
    }
    reads! {
        CellsB "00 06 9A 94" CellsC "00 08 5E 52" CellsD "00 0A C3 04" CellsE "00 09 D5 60"
        CellsF "00 0B 48 36" AuxA "00 0C EF CC" AuxB "00 0E 72 9A" AuxC "00 0D 64 FE"
        StatusA "00 10 ED 72" SControl "00 16 C1 BA" Pwm "00 22 9D 56"
    }
}

#[test]
fn addressed_parts_are_read_and_polled_one_by_one() {
    let at =
        |address| Chain::<part::Ltc6804Addressed, 1>::new().with_addresses(&[address]).unwrap();
    let script = Script::default().wake(2).read("9F 14 1C 48", "FF").read("98 04 E8 E6", ZEROS);
    script.run(at(3), |monitor| {
        assert_eq!(monitor.read_register::<CellsA>().unwrap()[0], Ok(CellsA::new()))
    });
    let script = Script::default().wake(2).read("80 02 5B 1E", ZEROS);
    script.run(at(0), |monitor| assert_eq!(monitor.count_devices().unwrap(), 1));
}

#[test]
fn every_command_has_its_frame() {
    type C = Command<A>;
    let (mode, paused) = (AdcMode::KHZ_7, Discharge::Paused);
    let (cells, aux, status) = (CellSelection::ALL, AuxSelection::ALL, StatusSelection::ALL);
    for (command, name, frame) in [
        (C::adcv(mode, paused, cells), "ADCV", "03 60 F4 6C"),
        (C::adcv(mode, Discharge::Permitted, cells), "ADCV", "03 70 AF 42"),
        (C::adow(mode, Pull::Up, paused, cells), "ADOW", "03 68 1C 62"),
        (C::adow(mode, Pull::Down, paused, cells), "ADOW", "03 28 FB E8"),
        (C::cvst(mode, Pattern::One), "CVST", "03 27 B4 1C"),
        (C::adol(mode, paused), "ADOL", "03 01 2E 88"),
        (C::adax(mode, aux), "ADAX", "05 60 D3 A0"),
        (C::adaxd(mode, aux), "ADAXD", "05 00 82 76"),
        (C::axow(mode, Pull::Up, aux), "AXOW", "05 50 3E D2"),
        (C::axst(mode, Pattern::One), "AXST", "05 27 93 D0"),
        (C::adstat(mode, status), "ADSTAT", "05 68 3B AE"),
        (C::adstatd(mode, status), "ADSTATD", "05 08 6A 78"),
        (C::statst(mode, Pattern::One), "STATST", "05 2F 7B DE"),
        (C::adcvax(mode, paused), "ADCVAX", "05 6F 9C 54"),
        (C::adcvsc(mode, paused), "ADCVSC", "05 67 74 5A"),
        (C::CLRCELL, "CLRCELL", "07 11 C9 C0"),
        (C::CLRAUX, "CLRAUX", "07 12 DF A4"),
        (C::CLRSTAT, "CLRSTAT", "07 13 54 96"),
        (C::DIAGN, "DIAGN", "07 15 78 5E"),
        (C::STCOMM, "STCOMM", "07 23 B9 E4"),
        (C::STSCTRL, "STSCTRL", "00 19 8E 4E"),
        (C::CLRSCTRL, "CLRSCTRL", "00 18 05 7C"),
        (C::MUTE, "MUTE", "00 28 E8 0E"),
        (C::UNMUTE, "UNMUTE", "00 29 63 3C"),
    ] {
        assert_eq!((command.opcode().name(), command.frame().to_vec()), (name, hex(frame)));
    }
}

/// Each wait must cover the datasheet's maximum, and waste little.
#[test]
fn waits_follow_the_timing_table() {
    type M = AdcMode<A>;
    let modes = [M::KHZ_27, M::KHZ_14, M::KHZ_7, M::KHZ_3, M::KHZ_2, M::KHZ_1, M::HZ_422, M::HZ_26];
    type Row = (fn(M) -> Command<A>, [u32; 8]);
    let rows: [Row; 9] = [
        (
            |m| Command::adcv(m, Discharge::Paused, CellSelection::ALL),
            [1121, 1296, 2343, 3041, 4437, 7230, 12816, 201325],
        ),
        (
            |m| Command::adcv(m, Discharge::Paused, CellSelection::step(2).unwrap()),
            [203, 232, 407, 523, 756, 1221, 2152, 33570],
        ),
        (
            |m| Command::adax(m, AuxSelection::ALL),
            [1825, 2116, 3862, 5025, 7353, 12007, 21316, 335498],
        ),
        (
            |m| Command::adax(m, AuxSelection::gpio(Gpio::G7)),
            [380, 439, 788, 1000, 1500, 2400, 4300, 67100],
        ),
        (
            |m| Command::adax(m, AuxSelection::REFERENCE),
            [200, 229, 403, 520, 753, 1200, 2100, 34000],
        ),
        (
            |m| Command::adstat(m, StatusSelection::ALL),
            [742, 858, 1556, 2022, 2953, 4814, 8538, 134211],
        ),
        (
            |m| Command::adcvax(m, Discharge::Paused),
            [1511, 1744, 3140, 4071, 5933, 9657, 17104, 268450],
        ),
        (
            |m| Command::adcvsc(m, Discharge::Paused),
            [1331, 1534, 2756, 3571, 5200, 8458, 14974, 234902],
        ),
        (|m| Command::adol(m, Discharge::Paused), [384, 442, 791, 1024, 1490, 2420, 4282, 67119]),
    ];
    for (command, typical) in rows {
        for (mode, typical) in modes.into_iter().zip(typical) {
            let (wait, typical) =
                (command(mode).max_duration(), Duration::from_micros(typical.into()));
            let allowed = typical.mul_f64(1.07)..typical.mul_f64(1.12) + Duration::from_micros(100);
            assert!(allowed.contains(&wait), "{:?} waits {wait:?}", command(mode));
        }
    }
}
