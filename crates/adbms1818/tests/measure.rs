//! Measuring on simulated chains.

mod support;

use adbms1818::bms_core::blocking::{FaultMonitor, TemperatureMonitor};
use adbms1818::bms_core::thermistor::{Divider, MURATA_XH103, Table};
use adbms1818::bms_core::{self, Resistance};
use bms_sim::fault::{Adapter, Line};
use bms_sim::thermistor::{Condition, Thermistor};
use support::*;

const CLRCELL: [u8; 2] = [0x07, 0x11];
const ADCV: [u8; 2] = [0x03, 0x60];

fn gpio_voltage(device: usize, gpio: u8) -> Voltage {
    mv(1_000 * device as i32 + 100 * i32::from(gpio))
}

#[test]
fn folding_gives_what_stepping_gives_from_any_cell_on() {
    let masks = [0x3_FFFF, 0x1_F7DF, 0x0_0005];
    let (mut builder, mut chain) = (sim::Chain::builder(Variant::Adbms1818, 3), Chain::new());
    for (device, mask) in masks.into_iter().enumerate() {
        builder = builder.device_inputs(device, mask);
        chain = chain.with_inputs(device, InputMask::from_bits(mask)).unwrap();
    }
    let chips = build(builder);
    let mut monitor: Three = started(&chips, chain);
    chips.link().cut(2);
    let cells = monitor.measure_cells().unwrap();
    let truth =
        |cell| if cell < 18 + 15 { Ok(cell_voltage(cell)) } else { invalid(2, Reason::NoResponse) };
    for first in 0..=35 {
        let (mut rest, mut folded) = (cells.iter(), vec![]);
        (0..first).for_each(|cell| assert_eq!(rest.next(), Some(truth(cell))));
        rest.for_each(|cell| folded.push(cell));
        assert_eq!(folded, (first..35).map(truth).collect::<Vec<_>>());
    }
}

#[test]
fn every_part_reads_its_cells_gpios_and_status() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3).ltc6820());
        for (index, device) in chips.devices().enumerate() {
            (1..=P::GPIOS)
                .for_each(|gpio| device.connect_gpio(gpio.into(), gpio_voltage(index, gpio)));
            device.set_die_temperature(Temperature::from_celsius(30 + 10 * index as i32));
            device.set_revision(index as u8 + 1);
        }
        let mut monitor = started(&chips, Chain::<P, 3>::new());
        let per_device = usize::from(P::CELLS);
        assert_all_right(&monitor.measure_cells().unwrap(), 3 * per_device);

        let (all, status) = (monitor.measure_gpios().unwrap(), monitor.measure_status().unwrap());
        let (cells, two) = monitor.measure_cells_and_gpios().unwrap();
        assert_all_right(&cells, 3 * per_device);
        for device in 0..3 {
            for gpio in Gpio::all() {
                let expected = Ok(gpio_voltage(device, gpio.number()));
                assert_eq!(all[device].voltage(gpio), expected);
                assert_eq!(monitor.measure_gpio(gpio).unwrap()[device], expected);
                let synchronous = if gpio.number() <= 2 {
                    expected
                } else {
                    invalid(device, Reason::NotMeasured)
                };
                assert_eq!(two[device].voltage(gpio), synchronous);
            }
            assert_eq!(all[device].reference(), Ok(mv(3_000)));
            let sum: i32 = (0..per_device)
                .map(|cell| cell_voltage(device * per_device + cell).as_microvolts())
                .sum();
            assert!((status[device].sum_of_cells().unwrap().as_microvolts() - sum).abs() <= 1_500);
            assert_eq!(
                status[device].die_temperature(),
                Ok(Temperature::from_celsius(30 + 10 * device as i32))
            );
            assert_eq!(status[device].analog_supply(), Ok(mv(5_000)));
            assert_eq!(status[device].digital_supply(), Ok(mv(3_000)));
            assert_eq!(status[device].revision(), Ok(device as u8 + 1));
            assert_eq!(status[device].thermal_shutdown(), Ok(false));
        }
        assert_eq!(chips.violations(), [], "{}", P::NAME);
    }
    every_part!(test);
}

