//! The daisy chains. They are read as they are, without `init`.

use adbms1818::part;
use bms_core::blocking::TemperatureMonitor;
use bms_core::isospi::Supply;
use bms_core::{Fault, Reading, Reason, Temperature, Verdict};

use super::{Finding, Monitor, Row, Sample, registers, trouble};
use crate::board::Board;
use crate::bus::{Delay, Spi};
use crate::chip::Chip;
use crate::failure::{Outcome, usage};
use crate::options::Limits;

/// The most devices in a chain, and on a bus with addresses.
const MOST: usize = 32;
const ADDRESSES: usize = 16;

const FLAGS_UNSET: &str =
    "sleep sets every fault flag, so the faults are unknown: `bms diagnose` clears and checks them";

/// A driver, and its thermistors' GPIOs.
struct Stack<D>(D, Vec<u8>);

type Ltc<P, const N: usize> = Stack<adbms1818::Monitor<P, Spi, Delay, N>>;
type Adbms6830 = Stack<adbms6830::Adbms6830<Spi, Delay, MOST>>;

/// The two drivers have the same names, so one text describes a chain to either.
macro_rules! chain {
    ($driver:ident, $board:expr) => {{
        let mut chain = $driver::Chain::new().with_devices($board.inputs.len()).map_err(usage)?;
        for (device, &inputs) in $board.inputs.iter().enumerate() {
            chain = chain.with_inputs(device, inputs).map_err(usage)?;
        }
        match &$board.sensors {
            Some(sensors) => chain.with_thermistors(
                &gpios!($driver, sensors.pins),
                sensors.table,
                Supply::Reference,
            ),
            None => chain,
        }
    }};
}

macro_rules! gpios {
    ($driver:ident, $pins:expr) => {
        $pins
            .iter()
            .map(|&pin| $driver::Gpio::new(pin))
            .collect::<Result<Vec<_>, _>>()
            .map_err(usage)?
    };
}

type Opener = Box<dyn FnOnce(Spi, Delay) -> Box<dyn Monitor>>;

fn describe(board: &Board) -> Outcome<Opener> {
    let pins = board.pins().to_vec();
    macro_rules! opener {
        ($driver:ty, $chain:expr) => {{
            let chain = $chain;
            Box::new(move |spi, delay| Box::new(Stack(<$driver>::new(spi, delay, chain), pins)))
        }};
    }
    macro_rules! ltc {
        ($part:ident, $most:ident $(, $addresses:expr)?) => {
            opener!(adbms1818::Monitor<part::$part, _, _, $most>, {
                let chain: adbms1818::Chain<part::$part, $most> = chain!(adbms1818, board);
                chain$(.with_addresses($addresses).map_err(usage)?)?
            })
        };
    }
    if !board.addresses.is_empty() && board.addresses.len() != board.inputs.len() {
        return Err(usage("give one --address for each device"));
    }
    Ok(match (board.chip, &board.addresses[..]) {
        (Chip::Adbms6830, _) => opener!(adbms6830::Adbms6830<_, _, MOST>, chain!(adbms6830, board)),
        (Chip::Adbms1818, _) => ltc!(Adbms1818, MOST),
        (Chip::Ltc6813, _) => ltc!(Ltc6813, MOST),
        (Chip::Ltc6812, _) => ltc!(Ltc6812, MOST),
        (Chip::Ltc6811, []) => ltc!(Ltc6811, MOST),
        (Chip::Ltc6811, addresses) => ltc!(Ltc6811Addressed, ADDRESSES, addresses),
        (_, []) => ltc!(Ltc6804, MOST),
        (_, addresses) => ltc!(Ltc6804Addressed, ADDRESSES, addresses),
    })
}

pub fn check(board: &Board) -> Outcome {
    describe(board).map(drop)
}

pub fn open(board: &Board, spi: Spi, delay: Delay) -> Outcome<Box<dyn Monitor>> {
    Ok(describe(board)?(spi, delay))
}

fn measure_sensors(driver: &mut impl TemperatureMonitor) -> Outcome<Vec<Reading<Temperature>>> {
    let mut sensors = vec![Err(Default::default()); driver.temperature_count()];
    driver.measure_temperatures_into(&mut sensors).map_err(trouble).map(|()| sensors)
}

