//! Seeded properties of the encodings, and random bytes from the bus.

use std::convert::Infallible;
use std::time::Duration;

use adbms1818::diagnostics::Limits;
use adbms1818::*;
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use embedded_hal_mock::eh1::delay::NoopDelay;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type A = part::Adbms1818;

/// Answers with its bytes, over and over. With `sealed`, each block gets a good PEC.
struct Noise {
    bytes: std::iter::Cycle<std::vec::IntoIter<u8>>,
    sealed: bool,
}

impl ErrorType for Noise {
    type Error = Infallible;
}

impl SpiDevice for Noise {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        for operation in operations {
            let Operation::TransferInPlace(data) = operation else { continue };
            data.fill_with(|| self.bytes.next().unwrap());
            for block in data.chunks_exact_mut(8).filter(|_| self.sealed) {
                let sealed = bms_core::isospi::seal(block[..6].try_into().unwrap());
                block.copy_from_slice(&sealed);
            }
        }
        Ok(())
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1818), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn limits_round_inwards_by_less_than_a_step(under in 1_600..3_000_000, over in 3_004_000..=6_552_000) {
        let config = Config::<A>::new().with_limits(Voltage::from_microvolts(under), Voltage::from_microvolts(over)).unwrap();
        prop_assert!((under..under + 1_600).contains(&config.undervoltage().as_microvolts()));
        prop_assert!((over - 1_599..=over).contains(&config.overvoltage().as_microvolts()));
    }

    #[test]
    fn any_limits_are_refused_or_not_looser(under: i32, over: i32) {
        let (under, over) = (Voltage::from_microvolts(under / 300), Voltage::from_microvolts(over / 300));
        if let Ok(config) = Config::<A>::new().with_limits(under, over) {
            prop_assert!(under <= config.undervoltage() && config.undervoltage() < config.overvoltage());
            prop_assert!(config.overvoltage() <= over);
        }
    }

    #[test]
    fn the_timer_is_the_longest_step_within_the_limit(seconds in 0u64..8_000) {
        let steps = [30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 2400, 3600, 4500, 5400, 7200];
        let expected = steps.into_iter().rfind(|&step| step <= seconds && seconds <= 7_200);
        let timer = DischargeTimer::<A>::new(Duration::from_secs(seconds));
        prop_assert_eq!(timer.ok().map(|timer| timer.duration().as_secs()), expected);
    }

    #[test]
    fn a_duty_never_bleeds_longer_than_asked(percent in 0u8..=100) {
        let on = Duty::from_percent(percent).unwrap().on_time().as_millis();
        prop_assert!((on..on + 2_000).contains(&(300 * u128::from(percent))));
    }

    #[test]
    fn noise_gives_no_voltage_and_no_pass(bytes in prop::collection::vec(any::<u8>(), 1..200), sealed: bool) {
        let noise = Noise { bytes: bytes.into_iter().cycle(), sealed };
        let mut monitor = Adbms1818::<_, _, 3>::new(noise, NoopDelay, Chain::new().with_retries(1));
        prop_assert!(monitor.init(Config::new()).is_err());
        prop_assert!(monitor.measure_cells().unwrap().iter().all(|cell| cell.is_err()));
        prop_assert!(monitor.measure_status().unwrap().iter().all(|status| status.sum_of_cells().is_err()));
        prop_assert!(monitor.balance([0]).is_err());
        prop_assert_eq!(monitor.diagnose(&Limits::new()).unwrap().problems().count(), 3 * 8);
    }
}

#[test]
fn a_refusal_names_the_range() {
    let error =
        Config::<A>::new().with_limits(Voltage::from_volts(3), Voltage::from_volts(7)).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the overvoltage limit must be from 3.0016 V to 6.552 V, not 7 V"
    );
}
