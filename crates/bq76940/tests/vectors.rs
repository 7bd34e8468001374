//! Wire vectors and worked numbers, byte for byte. Address bytes are left out on the mock bus.

mod support;

use bq76940::registers::*;
use embedded_hal_mock::eh1::delay::NoopDelay;
use embedded_hal_mock::eh1::i2c::{Mock, Transaction};
use support::*;

/// A script for the mock bus.
struct Script {
    part: Part,
    steps: Vec<Transaction>,
}

/// The CRC, one bit at a time.
fn crc(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| crc << 1 ^ if crc & 0x80 == 0 { 0 } else { 0x07 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

impl Script {
    /// Begins with the reads by which the driver recognises a chip at its reset values.
    fn new(part: Part) -> Self {
        let script = Self { part, steps: vec![] };
        match part.interface().has_crc() {
            true => script.framed(0x06, "00 00 00").framed(0x07, "00 00 AC"),
            false => script.read(0x06, "00 00 00 AC 97 00").read(0x07, "00 00 AC 97 00 00"),
        }
    }

    fn address(&self) -> u8 {
        self.part.interface().address().get()
    }

    fn write(mut self, bytes: &str) -> Self {
        self.steps.push(Transaction::write(self.address(), hex(bytes)));
        self
    }

    fn read(mut self, register: u8, answer: &str) -> Self {
        self.steps.push(Transaction::write_read(self.address(), vec![register], hex(answer)));
        self
    }

    fn thrice(self, register: u8, answer: &str) -> Self {
        self.read(register, answer).read(register, answer).read(register, answer)
    }

    /// SYS_STAT to CC_CFG of a running chip, `times` times.
    fn controls(self, times: usize) -> Self {
        const CONTROLS: &str = "00 00 00 00 18 00 00 00 00 AC 97 19";
        (0..times).fold(self, |script, _| match script.part.interface().has_crc() {
            true => script.framed(0x00, CONTROLS),
            false => script.read(0x00, CONTROLS),
        })
    }

    /// The reads of `attach`, with these bytes from ADCGAIN1 to ADCGAIN2.
    fn attach(self, trim: &str) -> Self {
        (0..3).fold(self, |script, _| script.framed(0x50, trim)).controls(4).framed(0x50, trim)
    }

    /// A read that is not itself a vector, with its CRCs added.
    fn framed(mut self, register: u8, data: &str) -> Self {
        let header = self.address() << 1 | 1;
        let pairs = hex(data).into_iter().enumerate().flat_map(|(index, byte)| {
            [byte, if index == 0 { crc(&[header, byte]) } else { crc(&[byte]) }]
        });
        self.steps.push(Transaction::write_read(self.address(), vec![register], pairs.collect()));
        self
    }

    fn run(self, test: impl FnOnce(&mut Bq76940<Mock, NoopDelay>)) {
        let circuit = Circuit::for_part(self.part, 5 * self.part.chip().groups(), SHUNT).unwrap();
        let mut monitor = Bq76940::new(Mock::new(&self.steps), NoopDelay, circuit);
        test(&mut monitor);
        monitor.release().0.done();
    }
}

/// The gain is 365 µV and `code` more.
fn trim(code: u8, offset: i8) -> Trim {
    Trim::from_registers((code >> 3 << 2).into(), (offset as u8).into(), (code << 5).into())
}

#[test]
fn published_frames() {
    Script::new(WITH_CRC).write("05 40 24").thrice(0x05, "40 85").run(|monitor| {
        monitor.write_register(SysCtrl2::new().with_cc_en(true)).unwrap();
        assert_eq!(monitor.read_register(), Ok(SysCtrl2::new().with_cc_en(true)));
    });
    // Zeros are confirmed once more, after the control registers.
    let script = Script::new(Part::Bq7692000).write("00 3F").thrice(0x00, "00");
    script.controls(4).read(0x00, "00").run(|monitor| {
        monitor.write_register(SysStat::from(0x3F)).unwrap();
        assert_eq!(monitor.read_register(), Ok(SysStat::new()));
    });
}

#[test]
fn the_crc_covers_the_address() {
    for (part, write, answer) in
        [(WITH_CRC, "0B 19 7A", "19 0D"), (Part::Bq7693007, "0B 19 39", "19 A3")]
    {
        Script::new(part).write(write).controls(4).thrice(0x0B, answer).run(|monitor| {
            monitor.write_register(CcCfg::REQUIRED).unwrap();
            assert_eq!(monitor.read_register(), Ok(CcCfg::REQUIRED));
        });
    }
}

#[test]
fn control_and_status_bits() {
    let script = Script::new(WITH_CRC).write("04 18 BE").write("05 43 2D").write("05 20 03");
    let script = script.thrice(0x00, "84 D7").write("00 80 2B");
    script.write("04 00 F6").write("04 01 F1").write("04 02 F8").run(|monitor| {
        monitor.write_register(SysCtrl1::new().with_adc_en(true).with_temp_sel(true)).unwrap();
        let on = SysCtrl2::new().with_cc_en(true).with_dsg_on(true).with_chg_on(true);
        monitor.write_register(on).unwrap();
        monitor.write_register(SysCtrl2::new().with_cc_oneshot(true)).unwrap();
        let ready = SysStat::new().with_cc_ready(true);
        assert_eq!(monitor.read_register(), Ok(ready.with_ov(true)));
        monitor.write_register(ready).unwrap();
        let idle = SysCtrl1::new();
        for step in [idle, idle.with_shut_b(true), idle.with_shut_a(true)] {
            monitor.write_register(step).unwrap();
        }
    });
}

#[test]
fn trim_masks_undefined_bits_and_has_a_signed_offset() {
    Script::new(WITH_CRC)
        .attach("15 2B 00 00 00 00 00 00 00 A3")
        .thrice(0x50, "15 29")
        .thrice(0x59, "A3 22")
        .thrice(0x51, "F6 8E")
        .run(|monitor| {
            monitor.attach().unwrap();
            let trim = monitor.trim().unwrap();
            assert_eq!((trim.gain().as_microvolts(), trim.offset()), (378, mv(43)));
            assert_eq!(monitor.read_register::<AdcGain1>().unwrap().gain().get(), 1);
            assert_eq!(monitor.read_register::<AdcGain2>().unwrap().gain().get(), 5);
            assert_eq!(monitor.read_register::<AdcOffset>().unwrap().millivolts(), -10);
        });
    assert_eq!((trim(0, -128).offset(), trim(31, 127).offset()), (mv(-128), mv(127)));
    assert_eq!([0, 31].map(|code| trim(code, 0).gain().as_microvolts()), [365, 396]);
}

#[test]
fn pairs_are_big_endian_and_read_in_one_transaction() {
    let script = Script::new(WITH_CRC).thrice(0x0C, "18 0A 00 00");
    let script = script.thrice(0x32, "27 B7 10 70").thrice(0x32, "FF B1 FF F3");
    let script = script.controls(4).read(0x32, "FF B1 FF F3");
    let script = script.thrice(0x2C, "10 32 DF 13").thrice(0x2C, "0C 66 45 DC");
    script.thrice(0x2A, "92 B5 2B D1").run(|monitor| {
        assert_eq!(monitor.read_register(), Ok(Vc::<1>(0x1800)));
        assert_eq!(monitor.read_register(), Ok(Cc(10_000)));
        assert_eq!(monitor.read_register(), Ok(Cc(-1)));
        assert_eq!(monitor.read_register(), Ok(Ts::<1>(4319)));
        assert_eq!(monitor.read_register(), Ok(Ts::<1>(3141)));
        assert_eq!(monitor.read_register(), Ok(Bat(37_419)));
    });
    let addresses = [Vc::<6>::ADDRESS, Vc::<15>::ADDRESS, Ts::<2>::ADDRESS, Ts::<3>::ADDRESS];
    assert_eq!(addresses, [0x16, 0x28, 0x2E, 0x30]);
}

#[test]
fn worked_voltages() {
    // A gain of 380 µV and an offset of 30 mV.
    let script = Script::new(Part::Bq7692003).attach("04 1E 00 00 00 00 00 00 00 E0");
    let cells = "97 19 18 00 1F 10 18 00 18 00 18 00";
    script.framed(0x0A, cells).controls(1).run(|monitor| {
        monitor.attach().unwrap();
        let cells = monitor.measure_cells().unwrap();
        assert_eq!(
            [0, 1].map(|cell| cells.get(cell).unwrap().as_microvolts()),
            [2_364_720, 3_051_760]
        );
    });
    let mut trim_bytes = [0; 2];
    assert!(bms_core::ti::extract(&[0x11], &hex("15 29 2B D1"), &mut trim_bytes));
    assert_eq!(trim_bytes, [0x15, 0x2B]);
    let mut counts = [0; 4];
    assert!(bms_core::ti::extract(&[0x11], &hex("18 0A 00 00 1F 5D 10 70"), &mut counts));
    assert_eq!(counts, [0x18, 0x00, 0x1F, 0x10]);
    assert_eq!(trim(12, 48).pack_voltage(37_419, 14).as_microvolts(), 57_099_852);
}

#[test]
fn worked_current_and_temperatures() {
    let shunt = Resistance::from_milliohms(5);
    let board = build(builder(WITH_CRC).shunt(shunt).without_fets());
    let ideal = Temperature::from_celsius(25);
    let circuit = Circuit::for_part(WITH_CRC, 15, shunt).unwrap();
    let circuit = circuit.with_thermistors(&[1], &NTC_103AT).unwrap();
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit);
    monitor.init(Config::new()).unwrap();
    // One count is 1.688 mA.
    for (tenths, count) in [(168_800, [0x27, 0x10]), (-17, [0xFF, 0xFF])] {
        board.pack().set_current(Current::from_tenth_milliamps(tenths));
        assert_eq!(monitor.measure_current().unwrap().unwrap().as_tenth_milliamps(), tenths);
        assert_eq!([0x32, 0x33].map(|address| board.register(address)), count);
    }
    let sensors = monitor.measure_temperatures().unwrap();
    assert_eq!(sensors.voltage(1).unwrap().as_microvolts(), 4319 * 382);
    assert!((sensors.get(0).unwrap() - ideal).abs().as_centicelsius() <= 5);
    let dies = monitor.measure_die_temperatures().unwrap();
    assert_eq!(dies.voltage(1).unwrap().as_microvolts(), 3141 * 382);
    assert!((dies.get(0).unwrap() - ideal).abs().as_centicelsius() <= 5);
}

#[test]
fn the_datasheets_design_example_is_one_block() {
    let (shunt, gain) = (Resistance::from_milliohms(5), Voltage::from_microvolts(382));
    let board = build(builder(WITH_CRC).shunt(shunt).gain(gain).offset(Voltage::ZERO));
    let circuit = Circuit::for_part(WITH_CRC, 15, shunt).unwrap();
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit);
    // TI's 0x99 is 2499.8 mV, which is looser than the 2.5 V that it stands for.
    let config = Config::new().with_overvoltage(mv(4_300), ms(2_000));
    let config = config.with_undervoltage(mv(2_499), ms(4_000));
    let config = config.with_overcurrent(amps(15), ms(320));
    let config = config.with_short_circuit(amps(25), Duration::from_micros(100));
    assert_eq!(
        writes(&board, || monitor.init(config.with_continuous_current(true)).unwrap())[..3],
        ["10 06 8B 64 5A 81 50 B7 BF 34 99 C6 19 4F", "10 04 18 BE", "10 05 40 24"].map(hex)
    );
    let applied = monitor.protections().unwrap();
    assert_eq!(applied.overcurrent().threshold().as_milliamps(), 14_400);
    assert_eq!(applied.short_circuit().threshold().as_milliamps(), 22_200);

    let sent = writes(&board, || monitor.set_fets(Fets::ON).unwrap());
    assert_eq!(sent.last(), Some(&hex("10 05 43 2D")));
    let sent = writes(&board, || monitor.balance([0, 2, 4, 5, 14]).unwrap());
    assert_eq!(sent, [hex("10 01 15 DC 01 07 10 70")]);
    board.clock().advance(ms(250));
    assert_eq!(writes(&board, || monitor.read_current().unwrap()), [hex("10 00 80 2B")]);
}

#[test]
fn a_write_with_a_bad_crc_is_refused_and_repeated() {
    let prepared = || {
        let (board, mut monitor) = counting(builder(WITH_CRC));
        monitor.set_fets(Fets::OFF).unwrap();
        (board, monitor)
    };
    let (board, mut monitor) = prepared();
    board.bus().set_recording(true);
    monitor.set_fets(Fets::ON).unwrap();
    let frames = board.bus().take_frames();
    let at = frames.iter().position(|frame| frame.messages[0] == hex("10 05 43 2D")).unwrap();

    // The chip receives `10 05 43 2C`.
    let (board, mut monitor) = prepared();
    board.bus().inject_after(at as u64, Glitch::FlipMosi { bit: 31 });
    monitor.set_fets(Fets::ON).unwrap();
    assert_eq!((board.crc_errors(), gates(&board)), (1, (true, true)));
}
