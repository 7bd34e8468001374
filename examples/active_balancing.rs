//! Balances a simulated pack of 16 × 40 Ah behind an ADBMS6830B: once through the switch matrix and
//! its converter, and once by bleeding.

use std::process::ExitCode;
use std::time::Duration;

use adbms6830::{Adbms6830, Chain, Config};
use bms_pack::active::{self, Eeprom, PinMap};
use bms_pack::{ActiveBalancer, Journal, Matrix, PassiveBalancer, ocv, passive};
use bms_pack::{Charge, Current, Resistance, StateOfCharge, Voltage};
use bms_sim::cell::{OcvCurve, Pack};
use bms_sim::{Delay, adbms6830 as sim, balancer::Board, isospi::Spi, peripheral};
use bms_workspace::{Outcome, finish};

const CAPACITY: Charge = Charge::from_amp_hours(40);
const CONVERTER: Current = Current::from_amps(4);
const BLEED: Resistance = Resistance::from_ohms(20);
/// Each cell's distance from 65 %, in tenths of a point.
const START: [u32; 16] = [50, 100, 35, 60, 0, 45, 80, 20, 55, 70, 10, 40, 90, 30, 65, 50];
const TICK: Duration = Duration::from_secs(1);
/// A week of them.
const MOST_TICKS: u32 = 604_800;

fn main() -> ExitCode {
    finish(compare())
}

fn compare() -> Outcome {
    println!("16 simulated cells of 40 Ah, {:.1} % apart.\n", spread(build()?.0.pack()));
    let (moved, bled) = (balance_actively()?, balance_passively()?);
    println!("\n           spread      time   energy lost");
    for (name, (spread, time, joules)) in [("active", moved), ("passive", bled)] {
        let [hours, watt_hours] = [time.as_secs_f64(), joules].map(|each| each / 3_600.0);
        println!("{name:8} {spread:6.2} %  {hours:6.1} h   {watt_hours:8.1} Wh");
    }
    println!("\nThe converter moves {CONVERTER:.0} at 85 %. Each cell bleeds through {BLEED:.0}.");
    Ok(())
}

fn build() -> Outcome<(sim::Chain, Adbms6830<Spi, Delay, 1>)> {
    let chips = sim::Chain::builder(1).bleed(sim::Bleed::new(BLEED)).build();
    // The I2C master runs at half of this.
    chips.link().set_rate(500_000);
    for (cell, tenths) in chips.pack().cells().zip(START) {
        cell.set_curve(OcvCurve::NMC);
        cell.set_capacity(CAPACITY);
        cell.set_state_of_charge(StateOfCharge::from_ppm(650_000 + 1_000 * tenths));
    }
    let mut monitor = Adbms6830::new(chips.spi(), chips.delay(), Chain::new());
    monitor.init(Config::new())?;
    Ok((chips, monitor))
}

/// The true one, in points.
fn spread(pack: &Pack) -> f64 {
    let all = || pack.cells().map(|cell| cell.state_of_charge().as_ppm());
    f64::from(all().max().unwrap_or(0) - all().min().unwrap_or(0)) / 1e4
}

/// Calls `is_done` once a tick, and returns how long that took.
fn run(
    chips: &sim::Chain,
    mut is_done: impl FnMut(Duration) -> Outcome<bool>,
) -> Outcome<Duration> {
    let (clock, start) = (chips.clock(), chips.clock().now());
    let mut last = start;
    for _ in 0..MOST_TICKS {
        clock.advance(TICK);
        let now = clock.now();
        if is_done(now - std::mem::replace(&mut last, now))? {
            return Ok(now - start);
        }
    }
    Err("the pack is not balanced after a week".into())
}

fn balance_actively() -> Outcome<(f64, Duration, f64)> {
    let (chips, mut monitor) = build()?;
    let board = Board::builder(chips.clock(), chips.pack()).currents(CONVERTER, CONVERTER);
    let board = board.efficiency_percent(85).build();
    (0..2).for_each(|index| chips.device(0).attach_i2c(board.expander(index)));
    chips.device(0).attach_i2c(peripheral::Eeprom::c02(chips.clock(), 0x50));

    let policy = active::Policy::new(ocv::NMC_LG_M50, CAPACITY, CONVERTER, CONVERTER)?;
    let matrix = Matrix::new(PinMap::IN_ORDER);
    let mut balancer = ActiveBalancer::<16, 0>::new(policy.without_temperatures(), matrix, 0, 0);
    let mut delay = chips.delay();
    let time = run(&chips, |elapsed| {
        Ok(balancer.poll(&mut monitor, &mut delay, elapsed)? == active::Phase::Balanced)
    })?;

    let (journal, mut bus) = (Journal::new(Eeprom::C02), monitor.i2c(0)?.repeatable());
    journal.save(&mut bus, &mut delay, balancer.record())?;
    let record = journal.load(&mut bus)?.ok_or("the record is gone")?;
    let moved = record.cells.map(|moved| moved.as_milliamp_hours());
    println!("The EEPROM's record of what each cell was given, in mAh:\n{moved:?}");
    println!("The simulator saw {} hazards in the matrix.", board.hazards().len());
    Ok((spread(chips.pack()), time, board.energy_lost_joules()))
}

fn balance_passively() -> Outcome<(f64, Duration, f64)> {
    let (chips, mut monitor) = build()?;
    let millivolts = Voltage::from_millivolts;
    let policy = passive::Policy::new(millivolts(3_500), BLEED, 12_000)?;
    let policy = policy.with_thresholds(millivolts(8), millivolts(5))?.without_temperatures();
    let mut balancer = PassiveBalancer::<16, 0>::new(policy);

    let mut joules = 0.0;
    let time = run(&chips, |elapsed| {
        for cell in chips.pack().cells() {
            let volts = f64::from(cell.voltage().as_microvolts()) / 1e6;
            let amps = f64::from(cell.bleed_current().abs().as_tenth_milliamps()) / 1e4;
            joules += volts * amps * elapsed.as_secs_f64();
        }
        Ok(balancer.poll(&mut monitor, elapsed)? == passive::Phase::Balanced)
    })?;
    Ok((spread(chips.pack()), time, joules))
}
