//! What real chips and real hosts are reported to do.

mod support;

use bq769x2::commands::{FW_VERSION, READ_CAL1};
use bq769x2::memory::{CC_GAIN, Number};
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use support::*;

/// A pack's first minute, on a chip that `builder` describes.
fn works<T: Transport>(builder: sim::Builder, tick_rate: Option<u32>) {
    let board = build::<T>(builder);
    board.clock().set_tick_rate(tick_rate);
    let mut monitor = T::monitor(&board, circuit());
    monitor.init(config().with_fets_on_at_start(true)).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    board.pack().set_current(amps(-2));
    for _ in 0..20 {
        board.clock().advance(Duration::from_micros(50_371));
        assert!(
            monitor.measure_cells().unwrap().iter().eq((0..4).map(|cell| Ok(cell_voltage(cell))))
        );
        assert_near(monitor.measure_current().unwrap().unwrap(), amps(-2), 20);
    }
    monitor.balance([1]).unwrap();
    monitor.set_config(config().with_overvoltage(mv(4_100), ms(500))).unwrap();
    pass(&board, 300);
    assert_eq!(gates(&board), Fets::ON);
    monitor.check_config().unwrap();
    monitor.seal().unwrap();
    monitor.unseal(Keys::DEFAULT, Security::FullAccess).unwrap();
    monitor.set_fets(Fets::OFF).unwrap();
    assert_eq!(gates(&board), Fets::OFF);
    assert_clean(&board);
}

/// TI E2E thread 1466113.
#[test]
fn spi_outlasts_busy_periods_whatever_becomes_of_their_frames() {
    let us = Duration::from_micros;
    for (cc2, subcommand) in [(250, 200), (600, 200), (250, 900), (900, 700)] {
        let busy = || builder().spi_busy_times(us(cc2), us(subcommand));
        works::<Spi<true>>(busy(), None);
        works::<Spi<false>>(busy(), None);
        works::<Spi<true>>(busy().dropping_busy_frames(), None);
    }
}

/// embassy-time counts a delay from the tick under way.
fn a_delay_may_be_one_tick_short<T: Transport>() {
    works::<T>(builder(), Some(32_768));
}

/// TI E2E thread 1469049.
#[test]
fn a_read_that_is_answered_with_its_own_filler_is_repeated() {
    for seed in 0..5 {
        works::<Spi<true>>(builder().echoing_random_reads(0x00..=0x7F, seed, 30), None);
    }
    works::<Spi<false>>(builder().echoing_reads(0x61..=0x61, 2), None);
}

/// TI E2E thread 1010048.
fn longer_answers_are_accepted<T: Transport>() {
    let board = build::<T>(builder().long_replies());
    let mut monitor = T::monitor(&board, circuit());
    assert_eq!(monitor.query(FW_VERSION).unwrap().device_number, 0x7695);
    monitor.query(READ_CAL1).unwrap();
}

fn reading_the_checksum_may_move_the_buffer_on<T: Transport>() {
    works::<T>(builder().advancing_on_checksum_read(), None);
}

fn fet_enable_may_be_kept_reloaded_or_toggled_with_its_setting<T: Transport>() {
    for behaviour in
        [sim::FetEnable::Kept, sim::FetEnable::Reloaded, sim::FetEnable::TogglesSetting]
    {
        works::<T>(builder().fet_enable(behaviour), None);

        // LibreSolar's order: FET_ENABLE on a blank chip, and CONFIG_UPDATE later.
        let board = build::<T>(builder().fet_enable(behaviour));
        let mut monitor = T::monitor(&board, circuit());
        monitor.attach().unwrap();
        monitor.set_fets(Fets::ON).unwrap();
        monitor.check_config().unwrap();
        monitor.set_config(config()).unwrap();
        pass(&board, 300);
        assert_eq!(gates(&board), Fets::ON, "{behaviour:?}");
        monitor.check_config().unwrap();
    }
}

/// TI E2E thread 1010048: the answer is the old transfer buffer.
fn a_calibrated_threshold_is_read_from_data_memory<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.cell(3).set_voltage(mv(4_150));
    // The simulator stores millivolts.
    assert_eq!(monitor.calibrate_overvoltage().unwrap(), 4_150);
    monitor.check_config().unwrap();
    board.cell(3).set_voltage(mv(2_900));
    assert_eq!(monitor.calibrate_undervoltage().unwrap(), 2_900);
}

/// The chip grants access about 60 ms after a reset, before it has measured.
fn cells_are_not_read_before_their_first_conversion<T: Transport>() {
    let (_, mut monitor) = blank::<T>();
    monitor.reset().unwrap();
    monitor.attach_sealed(Config::new(), &[]).unwrap();
    assert_eq!(monitor.read_cells().unwrap().get(0), Ok(cell_voltage(0)));
}

on_every_transport! {
    a_delay_may_be_one_tick_short,
    longer_answers_are_accepted,
    reading_the_checksum_may_move_the_buffer_on,
    fet_enable_may_be_kept_reloaded_or_toggled_with_its_setting,
    a_calibrated_threshold_is_read_from_data_memory,
    cells_are_not_read_before_their_first_conversion,
}

/// Fails unless each transaction begins with a delay of at least 625 ns.
struct NeedsLead(bms_sim::isospi::Spi);

impl ErrorType for NeedsLead {
    type Error = bms_sim::fault::BusError;
}

impl SpiDevice for NeedsLead {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Self::Error> {
        assert!(matches!(operations, [Operation::DelayNs(625..), _]), "{operations:?}");
        self.0.transaction(operations)
    }
}

#[test]
fn chip_select_can_be_made_to_lead_the_clock() {
    let board = build::<Spi<true>>(builder());
    let circuit = circuit().with_delays_inside(true);
    Bq769x2::new_spi(NeedsLead(board.spi()), board.delay(), circuit).init(config()).unwrap();
}

/// 3 A across 0.3 mΩ are 119 counts, as in TI's published calibration.
#[test]
fn a_current_gain_needs_points_only_0_9_millivolts_apart() {
    let shunt = Resistance::from_microohms(300);
    let board = build::<I2c<true>>(builder().shunt(shunt));
    let mut monitor = I2c::<true>::monitor(&board, Circuit::new(Chip::Bq76952, 4, shunt).unwrap());
    monitor.init(config()).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    let [low, high, near] = [-3, -6, -4].map(|current| {
        board.pack().set_current(amps(current));
        monitor.sample(2).unwrap()
    });
    let gain = Calibration::new().with_current_gain([(&low, amps(-3)), (&high, amps(-6))]).unwrap();
    let setting = gain.settings().iter().find(|row| row.address() == CC_GAIN.address()).unwrap();
    // 7.5684 over 0.3.
    assert!(matches!(setting.value(), Number::Float(25.1..25.35)), "{setting:?}");
    assert!(Calibration::new().with_current_gain([(&low, amps(-3)), (&near, amps(-4))]).is_err());
}