#[test]
fn every_mode_converts_once_with_the_reference_on_or_off() {
    type M = AdcMode<part::Adbms1818>;
    let (chips, mut monitor) = three();
    for reference_on in [true, false] {
        monitor.init(config().with_reference_on(reference_on)).unwrap();
        for (mode, typical_us) in [
            (M::KHZ_27, 1_121),
            (M::KHZ_14, 1_296),
            (M::KHZ_7, 2_343),
            (M::KHZ_3, 3_041),
            (M::KHZ_2, 4_437),
            (M::KHZ_1, 7_230),
            (M::HZ_422, 12_816),
            (M::HZ_26, 201_325),
        ] {
            monitor.set_adc_mode(mode).unwrap();
            let (before, start) = (chips.device(2).conversions(), chips.clock().now());
            assert_all_right(&monitor.measure_cells().unwrap(), 54);
            assert_eq!(chips.device(2).conversions(), before + 1);
            let least = Duration::from_micros(typical_us + if reference_on { 0 } else { 4_400 });
            assert!(
                (least..least.mul_f64(1.1) + Duration::from_micros(2_200))
                    .contains(&(chips.clock().now() - start))
            );
        }
    }
    assert_eq!(chips.violations(), []);
}

#[test]
fn any_length_wakes_from_sleep_without_init() {
    for count in [1, 2, 7, 8, 9, 31, 32] {
        let chips = build(sim::Chain::builder(Variant::Adbms1818, count).ltc6820());
        let chain = Chain::<part::Adbms1818, 32>::new().with_devices(count).unwrap();
        let mut monitor = Monitor::new(chips.spi(), chips.delay(), chain.with_retries(1));
        assert_all_right(&monitor.measure_cells().unwrap(), 18 * count);
        assert_eq!(chips.violations(), []);
    }
}

#[test]
fn a_slow_regulator_needs_its_wake_time() {
    let chips =
        build(sim::Chain::builder(Variant::Adbms1818, 3).wake_time(Duration::from_millis(20)));
    let chain = Chain::<part::Adbms1818, 3>::new();
    assert_eq!(Monitor::new(chips.spi(), chips.delay(), chain).count_devices().unwrap(), 0);
    chips.clock().advance(seconds(5));
    let chain = chain.with_wake_time(Duration::from_millis(20)).unwrap();
    assert_eq!(Monitor::new(chips.spi(), chips.delay(), chain).count_devices().unwrap(), 3);
}

#[test]
fn unused_inputs_are_skipped_for_reading_flags_and_balancing() {
    let masks = [0x1F7DF, 0x3FFFF, 0x3FFF];
    let mut chain = Chain::<part::Adbms1818, 4>::new().with_devices(3).unwrap();
    let mut builder = sim::Chain::builder(Variant::Adbms1818, 3);
    for (device, mask) in masks.into_iter().enumerate() {
        chain = chain.with_inputs(device, InputMask::from_bits(mask)).unwrap();
        builder = builder.device_inputs(device, mask);
    }
    let chips = build(builder);
    let mut monitor = started(&chips, chain);
    let flags = monitor.measure_flags().unwrap();
    assert_all_right(flags.cells(), 47);
    assert_eq!(flags.iter().collect::<Vec<_>>(), [Ok(Flag::Within); 47]);
    assert_eq!(flags.cells().input(0, 6), invalid(0, Reason::NotMeasured));

    monitor.balance([5, 14, 15, 46]).unwrap();
    assert_eq!(chips.bleeding_cells(), [5, 14, 15, 46]);
    assert_eq!(chips.device(0).discharging(), 1 << 6 | 1 << 16);
    assert!(matches!(
        monitor.balance([47]),
        Err(Error::Count(CountError::NoSuchCell { cell: 47, count: 47 }))
    ));
}

#[test]
fn a_conversion_that_a_device_missed_is_never_fresh() {
    for (lost, reason) in [(&[ADCV][..], Reason::NotConverted), (&[CLRCELL, ADCV], Reason::Stale)] {
        let (chips, _) = three();
        let mut monitor = started(&chips, Chain::<part::Adbms1818, 3>::new().with_retries(0));
        let places: Vec<_> = lost
            .iter()
            .map(|&code| frames_before(&chips, code, || drop(monitor.measure_cells())))
            .collect();
        places
            .iter()
            .for_each(|&place| chips.link().inject_after(place, Fault::LostFrom { device: 2 }));
        let cells = monitor.measure_cells().unwrap();
        assert_eq!(cells.get(35), Ok(cell_voltage(35)));
        assert!(cells.iter().skip(36).all(|cell| cell == invalid(2, reason)), "{cells:?}");
        assert!(cells.summary().is_err());
    }
}

