//! Rounding of the protections, and random bytes from the bus.

mod support;

use std::convert::Infallible;

use embedded_hal::i2c::{ErrorType, I2c, Operation};
use embedded_hal_mock::eh1::delay::NoopDelay;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::*;

const SCD: [[i64; 8]; 2] =
    [[22, 33, 44, 56, 67, 78, 89, 100], [44, 67, 89, 111, 133, 155, 178, 200]];
const OCD: [[i64; 16]; 2] = [
    [8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50],
    [17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100],
];

fn us(microseconds: u64) -> Duration {
    Duration::from_micros(microseconds)
}

fn cells(over: Voltage, under: Voltage) -> Config {
    let config = Config::new().with_overvoltage(over, ms(1_000));
    config.with_undervoltage(under, ms(1_000))
}

fn currents(slow: Current, fast: Current) -> Config {
    Config::new().with_overcurrent(slow, ms(8)).with_short_circuit(fast, us(70))
}

/// The chip's overcurrent and short-circuit thresholds in millivolts.
fn comparators(board: &Board) -> (i64, i64) {
    let [first, second] = [0x06, 0x07].map(|address| usize::from(board.register(address)));
    (OCD[first >> 7][second & 15], SCD[first >> 7][first & 7])
}

#[test]
fn published_roundings() {
    let board = build(builder(WITH_CRC).gain(Voltage::from_microvolts(382)).offset(Voltage::ZERO));
    let applied = driver(&board).init(cells(mv(4_200), mv(2_500))).unwrap();
    assert_eq!([board.register(0x09), board.register(0x0A)], [0xAE, 0x9A]);
    assert_eq!(format!("{:.4}", applied.overvoltage()), "4.1959 V for 1s");
    assert_eq!(format!("{:.4}", applied.undervoltage()), "2.5059 V for 1s");
}

#[test]
fn what_is_not_given_stays_and_is_reported() {
    let board = build(builder(WITH_CRC));
    let mut monitor = driver(&board);
    let reset = monitor.init(Config::new()).unwrap();
    assert_eq!(format!("{:.3}", reset.overvoltage()), "4.177 V for 1s");
    assert_eq!(format!("{:.3}", reset.undervoltage()), "2.503 V for 1s");
    assert_eq!((reset.overcurrent().threshold(), reset.overcurrent().delay()), (amps(8), ms(8)));
    assert_eq!(
        (reset.short_circuit().threshold(), reset.short_circuit().delay()),
        (amps(22), us(70))
    );

    // The upper range would double the overcurrent limit, so the short circuit gets the tighter one.
    let applied = monitor.set_config(Config::new().with_short_circuit(amps(200), us(70)));
    assert_eq!(applied.unwrap().short_circuit().threshold(), amps(100));
    assert_eq!(comparators(&board), (8, 100));
}

#[test]
fn a_limit_out_of_range_is_refused_with_the_range_and_nothing_is_written() {
    let board = build(builder(WITH_CRC));
    for (config, message) in [
        (cells(mv(4_200), mv(3_200)), "undervoltage limit must be from 1.592192 V to 3.130352 V"),
        (cells(mv(3_100), mv(2_500)), "overvoltage limit must be from 3.1394 V to 4.67756 V"),
        (cells(Voltage::MAX, mv(2_500)), "overvoltage"),
        (cells(mv(4_200), Voltage::MIN), "undervoltage"),
        (currents(amps(7), amps(50)), "overcurrent limit must be from 8 A to 100 A, not 7 A"),
        (currents(amps(-30), amps(50)), "not -30 A"),
        (currents(amps(30), amps(201)), "short-circuit limit must be from 22 A to 200 A"),
    ] {
        let sent = writes(&board, || {
            let error = driver(&board).init(config).unwrap_err();
            assert!(error.to_string().contains(message), "{error}");
            assert_eq!(error.kind(), ErrorKind::InvalidInput);
        });
        assert!(sent.is_empty());
    }
}

