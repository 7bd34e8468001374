//! The BQ769x2, on either bus.

use bms_core::string::InputMask;
use bms_core::{Invalid, Reason, Verdict};
use bq769x2::diagnostics::Check;
use bq769x2::registers::*;
use bq769x2::{Bq769x2, Chip, Circuit, Config, Link, Ntc, OverI2c, OverSpi, Pin, Role, memory};

use super::registers::{self, decoded, direct};
use super::{Finding, Monitor, Row, Sample, named, trouble};
use crate::board::Board;
use crate::bus::{self, Delay, I2c, Spi};
use crate::failure::{Outcome, usage};
use crate::options::Limits;

pub type Driver<L> = Bq769x2<L, Delay>;

const DIE: &str = "die";

pub fn circuit(board: &Board, chip: Chip, inputs: InputMask) -> Outcome<Circuit> {
    let circuit = Circuit::new(chip, inputs.count(), board.shunt)
        .and_then(|circuit| circuit.with_inputs(inputs));
    let circuit = circuit
        .and_then(|circuit| circuit.with_address(board.address().unwrap_or(0x08)))
        .map_err(usage)?;
    Ok(board.crc.map_or(circuit, |crc| circuit.with_crc(crc)))
}

/// The cells are those of the options, or else `inputs`, or else those of the chip's Vcell Mode.
fn find_circuit(
    driver: &mut Driver<impl Link<Error = bus::Error>>,
    board: &Board,
    inputs: Option<InputMask>,
) -> Outcome<Circuit> {
    let (given, is_sealed) = (*driver.circuit(), is_sealed(driver)?);
    let inputs = match inputs {
        _ if board.has_inputs => given.inputs(),
        Some(inputs) => inputs,
        None if is_sealed => given.inputs(),
        None => {
            InputMask::from_bits(driver.read_setting(memory::VCELL_MODE).map_err(trouble)?.into())
        }
    };
    // 0 stands for all inputs, and a mask that no board can have is left to `diagnose`.
    let circuit = circuit(board, given.chip(), inputs).unwrap_or(given);
    // The chip applies its own curve, so the driver needs only the pin.
    let pins = [Pin::Ts1, Pin::Ts2, Pin::Ts3].into_iter().zip(1..);
    let hidden = pins.filter(|(_, number)| is_sealed && board.pins().contains(number));
    Ok(hidden
        .fold(circuit, |circuit, (pin, _)| circuit.with_thermistor(pin, Ntc::R10k, Role::Report)))
}

/// Defines a function that makes a driver for the circuit of [`find_circuit`].
macro_rules! connect {
    ($name:ident, $bus:ty, $link:ty, $new:ident) => {
        pub fn $name(
            board: &Board,
            chip: Chip,
            bus: $bus,
            delay: Delay,
            inputs: Option<InputMask>,
        ) -> Outcome<Driver<$link>> {
            let mut driver = Bq769x2::$new(bus, delay, circuit(board, chip, board.inputs[0])?);
            driver.probe().map_err(trouble)?;
            let circuit = find_circuit(&mut driver, board, inputs)?;
            let (bus, delay) = driver.release();
            Ok(Bq769x2::$new(bus, delay, circuit))
        }
    };
}

connect!(on_i2c, I2c, OverI2c<I2c>, new);
connect!(on_spi, Spi, OverSpi<Spi>, new_spi);

pub fn is_sealed(driver: &mut Driver<impl Link<Error = bus::Error>>) -> Outcome<bool> {
    Ok(driver.read_security().map_err(trouble)? == Security::Sealed)
}

struct Protector<L> {
    driver: Driver<L>,
    is_sealed: bool,
    /// Vcell Mode, in which 0 stands for all inputs. It is 0 too if the chip hides it.
    protected: u16,
}

pub fn open(
    mut driver: Driver<impl Link<Error = bus::Error> + 'static>,
) -> Outcome<Box<dyn Monitor>> {
    let is_sealed = is_sealed(&mut driver)?;
    let protected =
        if is_sealed { 0 } else { driver.read_setting(memory::VCELL_MODE).map_err(trouble)? };
    Ok(Box::new(Protector { driver, is_sealed, protected }))
}

impl<L: Link<Error = bus::Error>> Protector<L> {
    fn start(&mut self) -> Outcome {
        match self.driver.protections() {
            Some(protections) => Ok(protections),
            None if self.is_sealed => self.driver.attach_sealed(Config::new(), &[]),
            None => self.driver.attach(),
        }
        .map(drop)
        .map_err(trouble)
    }
}

fn judge_thermistors(sample: &Sample) -> Verdict<String> {
    let pins: Vec<_> = sample.temperatures.iter().filter(|(name, _)| name != DIE).collect();
    match pins.iter().find_map(|(pin, sensor)| Some((pin, sensor.err()?.reason()))) {
        None if pins.is_empty() => Verdict::Skipped,
        None => Verdict::Pass,
        Some((_, Reason::Stale)) => Verdict::Unreadable(Reason::Stale),
        Some((pin, why)) => Verdict::Fail(format!("{pin}: {why}")),
    }
}