#[test]
fn split_calls_poll_and_read_once() {
    let (chips, mut monitor) = three();
    assert!(matches!(monitor.read_cells(), Err(Error::NotStarted)));
    let time = monitor.start_cells().unwrap();
    assert!(!monitor.is_done().unwrap());
    chips.clock().advance(time);
    assert!(monitor.is_done().unwrap());
    assert_all_right(&monitor.read_cells().unwrap(), 54);
    assert!(matches!(monitor.read_cells(), Err(Error::NotStarted)));

    monitor.start_cells().unwrap();
    monitor.start_gpios().unwrap();
    assert!(matches!(monitor.read_cells(), Err(Error::NotStarted)));
    assert_eq!(monitor.read_gpios().unwrap()[2].reference(), Ok(mv(3_000)));
    monitor.start_status().unwrap();
    assert_eq!(monitor.read_status().unwrap()[2].analog_supply(), Ok(mv(5_000)));
    assert_eq!(chips.violations(), []);
}

#[test]
fn an_ltc6804_chain_waits_unless_told_that_the_time_has_passed() {
    let chips = build(sim::Chain::builder(Variant::Ltc6804_1, 3));
    let mut monitor =
        started(&chips, Chain::<part::Ltc6804, 3>::new().with_adc_mode(AdcMode::HZ_26));
    for (tell, least_ms, most_ms) in [(false, 200, 230), (true, 0, 2)] {
        let time = monitor.start_cells().unwrap();
        if tell {
            chips.clock().advance(time);
            monitor.note_elapsed(time);
        }
        let start = chips.clock().now();
        assert_all_right(&monitor.read_cells().unwrap(), 36);
        assert!((least_ms..most_ms).contains(&(chips.clock().now() - start).as_millis()));
    }
}

#[test]
fn a_reset_that_changes_the_mode_still_gives_right_cells() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3));
        // Without ADCOPT the same command runs at 26 Hz.
        let mut monitor = started(&chips, Chain::<P, 3>::new().with_adc_mode(AdcMode::KHZ_2));
        chips.device(1).power_cycle();
        assert_all_right(&monitor.measure_cells().unwrap(), 3 * usize::from(P::CELLS));
        assert_eq!(devices(monitor.needs_restore()), [1]);
    }
    every_part!(test);
}

#[test]
fn flags_and_faults_name_the_cell() {
    let (chips, mut monitor) = three();
    assert!(monitor.read_faults().unwrap().is_empty());
    chips.cell(3).set_voltage(mv(2_499));
    chips.cell(35).set_voltage(mv(4_201));
    // The clear behind this sets every flag.
    monitor.measure_status().unwrap();
    let flags = monitor.measure_flags().unwrap();
    let raised: Vec<_> =
        flags.iter().enumerate().filter(|(_, flag)| *flag != Ok(Flag::Within)).collect();
    assert_eq!(raised, [(3, Ok(Flag::Under)), (35, Ok(Flag::Over))]);
    let faults: Vec<_> = monitor.read_faults().unwrap().iter().collect();
    assert_eq!(faults, [bms_core::Fault::Overvoltage, bms_core::Fault::Undervoltage]);

    chips.device(2).power_cycle();
    assert_eq!(monitor.measure_flags().unwrap().input(2, 1), invalid(2, Reason::ConfigLost));
    assert!(matches!(monitor.read_faults(), Err(Error::ConfigLost { device: 2 })));
}

#[test]
fn the_sum_comes_with_the_cells() {
    let (_, mut monitor) = three();
    let (cells, sums) = monitor.measure_cells_and_sum().unwrap();
    assert_all_right(&cells, 54);
    // 54 V and 153 steps of 1.7 mV, to the nearest 3 mV.
    assert_eq!(sums[0], Ok(mv(54_261)));
}

#[test]
fn a_slow_filter_gets_a_first_step_and_its_time() {
    let (chips, _) = three();
    let chain =
        Chain::<part::Adbms1818, 3>::new().with_filter_settling(Duration::from_millis(6)).unwrap();
    let mut monitor = started(&chips, chain);
    chips.link().set_recording(true);
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
    let frames = chips.link().take_frames();
    let time_of =
        |code: [u8; 2]| frames.iter().find(|frame| frame.mosi.starts_with(&code)).unwrap().time;
    assert!(time_of(ADCV) - time_of([0x03, 0x61]) > Duration::from_micros(6_400));
}

#[test]
fn a_cut_is_located_and_the_far_side_is_read_from_the_top() {
    let (chips, mut monitor) = three();
    let mut top = Monitor::new(chips.reverse_spi(), chips.delay(), monitor.chain().reversed());
    chips.link().cut(1);
    assert_eq!(monitor.count_devices().unwrap(), 1);
    assert_eq!(devices(top.probe().unwrap()), [1, 2]);

    let (near, far) = (monitor.measure_cells().unwrap(), top.measure_cells().unwrap());
    assert_eq!(near.get(18), invalid(1, Reason::NoResponse));
    assert_all_right(&near.or(&far), 54);

    chips.link().mend(1);
    top.init(config()).unwrap();
    top.balance([0, 37]).unwrap();
    assert_eq!(chips.bleeding_cells(), [0, 37]);
}

