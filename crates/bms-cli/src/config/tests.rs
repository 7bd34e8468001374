//! `apply` on chips that `--sim` does not offer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bms_sim::bq769x2::{self as sim, Mode, Part};
use bq769x2::commands::Command;
use bq769x2::{Bq769x2, Chip, Circuit, Keys, OverI2c, Resistance};

use super::table::Row;
use super::*;
use crate::bus;
use crate::failure::Failure;
use crate::monitor::bq769x2::Driver;

const COV: &str = "Protections,COV,Threshold,83,50.6mV";
const FET_EN: &str = "Settings,Manufacturing,Mfg Status Init,0050,Hex";

struct Bench {
    chip: sim::Board,
    interrupted: Arc<AtomicBool>,
}

impl Bench {
    /// `last` is what the firmware sent before it stopped.
    fn after(last: Command) -> Self {
        let bench = Self { chip: sim::Board::new(Part::Bq76952), interrupted: Arc::default() };
        bench.chip.boot();
        bench.driver().send(last).unwrap();
        bench
    }

    fn driver(&self) -> Driver<OverI2c<bus::I2c>> {
        let circuit = Circuit::new(Chip::Bq76952, 16, Resistance::from_milliohms(1)).unwrap();
        let delay = bus::Delay(Some(self.chip.clock().clone()));
        Bq769x2::new(bus::I2c::new(self.chip.i2c()), delay, circuit)
    }

    fn apply(&self, rows: &[&str], keys: Option<Keys>, release_fets: bool) -> Result<(), String> {
        let row =
            |text: &&str| Row { line: 1, fields: text.split(',').map(String::from).collect() };
        let settings = Settings::new(&rows.iter().map(row).collect::<Vec<_>>(), None);
        assert_eq!(settings.problems, [""; 0]);
        let job = Job::Apply(Apply { settings, yes: true, release_fets });
        let done = job.run(self.driver(), keys, &User(self.interrupted.clone()), &mut Vec::new());
        self.chip.clock().advance(Duration::from_secs(2));
        done.map(drop).map_err(|(Failure::Failed(why) | Failure::Usage(why))| why)
    }

    fn threshold(&self) -> u8 {
        self.chip.memory(0x9278, 1)[0]
    }

    fn is_sealed(&self) -> bool {
        self.chip.security() == sim::Security::Sealed
    }
}

#[test]
fn a_sealed_chip_is_written_with_its_keys_and_sealed_again() {
    let bench = Bench::after(Command::Seal);
    let otp = bench.chip.otp_memory(0x9180, 0x1C5);
    let wrong = Keys { full_access: [0x1234, 0x5678], ..Keys::DEFAULT };
    for (keys, threshold) in [(None, 86), (Some(wrong), 86), (Some(Keys::DEFAULT), 83)] {
        assert_eq!(bench.apply(&[COV], keys, false).is_ok(), threshold == 83);
        assert_eq!((bench.threshold(), bench.is_sealed()), (threshold, true));
    }
    assert_eq!(bench.chip.otp_memory(0x9180, 0x1C5), otp);
}

#[test]
fn an_interruption_leaves_the_chip_sealed_and_protecting_with_its_fets_off() {
    let mut outcomes = Vec::new();
    for skip in (0..400).step_by(40) {
        let bench = Bench::after(Command::Seal);
        let flag = bench.interrupted.clone();
        bench.chip.bus().hook_after(skip, move || flag.store(true, Ordering::Relaxed));
        let why = bench.apply(&[COV, FET_EN], Some(Keys::DEFAULT), true).unwrap_err();
        assert!(bench.is_sealed() && !bench.chip.is_discharge_fet_on());
        assert_ne!(bench.chip.mode(), Mode::ConfigUpdate);
        outcomes.push((bench.threshold(), why));
    }
    outcomes.dedup();
    let expected =
        [(86, "interrupted: nothing is written"), (83, "interrupted: the FETs are not released")];
    assert_eq!(outcomes, expected.map(|(threshold, why)| (threshold, why.to_string())));
}

#[test]
fn a_chip_that_was_left_in_config_update_is_taken_out_although_nothing_differs() {
    let bench = Bench::after(Command::SetCfgUpdate);
    assert_eq!(bench.chip.mode(), Mode::ConfigUpdate);
    bench.apply(&["Protections,COV,Threshold,86,50.6mV"], None, false).unwrap();
    assert_ne!(bench.chip.mode(), Mode::ConfigUpdate);
}

#[test]
fn a_release_of_the_fets_that_the_seal_undoes_is_a_failure() {
    let (bench, keys) = (Bench::after(Command::Seal), Some(Keys::DEFAULT));
    assert!(bench.apply(&[COV], keys, true).unwrap_err().contains("FET_EN"));
    assert!(!bench.chip.is_discharge_fet_on());
    bench.apply(&[COV, FET_EN], keys, true).unwrap();
    assert!(bench.chip.is_discharge_fet_on() && bench.is_sealed());
}

#[test]
fn a_chip_that_seals_itself_after_the_write_is_no_failure() {
    let chip = sim::Board::builder(Part::Bq76952).otp(0x9256, &[0x01]).build();
    chip.boot();
    let (bench, keys) = (Bench { chip, interrupted: Arc::default() }, Some(Keys::DEFAULT));
    bench.apply(&[COV], keys, false).unwrap();
    assert_eq!((bench.threshold(), bench.is_sealed()), (83, true));

    let lower = "Protections,COV,Threshold,82,50.6mV";
    assert!(bench.apply(&[lower], keys, true).unwrap_err().contains("FET_EN"));
    bench.apply(&[FET_EN], keys, true).unwrap();
    assert!(bench.chip.is_discharge_fet_on() && bench.is_sealed());
}

#[test]
fn a_chip_that_may_write_its_otp_is_given_no_permanent_fails_to_write() {
    let bench = Bench::after(Command::SleepDisable);
    let pf_otp = "Settings,Protection,Protection Configuration,0022,Hex";
    // Mfg Status Init with OTPW_EN.
    bench.chip.configure(&[(0x9343, &[0xC0, 0x00][..])]);
    assert!(bench.apply(&[pf_otp], None, false).unwrap_err().contains("PF_OTP"));
    assert_eq!(bench.chip.memory(0x925F, 1), [0x02]);
    bench.apply(&[pf_otp, FET_EN], None, false).unwrap();
    assert_eq!(bench.chip.memory(0x925F, 1), [0x22]);
}

#[test]
fn a_chip_in_deep_sleep_is_not_said_to_be_half_written() {
    let bench = Bench::after(Command::SleepDisable);
    let mut firmware = bench.driver();
    firmware.attach().and_then(|_| firmware.deep_sleep()).unwrap();
    assert!(bench.apply(&[COV], None, false).unwrap_err().ends_with("Nothing is written"));
    assert_eq!(bench.threshold(), 86);
}