fn check_sensors(driver: &mut impl TemperatureMonitor, pins: &[u8]) -> Outcome<Vec<Finding>> {
    if pins.is_empty() {
        return Ok(vec![Finding::new("thermistors", 0, Verdict::<&str>::Skipped)]);
    }
    let verdict = |sensors: &[Reading<Temperature>]| match pins
        .iter()
        .zip(sensors)
        .find_map(|(pin, sensor)| Some((pin, sensor.err()?.reason())))
    {
        None => Verdict::Pass,
        Some((_, why @ (Reason::NoResponse | Reason::Checksum | Reason::ConfigLost))) => {
            Verdict::Unreadable(why)
        }
        Some((pin, why)) => Verdict::Fail(format!("GPIO {pin}: {why}")),
    };
    let sensors = measure_sensors(driver)?;
    Ok(sensors
        .chunks(pins.len())
        .enumerate()
        .map(|(device, each)| Finding::new("thermistors", device, verdict(each)))
        .collect())
}

/// `faults` turns a device's status into the names of its faults. `limits` adds what only some parts have.
/// `mute` mutes or unmutes the switches of a part that can.
macro_rules! monitor {
    ($type:ty, $driver:ident, $faults:expr, $limits:expr, $mute:expr, $($register:ident)*) => {
        impl Monitor for $type {
            fn sample(&mut self) -> Outcome<Sample> {
                let Self(driver, pins) = self;
                let mut cells: Vec<_> = driver.measure_cells().map_err(trouble)?.iter().collect();
                if cells.iter().any(|cell| cell.is_err_and(|why| why.reason() == Reason::Bleeding)) {
                    // A device that misses either command shows in the readings.
                    ($mute)(driver, true);
                    let quiet = driver.measure_cells();
                    ($mute)(driver, false);
                    cells = quiet.map_err(trouble)?.iter().collect();
                }
                let sensors = measure_sensors(driver)?;
                let status = driver.measure_status().map_err(trouble)?;
                let bleeding: Result<Vec<_>, _> = driver.read_balancing().map_err(trouble)?.iter().collect();

                let (mut temperatures, mut faults, mut is_known) = (Vec::new(), Vec::new(), true);
                let (mut sensors, mut warnings, mut remark) = (sensors.into_iter(), Vec::new(), None);
                for (number, status) in (1..).zip(status.iter()) {
                    let named = pins.iter().map(|pin| format!("d{number}_gpio{pin}"));
                    temperatures.extend(named.zip(sensors.by_ref()));
                    temperatures.push((format!("d{number}_die"), status.die_temperature()));
                    let found = ($faults)(status);
                    is_known &= found.is_ok();
                    match found {
                        Ok(found) => faults.extend(found.map(|text| format!("device {number}: {text}"))),
                        Err(why) if why.reason() == Reason::ConfigLost => remark = Some(FLAGS_UNSET),
                        // A device that fails altogether is a problem already.
                        Err(_) if status.die_temperature().is_err() => {}
                        Err(why) => warnings.push(format!("device {number}: its faults: {}", why.reason())),
                    }
                }
                if let Err(why) = bleeding {
                    if status.iter().nth(why.device()).is_some_and(|status| status.die_temperature().is_ok()) {
                        warnings.push(format!("device {}: its balancing: {}", why.device() + 1, why.reason()));
                    }
                }
                Ok(Sample {
                    cells,
                    temperatures,
                    balancing: bleeding.ok().map(|on| (0..on.len()).filter(|&cell| on[cell]).collect()),
                    faults: (is_known || !faults.is_empty()).then_some(faults),
                    warnings,
                    remark,
                    ..Sample::default()
                })
            }

            fn link_stats(&self) -> bms_core::LinkStats {
                self.0.link_stats()
            }

            fn diagnose(&mut self, limits: &Limits) -> Outcome<Vec<Finding>> {
                let Self(driver, pins) = self;
                let limits = ($limits)(limits, &gpios!($driver, pins)[..])?;
                // A device that does not answer shows in each verdict, and the others are still checked.
                match driver.init($driver::Config::new()) {
                    Err(error) if error.device().is_none() => return Err(trouble(error)),
                    _ => {}
                }
                let report = driver.diagnose(&limits).map_err(trouble)?;
                let each = $driver::diagnostics::Check::ALL.iter().flat_map(|&check| {
                    report.verdicts(check).iter().enumerate().map(move |(device, &verdict)| Finding::new(check, device, verdict))
                });
                let mut findings: Vec<_> = each.collect();
                findings.extend(check_sensors(driver, pins)?);
                Ok(findings)
            }

            fn dump(&mut self) -> Outcome<Vec<Row>> {
                let mut rows = Vec::new();
                $(for (group, number) in self.0.read_register::<$driver::registers::$register>().map_err(trouble)?.iter().zip(1..) {
                    let value = group.map(|group| registers::group(stringify!($register), group)).map_err(|why| format!("{}: {}", why.reason(), super::advice(why.reason())));
                    rows.push((number, Row { name: format!("device {number} {}", stringify!($register)), value }));
                })*
                rows.sort_by_key(|(number, _)| *number);
                Ok(rows.into_iter().map(|(_, row)| row).collect())
            }
        }
    };
}