impl<L: Link<Error = bus::Error>> Monitor for Protector<L> {
    fn sample(&mut self) -> Outcome<Sample> {
        self.start()?;
        let driver = &mut self.driver;
        let cells = driver.measure_cells().map_err(trouble)?;
        let sensors = driver.measure_temperatures().map_err(trouble)?;
        let pins =
            Pin::ALL.into_iter().map(|pin| (pin.to_string().to_lowercase(), sensors.at(pin)));
        let pins = pins.filter(|(_, sensor)| *sensor != Invalid::reading(Reason::NotMeasured));
        let (current, status) =
            (driver.measure_current().map_err(trouble)?, driver.read_status().map_err(trouble)?);
        let permanent = status.permanent_fails().map(|fail| format!("permanent: {fail}"));
        let mut sample = Sample {
            cells: cells.iter().collect(),
            temperatures: pins.chain([(DIE.into(), sensors.die())]).collect(),
            current: Some(if self.is_sealed {
                Invalid::reading(Reason::NotMeasured)
            } else {
                current
            }),
            fets: Some(status.fets()),
            balancing: Some(driver.read_balancing().map_err(trouble)?.cells().collect()),
            faults: named(status.faults())
                .map(|faults| faults.into_iter().chain(permanent).collect()),
            ..Sample::default()
        };
        sample.warn_of_pause(
            status.battery_status().cfgupdate(),
            status.control_status().deepsleep(),
        );
        sample.warn_of_unlisted(cells.unexpected());
        if self.protected != 0 {
            let shown = driver.circuit().inputs();
            let covered = shown.without_a_cell(cells.iter()).bits() | u32::from(self.protected);
            sample.warnings.extend(InputMask::from_bits(shown.bits() & !covered).iter().map(
                |input| format!("input {input} has a cell that Vcell Mode leaves unprotected"),
            ));
        }
        if self.is_sealed && sensors.count() == 0 {
            sample
                .warnings
                .push("a sealed chip hides its thermistors: give --thermistor-pins".into());
        }
        Ok(sample)
    }

    fn link_stats(&self) -> bms_core::LinkStats {
        self.driver.link_stats()
    }

    fn diagnose(&mut self, _: &Limits) -> Outcome<Vec<Finding>> {
        let sample = self.sample()?;
        let report = self.driver.diagnose().map_err(trouble)?;
        let each = Check::ALL.iter().map(|&check| match check {
            Check::CellMode | Check::Sum if self.is_sealed => {
                Finding::new(check, 0, Verdict::<&str>::Skipped)
            }
            // The driver checks the thermistors of its circuit, and here the chip's settings name them.
            Check::Thermistors => Finding::new(check, 0, judge_thermistors(&sample)),
            _ => Finding::new(check, 0, report.verdict(check)),
        });
        Ok(each.chain([Finding::new("sense path", 0, Verdict::<&str>::Skipped)]).collect())
    }

    fn dump(&mut self) -> Outcome<Vec<Row>> {
        let (chip, driver) = (self.driver.circuit().chip(), &mut self.driver);
        let mut rows = direct!(driver,
            CONTROL_STATUS SAFETY_ALERT_A SAFETY_STATUS_A SAFETY_ALERT_B SAFETY_STATUS_B SAFETY_ALERT_C
            SAFETY_STATUS_C PF_ALERT_A PF_STATUS_A PF_ALERT_B PF_STATUS_B PF_ALERT_C PF_STATUS_C PF_ALERT_D
            PF_STATUS_D BATTERY_STATUS STACK_VOLTAGE PACK_PIN_VOLTAGE LD_PIN_VOLTAGE CC2_CURRENT ALARM_STATUS
            ALARM_RAW_STATUS ALARM_ENABLE INT_TEMPERATURE FET_STATUS
        );
        let cells = chip
            .inputs()
            .iter()
            .filter_map(|input| Some((format!("CELL_{input}_VOLTAGE"), cell_voltage(input).ok()?)));
        for (name, register) in
            cells.chain(Pin::ALL.map(|pin| (format!("{pin}_TEMPERATURE"), pin_temperature(pin))))
        {
            let value = Ok(driver.read_register(register).map_err(trouble)?.to_string());
            rows.push(Row { name: format!("{:#04x} {name}", register.address()), value });
        }
        rows.sort_by(|one, other| one.name.cmp(&other.name));
        if self.is_sealed {
            rows.push(Row::sealed());
            return Ok(rows);
        }
        let decoded = decoded!(driver,
            POWER_CONFIG REG12_CONFIG REG0_CONFIG HWD_REGULATOR_OPTIONS SPI_CONFIGURATION CFETOFF_PIN_CONFIG
            DFETOFF_PIN_CONFIG ALERT_PIN_CONFIG TS1_CONFIG TS2_CONFIG TS3_CONFIG HDQ_PIN_CONFIG DCHG_PIN_CONFIG
            DDSG_PIN_CONFIG DA_CONFIGURATION PROTECTION_CONFIGURATION ENABLED_PROTECTIONS_A ENABLED_PROTECTIONS_B
            ENABLED_PROTECTIONS_C CHG_FET_PROTECTIONS_A CHG_FET_PROTECTIONS_B CHG_FET_PROTECTIONS_C
            DSG_FET_PROTECTIONS_A DSG_FET_PROTECTIONS_B DSG_FET_PROTECTIONS_C DEFAULT_ALARM_MASK SF_ALERT_MASK_A
            SF_ALERT_MASK_B SF_ALERT_MASK_C PF_ALERT_MASK_A PF_ALERT_MASK_B PF_ALERT_MASK_C PF_ALERT_MASK_D
            ENABLED_PF_A ENABLED_PF_B ENABLED_PF_C ENABLED_PF_D FET_OPTIONS CHG_PUMP_CONTROL MFG_STATUS_INIT
            BALANCING_CONFIGURATION SECURITY_SETTINGS
        );
        for entry in memory::ALL.iter().filter(|entry| chip.has(&entry.setting)) {
            rows.push(registers::setting(
                entry,
                driver.read_number(entry.setting).map_err(trouble)?,
                &decoded,
            ));
        }
        Ok(rows)
    }
}