#[test]
fn delays_round_down() {
    type Setter = fn(Duration) -> Config;
    type Getter = fn(&Protections) -> Duration;
    let protections: [(Setter, Getter, u8, u8, &[u64]); 4] = [
        (
            |d| Config::new().with_overvoltage(mv(4_200), d),
            |p| p.overvoltage().delay(),
            0x08,
            4,
            &[1_000_000, 2_000_000, 4_000_000, 8_000_000],
        ),
        (
            |d| Config::new().with_undervoltage(mv(2_500), d),
            |p| p.undervoltage().delay(),
            0x08,
            6,
            &[1_000_000, 4_000_000, 8_000_000, 16_000_000],
        ),
        (
            |d| Config::new().with_overcurrent(amps(8), d),
            |p| p.overcurrent().delay(),
            0x07,
            4,
            &[8_000, 20_000, 40_000, 80_000, 160_000, 320_000, 640_000, 1_280_000],
        ),
        (
            |d| Config::new().with_short_circuit(amps(22), d),
            |p| p.short_circuit().delay(),
            0x06,
            3,
            &[70, 100, 200, 400],
        ),
    ];
    for (set, get, register, shift, steps) in protections {
        let board = build(builder(WITH_CRC));
        for (code, &step) in steps.iter().enumerate() {
            for asked in [step, steps.get(code + 1).map_or(step, |next| next - 1)] {
                let applied = driver(&board).init(set(us(asked))).unwrap();
                assert_eq!(get(&applied), us(step));
                assert_eq!(usize::from(board.register(register) >> shift) % steps.len(), code);
            }
        }
        let (min, max) = (us(steps[0]), us(*steps.last().unwrap()));
        for asked in [Duration::ZERO, min - us(1), max + us(1), Duration::MAX] {
            let Err(Error::Config(ConfigError::Time(error))) = driver(&board).init(set(asked))
            else {
                panic!("{asked:?} is taken")
            };
            assert_eq!((error.min(), error.max()), (min, max));
        }
    }
}

/// A part without a CRC that can be attached to, and whose results and flags are noise.
struct Noise(std::iter::Cycle<std::vec::IntoIter<u8>>, [u8; 0x60]);

impl ErrorType for Noise {
    type Error = Infallible;
}