type LtcLimits<P> = Outcome<adbms1818::diagnostics::Limits<P>>;

fn ltc_faults<P: part::Part>(status: &adbms1818::Status<P>) -> Reading<Option<Fault>> {
    status.thermal_shutdown().map(|is| is.then_some(Fault::DieOvertemperature))
}

fn old_limits<P: part::Part>(given: &Limits, _: &[adbms1818::Gpio<P>]) -> LtcLimits<P> {
    let limits = adbms1818::diagnostics::Limits::new();
    let limits = given.pin_capacitance.map_or(Ok(limits), |pin| limits.with_pin_capacitance(pin));
    let limits = limits.map_err(usage)?;
    given.bleed_drop.map_or(Ok(limits), |drop| limits.with_discharge_drop(drop).map_err(usage))
}

fn new_limits<P: part::Since6812>(given: &Limits, gpios: &[adbms1818::Gpio<P>]) -> LtcLimits<P> {
    let limits = old_limits(given, gpios)?;
    given.gpio_swing.map_or(Ok(limits), |swing| limits.with_gpio_wires(gpios, swing).map_err(usage))
}

fn cannot_mute<D>(_: &mut D, _: bool) {}

fn mute_ltc<P: part::Since6812>(driver: &mut adbms1818::Monitor<P, Spi, Delay, MOST>, muted: bool) {
    _ = driver.set_muted(muted);
}

fn mute_adbms6830(driver: &mut adbms6830::Adbms6830<Spi, Delay, MOST>, muted: bool) {
    _ = driver.set_muted(muted);
}

fn adbms6830_faults(status: &adbms6830::Status) -> Reading<Option<adbms6830::FaultFlags>> {
    status.faults().map(|faults| (!faults.is_empty()).then_some(faults))
}

fn adbms6830_limits(
    given: &Limits,
    gpios: &[adbms6830::Gpio],
) -> Outcome<adbms6830::diagnostics::Limits> {
    let limits = adbms6830::diagnostics::Limits::new();
    let limits = if given.own_wires { limits.with_own_wires() } else { limits };
    given.gpio_swing.map_or(Ok(limits), |swing| limits.with_gpio_wires(gpios, swing).map_err(usage))
}

macro_rules! ltc_monitors {
    ($($($part:ident<$most:ident>)+, $limits:ident, $mute:ident: $registers:tt;)*) => {
        $($(ltc_monitors!(@one Ltc<part::$part, $most>, $limits, $mute, $registers);)+)*
    };
    (@one $type:ty, $limits:ident, $mute:ident, [$($more:ident)*]) => {
        monitor!($type, adbms1818, ltc_faults, $limits, $mute,
            ConfigA StatusA StatusB CellsA CellsB CellsC CellsD AuxA AuxB Comm $($more)*);
    };
}

ltc_monitors! {
    Adbms1818<MOST> Ltc6813<MOST>, new_limits, mute_ltc:
        [ConfigB CellsE CellsF AuxC AuxD Pwm SControl PwmSControlB];
    Ltc6812<MOST>, new_limits, mute_ltc: [ConfigB CellsE AuxC AuxD Pwm SControl PwmSControlB];
    Ltc6811<MOST> Ltc6811Addressed<ADDRESSES>, old_limits, cannot_mute: [Pwm SControl];
    Ltc6804<MOST> Ltc6804Addressed<ADDRESSES>, old_limits, cannot_mute: [];
}

monitor!(Adbms6830, adbms6830, adbms6830_faults, adbms6830_limits, mute_adbms6830,
    SerialId ConfigA ConfigB PwmA PwmB StatusA StatusB StatusC StatusD StatusE
    CellsA CellsB CellsC CellsD CellsE CellsF AveragesA AveragesB AveragesC AveragesD AveragesE AveragesF
    FilteredA FilteredB FilteredC FilteredD FilteredE FilteredF
    SVoltagesA SVoltagesB SVoltagesC SVoltagesD SVoltagesE SVoltagesF
    AuxA AuxB AuxC AuxD RedundantAuxA RedundantAuxB RedundantAuxC RedundantAuxD
    Comm Retention MonitorConfig MonitorCellLimits MonitorGpioLimits MonitorFlags);
