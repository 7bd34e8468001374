//! Wire vectors, byte for byte: answers from a scripted bus, and frames as the simulator hears them.

mod support;

use std::convert::Infallible;

use adbms6830::commands::*;
use adbms6830::registers::*;
use bms_core::isospi;
use embedded_hal::i2c::I2c;
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use embedded_hal_mock::eh1::delay::NoopDelay;
use support::*;

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

/// Answers one command with the given bytes, and any other with a blank configuration group A.
struct Script(Vec<u8>, Vec<u8>);

impl ErrorType for Script {
    type Error = Infallible;
}

impl SpiDevice for Script {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        if let [
            Operation::Write(command),
            Operation::Transfer(data, _) | Operation::TransferInPlace(data),
        ] = operations
        {
            let blank = hex("01 00 00 FF 03 00 00 5A");
            data.copy_from_slice(if *command == self.0 { &self.1 } else { &blank });
        }
        Ok(())
    }
}

fn scripted(command: &str, answer: &str) -> Adbms6830<Script, NoopDelay, 1> {
    Adbms6830::new(Script(hex(command), hex(answer)), NoopDelay, Chain::new())
}

fn read<R: Register + Copy>(command: &str, answer: &str) -> Reading<R> {
    scripted(command, answer).read_register::<R>().unwrap()[0]
}

/// Runs `call`, and asserts that each of `vectors` is a frame that the host sent.
#[track_caller]
fn sends<T>(chips: &sim::Chain, vectors: &[&str], call: impl FnOnce() -> T) -> T {
    chips.link().set_recording(true);
    let result = call();
    let frames: Vec<_> = chips.link().take_frames().into_iter().map(|frame| frame.mosi).collect();
    for vector in vectors {
        assert!(frames.contains(&hex(vector)), "no {vector} in {frames:02X?}");
    }
    result
}

#[test]
fn vectors_1_to_4_the_published_pecs() {
    // 1.1217, 1.1271 and 1.1277 V, which are negative codes.
    let cells = read("00 04 07 C2", "26 F6 4A F6 4E F6 45 0A");
    assert_eq!(cells, Ok(CellsA([-2_522, -2_486, -2_482])));
    let counter = |text| isospi::counter(&hex(text).try_into().unwrap());
    assert_eq!(counter("26 F6 4A F6 4E F6 45 0A"), Some(17));
    assert_eq!(counter("12 34 56 78 9A BC DC 53"), Some(55));
    assert_eq!(read("00 04 07 C2", "FF FF FF FF FF FF FC FE"), Ok(CellsA([-1; 3])));
    assert_eq!(
        reason(read::<CellsA>("00 04 07 C2", "FF FF FF FF FF FF FF FF")),
        Reason::NoResponse
    );
    assert_eq!(reason(read::<CellsA>("00 04 07 C2", "00 00 00 00 00 00 00 00")), Reason::Checksum);

    let (chips, mut monitor) = on::<1>(sim::Chain::builder(1), Chain::new());
    let bytes = Retention([0x12, 0x34, 0x56, 0x78, 0x9A, 0xBC]);
    let frames = ["00 38 B3 20", "00 39 38 12 12 34 56 78 9A BC 01 CC"];
    sends(&chips, &frames, || monitor.write_register(&[bytes])).unwrap();
}

#[test]
fn no_one_or_two_flipped_bits_pass() {
    let block = u64::from_be_bytes(hex("26 F6 4A F6 4E F6 45 0A").try_into().unwrap());
    for (first, second) in (0..64).flat_map(|first| (first..64).map(move |second| (first, second)))
    {
        assert_eq!(isospi::counter(&(block ^ (1 << first | 1 << second)).to_be_bytes()), None);
    }
}

#[test]
fn vectors_6_7_9_14_to_17_20_and_23_answers() {
    let a: ConfigA = read("00 02 2B 0A", "01 00 00 FF 03 00 00 5A").unwrap();
    assert!(a.cth() == 1 && a.gpo() == 0x3FF && !a.refon() && a.fc() == Filter::Off);
    assert_eq!(read("00 02 2B 0A", "81 00 00 FF 03 00 06 01"), Ok(a.with_refon(true)));
    let b: ConfigB = read("00 26 2C C8", "00 F8 7F 00 00 00 03 3D").unwrap();
    assert!(b.vuv() == 0x800 && b.vov() == 0x7FF && b.dcto() == 0 && b.dcc() == 0);

    assert_eq!(read("00 04 07 C2", "00 80 00 80 00 80 02 CE"), Ok(CellsA([i16::MIN; 3])));
    assert_eq!(read("00 0B 48 36", "E0 2E FF FF FF FF 17 DB"), Ok(CellsF([12_000, -1, -1])));
    assert_eq!(read("00 1F A2 86", "00 00 F0 D8 F0 0F 08 E2"), Ok(AuxD([0, -10_000, 4_080])));

    let c: StatusC = read("00 32 C6 78", "FF FF 00 00 FF DB 01 2E").unwrap();
    assert!(c.csflt() == 0xFFFF && c.steps() == 0 && !c.flags().thsd() && !c.flags().comp());
    assert_eq!(c.flags().into_bits().count_ones(), 14);
    let d: StatusD = read("00 33 4D 4A", "02 01 00 40 FF 3D 25 A6").unwrap();
    assert_eq!((d.flags(), d.oc_cntr()), (0x4000_0102, 61));
    let comm: Comm = read("07 22 32 D6", "67 40 77 02 71 5A 09 A5").unwrap();
    assert!(comm.slot0().icom() == 6 && comm.slot2().fcom() == 1 && comm.slot2().data() == 0x5A);
}