impl I2c for Noise {
    fn transaction(&mut self, _: u8, operations: &mut [Operation<'_>]) -> Result<(), Infallible> {
        match operations {
            [Operation::Write([first]), Operation::Read(data)] => {
                data.copy_from_slice(&self.1[usize::from(*first)..][..data.len()]);
            }
            _ => self.1[0x0C..0x34].fill_with(|| self.0.next().unwrap()),
        }
        Ok(())
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(76940), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn voltage_limits_are_the_nearest_that_are_not_looser(
        gain in 365..=396, offset in -128..=127, over in 2_800_000..5_100_000, under in 1_300_000..3_500_000,
    ) {
        let board = build(builder(Part::Bq7692003).gain(Voltage::from_microvolts(gain)).offset(mv(offset)));
        let volts = |base: i32, code: i32| (base + 16 * code) * gain + 1_000 * offset;
        let over_code = (-40..300).rev().find(|&code| volts(0x2008, code) <= over);
        let under_code = (-40..300).find(|&code| volts(0x1000, code) >= under);
        let applied = driver(&board).init(cells(Voltage::from_microvolts(over), Voltage::from_microvolts(under)));
        if let (Some(over @ 0..256), Some(under @ 0..256)) = (over_code, under_code) {
            let applied = applied.unwrap();
            prop_assert_eq!([board.register(0x09), board.register(0x0A)], [over as u8, under as u8]);
            prop_assert_eq!(applied.overvoltage().threshold().as_microvolts(), volts(0x2008, over));
            prop_assert_eq!(applied.undervoltage().threshold().as_microvolts(), volts(0x1000, under));
        } else {
            prop_assert!(matches!(applied, Err(Error::Config(ConfigError::Voltage(_)))));
        }
    }

    #[test]
    fn current_limits_share_one_range_and_are_not_looser(
        microohms in 10..20_000_i64, slow_uv in 8_010..100_000_i64, fast_uv in 22_010..200_000_i64,
    ) {
        let board = build(builder(Part::Bq7692003));
        let circuit = Circuit::for_part(Part::Bq7692003, 5, Resistance::from_microohms(microohms as u64));
        let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit.unwrap());
        let [slow, fast] = [slow_uv, fast_uv].map(|uv| uv * 10_000 / microohms);
        let current = |tenths: i64| Current::from_tenth_milliamps(tenths as i32);
        let applied = monitor.init(currents(current(slow), current(fast))).unwrap();

        let fits = |millivolts: i64, tenths: i64| millivolts * 10_000_000 <= tenths * microohms;
        let (ocd, scd) = comparators(&board);
        prop_assert!(fits(ocd, slow) && fits(scd, fast));
        for range in 0..2 {
            let closer = |row: &[i64], now, asked| row.iter().any(|&mv| mv > now && fits(mv, asked));
            let as_close = |row: &[i64], now, asked| closer(row, now - 1, asked);
            prop_assert!(!(closer(&OCD[range], ocd, slow) && as_close(&SCD[range], scd, fast)));
            prop_assert!(!(closer(&SCD[range], scd, fast) && as_close(&OCD[range], ocd, slow)));
        }
        let (slow, fast) = (applied.overcurrent().threshold(), applied.short_circuit().threshold());
        prop_assert!((i64::from(slow.as_tenth_milliamps()) - ocd * 10_000_000 / microohms).abs() <= 1);
        prop_assert!((i64::from(fast.as_tenth_milliamps()) - scd * 10_000_000 / microohms).abs() <= 1);
        monitor.set_config(currents(slow, fast)).unwrap();
        prop_assert_eq!(comparators(&board), (ocd, scd));
    }

    #[test]
    fn noise_gives_no_panic_and_no_impossible_value(
        registers in prop::collection::vec(any::<u8>(), 0x60), shunt in 10..=1_000_000_u64, count in 9..=15_usize,
    ) {
        let mut chip = Noise(registers.clone().into_iter().cycle(), registers.try_into().unwrap());
        (chip.1[0x04], chip.1[0x05], chip.1[0x0B]) = (0x18, chip.1[0x05] & 0x43, 0x19);
        let circuit = Circuit::for_part(WITHOUT_CRC, count, Resistance::from_microohms(shunt)).unwrap();
        let mut monitor = Bq76940::new(chip, NoopDelay, circuit.with_thermistors(&[1, 2, 3], &NTC_103AT).unwrap());
        let _ = monitor.attach();
        let _ = format!("{monitor:?} {:?}", monitor.accumulated().charge());
        let _ = (monitor.measure_pack_voltage(), monitor.measure_current(), monitor.set_fets(Fets::ON));
        for cell in monitor.measure_cells().iter().flat_map(Cells::iter).flatten() {
            prop_assert!((mv(340)..=mv(5_000)).contains(&cell));
        }
        for sensor in monitor.measure_temperatures().iter().flat_map(Temperatures::iter).flatten() {
            prop_assert!((-3_000..=10_100).contains(&sensor.as_centicelsius()));
        }
        let _ = (monitor.measure_die_temperatures(), monitor.recover(Fault::Overvoltage, Hysteresis::DEFAULT));
    }
}

#[test]
fn a_table_for_another_divider_is_refused() {
    use bms_core::thermistor::{Divider, SEMITEC_103AT, Table};
    let divider = Divider::pull_up(Resistance::from_ohms(20_000)).unwrap();
    let table = Box::leak(Box::new(Table::new(&SEMITEC_103AT, divider).unwrap()));
    let circuit = Circuit::for_part(WITH_CRC, 15, SHUNT).unwrap();
    assert_eq!(circuit.with_thermistors(&[1], table).err(), Some(CircuitError::Divider));
}

#[test]
fn the_range_that_gives_up_less_is_chosen_and_the_lower_on_a_tie() {
    // Against 19 × 100, 17 × 111 has the larger sum but the smaller product.
    for (asked, applied, rsns) in
        [([19, 111], [19, 100], 0), ([22, 89], [22, 89], 0), ([22, 111], [22, 111], 0x80)]
    {
        let (board, monitor) =
            running_with(builder(WITH_CRC), currents(amps(asked[0]), amps(asked[1])));
        let limits = monitor.protections().unwrap();
        assert_eq!(
            [limits.overcurrent().threshold(), limits.short_circuit().threshold()],
            applied.map(amps)
        );
        assert_eq!(board.register(0x06) & 0x80, rsns);
    }
}