#[test]
fn addressed_parts_follow_their_address_list() {
    let chips = build(sim::Chain::builder(Variant::Ltc6811_2, 3).addresses(&[9, 2, 15]).ltc6820());
    let chain = Chain::<part::Ltc6811Addressed, 4>::new();
    let mut monitor = started(&chips, chain.with_addresses(&[9, 2, 15]).unwrap());
    assert_all_right(&monitor.measure_cells().unwrap(), 36);
    monitor.balance([13]).unwrap();
    assert_eq!(chips.bleeding_cells(), [13]);
    assert_eq!(chips.violations(), []);
    assert_eq!(chain.with_addresses(&[2, 2]).unwrap_err(), AddressError::Duplicate(2));
    assert!(chain.with_addresses(&[16]).is_err());
}

#[test]
fn a_stuck_line_ends_in_marked_cells() {
    for (line, reason) in
        [(Line::StuckLow, Reason::Checksum), (Line::StuckHigh, Reason::NoResponse)]
    {
        let (chips, mut monitor) = three();
        monitor.start_cells().unwrap();
        chips.link().set_miso(line);
        assert_eq!(monitor.read_cells().unwrap().get(20), invalid(1, reason));
        assert_eq!(monitor.measure_cells().unwrap().get(20), invalid(1, reason));
    }
}

#[test]
fn it_works_through_slow_adapters_and_reports_one_that_cuts_frames() {
    for adapter in [Adapter::spidev(), Adapter::dln2(), Adapter::ideal().no_delays()] {
        let (chips, mut monitor) = three();
        chips.link().set_adapter(adapter.gaps(7, 25, Duration::from_millis(10)));
        for _ in 0..50 {
            assert_all_right(&monitor.measure_cells().unwrap(), 54);
        }
    }
    let chips = build(sim::Chain::builder(Variant::Adbms1818, 4));
    chips.link().set_adapter(Adapter::ch341a());
    let mut monitor = Driver::<part::Adbms1818, 4>::new(chips.spi(), chips.delay(), Chain::new());
    assert_eq!(monitor.measure_cells().unwrap().device(3), invalid(3, Reason::Checksum));
    assert!(monitor.init(config()).is_err());
}

#[test]
fn thermistors_are_ratiometric_and_a_broken_one_is_marked() {
    const TEN_K: Resistance = Resistance::from_ohms(10_000);
    static NTC: Table = const_ok!(Table::new(&MURATA_XH103, const_ok!(Divider::pull_up(TEN_K))));
    for supply in [Supply::Reference, Supply::Regulator] {
        let (chips, _) = three();
        let sensors: Vec<_> = (0..6).map(|_| Thermistor::xh103()).collect();
        for (index, sensor) in sensors.iter().enumerate() {
            let device = chips.device(index / 2);
            let rail = if supply == Supply::Reference { device.vref2() } else { device.vreg() };
            rail.set(rail.get() - mv(150));
            sensor.set_temperature(Temperature::from_celsius(10 * index as i32));
            device.connect_gpio(
                [2, 7][index % 2],
                bms_sim::analog::Divider::pull_up(&rail, TEN_K, sensor),
            );
        }
        sensors[5].set_condition(Condition::Open);
        let chain = Chain::<part::Adbms1818, 3>::new().with_thermistors(
            &[Gpio::G7, Gpio::G2],
            &NTC,
            supply,
        );
        let mut read = [Err(Invalid::default()); 6];
        started(&chips, chain).measure_temperatures_into(&mut read).unwrap();
        for (index, temperature) in read[..5].iter().enumerate() {
            assert!((temperature.unwrap().as_centicelsius() - 1_000 * index as i32).abs() <= 15);
        }
        assert_eq!(read[5], invalid(2, Reason::SensorOpen));
    }
}

#[test]
fn gpios_behind_a_reset_multiplexer_are_marked() {
    let (chips, mut monitor) = three();
    monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).unwrap();
    chips.device(1).power_cycle();
    assert_eq!(
        monitor.measure_gpio(Gpio::G4).unwrap()[..],
        [Ok(mv(5_000)), invalid(1, Reason::ConfigLost), Ok(mv(5_000))]
    );
}