#[test]
fn trap_6_the_counter_and_the_delta_flags_are_where_the_datasheet_has_them() {
    let status = StatusC::from(u64::from_le_bytes([0, 0, 0x12, 0x35, 0, 0x80, 0, 0]));
    assert_eq!((status.steps(), status.flags().to_string()), (0x1235, "VDEL".into()));
}

#[test]
fn vector_24_a_whole_bank() {
    let all = scripted("00 0C EF CC", &("E0 2E ".repeat(16) + "06 32")).read_all(ReadAll::Cells);
    assert_eq!(all.unwrap().unwrap()[..], [12_000; 16]);
    let bad = scripted("00 0C EF CC", &("E0 2E ".repeat(16) + "06 33")).read_all(ReadAll::Cells);
    assert_eq!(reason(bad.unwrap()), Reason::Checksum);
    assert_fails!(three().1.read_all(ReadAll::Cells), Error::NotAlone);
}

#[test]
fn vectors_5_8_and_18_to_22_writes() {
    let (chips, mut monitor) = on::<1>(sim::Chain::builder(1), Chain::new());
    chips.device(0).attach_i2c(bms_sim::peripheral::Expander::new(chips.clock(), 0x20));
    let config = Config::new().with_mismatch(Voltage::from_microvolts(8_100)).unwrap();
    let frames = ["00 01 3D 6E 81 00 00 FF 03 00 02 8E", "07 15 78 5E FF FF FF FF 00 00 01 DB"];
    sends(&chips, &frames, || monitor.init(config)).unwrap();

    let mut duties = [Duty::from_percent(0).unwrap(); 16];
    [duties[0], duties[1], duties[11]] =
        [100, 54, 7].map(|percent| Duty::from_percent(percent).unwrap());
    monitor.set_duties(&duties).unwrap();
    let timer = DischargeTimer::new(ms(60_000)).unwrap();
    sends(&chips, &["00 20 00 00 8F 00 00 00 00 10 02 4B"], || monitor.balance_timed(0..16, timer))
        .unwrap();

    let frames = ["07 21 24 B2 68 40 08 02 09 5A 03 FB", "07 23 B9 E4 00 00 00 00 00 00 00 00 00"];
    sends(&chips, &frames, || monitor.i2c(0).unwrap().write(0x20, &[0x02, 0x5A])).unwrap();

    // The driver clears SLEEP and THSD apart from the other flags, so this frame is never sent whole.
    let all =
        StatusC::new().with_csflt(0xFFFF).with_flags(FaultFlags::from(0xFFFF).with_comp(false));
    let [mask @ .., _, _] = all.into_bits().to_le_bytes();
    assert_eq!(
        [&isospi::command(0x717)[..], &isospi::seal_counted(mask)].concat(),
        hex("07 17 E5 08 FF FF 00 00 FF DF 00 63")
    );
}

#[test]
fn vectors_10_to_13_a_chain_and_conversions() {
    let (chips, mut monitor) = on::<2>(sim::Chain::builder(2), Chain::new());
    monitor.init(config()).unwrap();
    let frame = "00 24 B1 9E 71 52 46 00 00 80 03 0A 71 52 46 00 01 00 03 D1";
    sends(&chips, &[frame], || monitor.balance([0, 31])).unwrap();
    monitor.stop_balancing().unwrap();

    sends(&chips, &["02 60 7C 20"], || monitor.measure_cells()).unwrap();
    for (frame, redundant) in [("02 E0 38 06", false), ("03 E0 B0 4A", true)] {
        let command = commands::Command::adcv(
            commands::Run::Continuous,
            redundant,
            false,
            commands::OpenWire::Off,
        );
        sends(&chips, &[frame], || monitor.send(command)).unwrap();
    }
    // The first of those with RSTF.
    sends(&chips, &["02 E4 89 98"], || monitor.start_continuous(Continuous::Cells)).unwrap();
    let frames = ["01 69 0C FA", "01 6A 1A 9E", "04 10 51 14", "04 00 0A 3A"];
    let limits = diagnostics::Limits::new().with_gpio_wires(&[Gpio::G1], mv(3_000)).unwrap();
    sends(&chips, &frames, || monitor.diagnose(&limits)).unwrap();
    for (command, frame) in [
        (Command::adsv(Run::Continuous, OpenWire::Off), "01 E8 C3 EE"),
        (Command::adax(Channel::DieTemperature, Pull::Off), "04 53 A0 FA"),
    ] {
        sends(&chips, &[frame], || monitor.send(command)).unwrap();
    }
}

#[test]
fn the_limits_are_signed_and_round_inwards() {
    let (chips, mut monitor) = on::<1>(sim::Chain::builder(1), Chain::new());
    // 0 V is 0xD8F, and 2.5 V lies between 0x1A0 and 0x1A1.
    monitor.init(Config::new().with_limits(Voltage::ZERO, mv(2_500)).unwrap()).unwrap();
    assert_eq!(chips.device(0).register(sim::Group::ConfigB)[..3], [0x8F, 0x0D, 0x1A]);
    for (low, high) in [(-3_416, 0), (0, 6_413), (3_000, 3_002)] {
        assert!(Config::new().with_limits(mv(low), mv(high)).is_err());
    }
    let soak = |micros| {
        Config::new().with_soak(Duration::from_micros(micros)).map(|c| c.soak().as_micros())
    };
    assert_eq!([0, 1, 33, 4_097, 524_288].map(soak), [0, 32, 64, 8_192, 524_288].map(Ok));
    let timer = |minutes: u64| {
        DischargeTimer::new(ms(60_000 * minutes)).map(|t| t.duration().as_secs() / 60)
    };
    assert_eq!([1, 63, 79, 1_008].map(timer), [1, 63, 64, 1_008].map(Ok));
    assert!(soak(524_289).is_err() && timer(0).is_err() && timer(1_009).is_err());
}
