//! Counts at the edges of their ranges.

use bms_core::Shunt;

use crate::commands::RawPair;
use crate::memory::image::Image;
use crate::memory::{BOARD_OFFSET, CC_GAIN, COULOMB_COUNTER_OFFSET_SAMPLES, DA_CONFIGURATION};
use crate::registers::{CurrentUnit, PinConfig};
use crate::units::{self, Units};
use crate::*;

const SHUNT: Resistance = Resistance::from_milliohms(1);
const TENTHS: fn(i32) -> Current = Current::from_tenth_milliamps;
const MV: fn(i32) -> Reading<Voltage> = |millivolts| Ok(Voltage::from_millivolts(millivolts));

fn marked<T>(reason: Reason) -> Reading<T> {
    Invalid::reading(reason)
}

/// Its cells are on inputs 1, 2, 3 and 10.
fn circuit() -> Circuit {
    Circuit::new(Chip::Bq76942, 4, SHUNT).unwrap()
}

fn image(gain: f32, unit: CurrentUnit) -> Image {
    let mut image = Image::EMPTY;
    image.set(CC_GAIN, gain);
    image.update(DA_CONFIGURATION, |units| units.with_user_amps(unit));
    image
}

#[test]
fn a_current_ends_with_the_register_or_the_converter() {
    let [fine, coarse] = [CurrentUnit::Milliamp, CurrentUnit::Centiamp]
        .map(|unit| Units::of(&image(7.5684, unit), &circuit()));
    let [above, below] = [Reason::AboveRange, Reason::BelowRange].map(marked);
    assert_eq!([fine.range(), coarse.range()], [327_660, 2_000_000].map(TENTHS));
    assert_eq!(
        [32_766, 32_767, -32_767].map(|count| fine.current(count)),
        [Ok(TENTHS(327_660)), above, below]
    );
    assert_eq!(
        [20_000, 20_001, -20_001].map(|count| coarse.current(count)),
        [Ok(TENTHS(2_000_000)), above, below]
    );
    // The accumulator starts at one half. This is −2.5 mAh from there.
    assert_eq!(fine.charge((-5 << 31) + 0x7FFF_FFFF), Charge::from_microcoulombs(-9_000_000));
    // 1,000 of its steps are 0.84 µC.
    assert_eq!(
        [500, 1_000].map(|steps| fine.charge(0x7FFF_FFFF + steps).as_microcoulombs()),
        [0, 1]
    );

    // The default gain is that of 1.01225 mΩ.
    let blank = Units::of(&image(7.4768, CurrentUnit::Milliamp), &circuit());
    assert_eq!([4, 5, -10_000].map(|count| blank.scale(count)), [40, 51, -101_224].map(TENTHS));
}

#[test]
fn raw_counts_follow_the_chips_formula() {
    let mut image = image(7.5684, CurrentUnit::Centiamp);
    image.set(COULOMB_COUNTER_OFFSET_SAMPLES, 64);
    image.set(BOARD_OFFSET, 640);
    // (counts / 256 − 640 / 64) × 7.5684 mA, in steps of 10 mA.
    let counts = [256 * 1_010, -256 * 990, 256 * 11, 256 * 10, 1 << 30]
        .map(|counts| units::user_amps(&image, counts));
    assert_eq!(counts, [757, -757, 1, 0, 32_767]);
    assert_eq!(units::user_amps(&image, -1 << 30), -32_768);
    assert_eq!(
        [16, 17, -1 << 22].map(units::shunt_voltage),
        [0, 1, -124_000].map(Voltage::from_microvolts)
    );
}

#[test]
fn voltages_and_temperatures_have_their_ranges() {
    let [above, below] = [Reason::AboveRange, Reason::BelowRange].map(marked);
    let cells = [-5_501, -5_500, -201, -200, 5_500, 5_501].map(units::cell_voltage);
    assert_eq!(cells, [above, below, below, MV(-200), MV(5_500), above]);

    let mut centivolts = Image::EMPTY;
    centivolts.update(DA_CONFIGURATION, |units| units.with_user_volts_cv(true));
    let stack = [(&Image::EMPTY, 6_000), (&centivolts, 6_000), (&centivolts, 32_767)];
    assert_eq!(
        stack.map(|(image, count)| units::divider_voltage(image, count)),
        [MV(6_000), MV(60_000), above]
    );

    let [odd, open, shorted] =
        [Reason::Implausible, Reason::SensorOpen, Reason::SensorShorted].map(marked);
    let [cold, hot] = [-4_995, 14_995].map(Temperature::from_centicelsius).map(Ok);
    assert_eq!(
        [0, 1, 2_231, 2_232, 4_231, 4_232].map(units::temperature),
        [odd, open, open, cold, hot, shorted]
    );
}

#[test]
fn only_the_bottom_cell_is_doubted_in_sleep() {
    let judged = |first, last| {
        let mut millivolts = [3_600; 16];
        millivolts[0] = first;
        let mut cells = Cells::new(millivolts, &circuit());
        assert!(!cells.is_from_sleep());
        cells.doubt_first(last);
        assert!(
            cells.is_from_sleep() && cells.count() == 4 && cells.iter().skip(1).eq([MV(3_600); 3])
        );
        cells.get(0)
    };
    let found = [judged(3_700, None), judged(3_701, None), judged(3_701, Some(3_801))];
    assert_eq!(found, [MV(3_700), marked(Reason::Implausible), MV(3_701)]);
}

#[test]
fn unused_inputs_can_be_read_and_are_watched() {
    let mut millivolts = [3_600; 16];
    millivolts[3..9].copy_from_slice(&[499, 500, -500, 0, 0, 0]);
    let mut cells = Cells::new(millivolts, &circuit());
    assert_eq!(
        [0, 4, 11].map(|input| cells.input(input)),
        [marked(Reason::NotMeasured), MV(499), marked(Reason::NotMeasured)]
    );
    assert_eq!(cells.unexpected(), Ok(InputMask::from_bits(0x30)));
    cells.is_fresh = false;
    assert_eq!((cells.get(0), cells.unexpected()), (marked(Reason::Stale), marked(Reason::Stale)));
}

#[test]
fn a_raw_pair_is_within_both_converters() {
    let pair = |voltage, current| {
        let (counts, wired) = ([RawPair { voltage, current }; 16], InputMask::from_bits(0x8001));
        let pairs = Pairs { counts, wired, shunt: Shunt::new(SHUNT).unwrap() };
        assert_eq!(pairs.counts().count(), 2);
        pairs.iter().next().unwrap()
    };
    assert_eq!(
        pair(1 << 22, -1 << 22),
        Ok((Voltage::from_millivolts(3_030), Current::from_amps(-124)))
    );
    // 200 mV are 6,765,006.45 counts, and 5.5 V are 7,613,423.1.
    let fits = [
        pair(0, 6_765_006),
        pair(0, 6_765_007),
        pair(7_613_423, 0),
        pair(7_613_425, 0),
        pair(-200_000, 0),
        pair(-300_000, 0),
    ];
    assert_eq!(fits.map(|pair| pair.is_ok()), [true, false, true, false, true, false]);
    assert!(pair(0, -6_765_006).is_ok());
    // Negative full scale on a cell stands for an overvoltage.
    let above = [pair(0, 6_765_007), pair(7_613_425, -1), pair(-1 << 23, 0), pair(-1, 1 << 23)];
    assert_eq!(above, [marked(Reason::AboveRange); 4]);
    assert_eq!([pair(0, -6_765_007), pair(-300_000, 1)], [marked(Reason::BelowRange); 2]);
}

#[test]
fn a_pin_reads_as_what_both_the_chip_and_the_circuit_say() {
    let sensor = |pin, ntc| circuit().with_thermistor(pin, ntc, Role::Cell);
    let adc = PinConfig::from(0xB3);
    let told = sensor(Pin::Ts1, Ntc::R10k)
        .with_thermistor(Pin::Ts3, Ntc::R10k, Role::Cell)
        .with_pin(Pin::Hdq, adc);
    let mut image = Image::BLANK;
    Config::new().apply(&mut image, &told, &[]).unwrap();
    let read = |word, is_fresh, circuit: &Circuit| {
        let mut words = [word; 10];
        (words[0], words[Pin::Ts3 as usize + 1]) = (3_332, 2_732);
        Temperatures::new(words, is_fresh, &image, circuit)
    };
    let [die, warm, cold] = [6_005, 2_505, 5].map(Temperature::from_centicelsius).map(Ok);
    let all = read(2_982, true, &told);
    assert!(
        all.iter().eq([warm, cold]) && all.count() == 2 && all.get(1) == cold && all.die() == die
    );
    assert_eq!(
        (all.at(Pin::Hdq), all.voltage(Pin::Ts1)),
        (marked(Reason::NotMeasured), marked(Reason::NotMeasured))
    );
    assert_eq!(
        read(2_982, true, &sensor(Pin::Ts1, Ntc::R200k)).get(0),
        marked(Reason::NotMeasured)
    );
    assert_eq!(read(2_982, false, &told).get(0), marked(Reason::Stale));

    let voltages = [-201, -200, 1_800, 1_801].map(|word| read(word, true, &told).voltage(Pin::Hdq));
    assert_eq!(
        voltages,
        [marked(Reason::BelowRange), MV(-200), MV(1_800), marked(Reason::AboveRange)]
    );
}
