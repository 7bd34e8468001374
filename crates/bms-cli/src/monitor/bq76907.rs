//! BQ76905 and BQ76907.

use bms_core::{Invalid, Reason, Verdict};
use bq76907::diagnostics::Check;
use bq76907::registers::*;
use bq76907::{Bq76907, Chip, Circuit, Config, ConfigError, Error, memory};

use super::registers::{self, decoded, direct};
use super::{Finding, Monitor, Row, Sample, named, require_crc, trouble};
use crate::board::Board;
use crate::bus::{Delay, I2c};
use crate::failure::{Outcome, failed, usage};
use crate::options::Limits;

struct Protector {
    driver: Bq76907<I2c, Delay>,
    is_sealed: bool,
    /// Whether the cells have been seen to make up the whole stack.
    is_whole: bool,
}

pub fn circuit(board: &Board, chip: Chip, cells: usize) -> Outcome<Circuit> {
    if chip.wiring(board.inputs[0].count()).is_some_and(|wiring| wiring != board.inputs[0]) {
        return Err(usage(format!(
            "the {} has one wiring for each number of cells: use --cells",
            board.chip
        )));
    }
    let circuit = Circuit::new(chip, cells, board.shunt)
        .and_then(|circuit| circuit.with_address(board.address().unwrap_or(0x08)));
    let circuit = circuit.map_err(usage)?;
    board
        .sensors
        .as_ref()
        .map_or(Ok(circuit), |sensors| circuit.with_thermistor(sensors.table).map_err(usage))
}

pub fn open(board: &Board, chip: Chip, i2c: I2c, delay: Delay) -> Outcome<Box<dyn Monitor>> {
    let mut cells = board.inputs[0].count();
    let mut driver = Bq76907::new(i2c, delay, circuit(board, chip, cells)?);
    require_crc(board, driver.probe().map_err(trouble)?.has_crc())?;
    let is_sealed = driver.read_security().map_err(trouble)? == Security::Sealed;
    if !board.has_inputs && !is_sealed {
        let mode = usize::from(driver.read_setting(memory::VCELL_MODE).map_err(trouble)?);
        cells = if (2..cells).contains(&mode) { mode } else { cells };
    }
    let (i2c, delay) = driver.release();
    Ok(Box::new(Protector {
        driver: Bq76907::new(i2c, delay, circuit(board, chip, cells)?),
        is_sealed,
        is_whole: cells == chip.inputs().count(),
    }))
}

impl Protector {
    fn start(&mut self) -> Outcome {
        let attached = match self.driver.protections() {
            Some(protections) => Ok(protections),
            None if self.is_sealed => self.driver.attach_sealed(Config::new(), &[]),
            None => self.driver.attach(),
        };
        attached.map(drop).map_err(|error| match error {
            Error::Config(ConfigError::VcellMode { found, .. }) => failed(format!(
                "the chip is set up for other cells (Vcell Mode {found}): leave --cells out"
            )),
            Error::ConfigLost
                if self.driver.read_register(BATTERY_STATUS).is_ok_and(|now| now.cfgupdate()) =>
            {
                failed(super::paused("CONFIG_UPDATE"))
            }
            error => trouble(error),
        })
    }
}

impl Monitor for Protector {
    fn sample(&mut self) -> Outcome<Sample> {
        self.start()?;
        let driver = &mut self.driver;
        let cells = driver.measure_cells().map_err(trouble)?;
        let sensors = driver.measure_temperatures().map_err(trouble)?;
        let temperatures = sensors.iter().map(|sensor| ("ts".into(), sensor));
        let (current, status) =
            (driver.measure_current().map_err(trouble)?, driver.read_status().map_err(trouble)?);
        let mut sample = Sample {
            cells: cells.iter().collect(),
            temperatures: temperatures.chain([("die".into(), sensors.die())]).collect(),
            current: Some(if self.is_sealed {
                Invalid::reading(Reason::NotMeasured)
            } else {
                current
            }),
            fets: Some(status.fets()),
            balancing: Some(driver.read_balancing().map_err(trouble)?.cells().collect()),
            faults: named(status.faults()),
            ..Sample::default()
        };
        if driver.unexpected_device_number().is_some() {
            sample.remark = Some("the chip's device number is not the expected one: check --chip");
        }
        sample.warn_of_pause(
            status.battery_status().cfgupdate(),
            status.battery_status().deepsleep(),
        );
        // The chip does not measure unused inputs, so a cell on one shows only in the stack.
        if !self.is_whole && cells.summary().is_ok() {
            let verdict = driver.diagnose().map_err(trouble)?.verdict(Check::Sum);
            self.is_whole = matches!(verdict, Verdict::Pass);
            if matches!(verdict, Verdict::Fail(_)) {
                sample
                    .warnings
                    .push("the cells do not add up to the stack: see `bms diagnose`".into());
            }
        }
        Ok(sample)
    }

    fn link_stats(&self) -> bms_core::LinkStats {
        self.driver.link_stats()
    }

    fn diagnose(&mut self, _: &Limits) -> Outcome<Vec<Finding>> {
        self.start()?;
        let report = self.driver.diagnose().map_err(trouble)?;
        let is_told = |check| !self.is_sealed || check != Check::CellMode;
        let verdict = |check| if is_told(check) { report.verdict(check) } else { Verdict::Skipped };
        let mut findings: Vec<_> =
            Check::ALL.iter().map(|&check| Finding::new(check, 0, verdict(check))).collect();
        let verdict = match self.driver.find_open_wire() {
            Ok(None) => Verdict::Pass,
            Ok(Some(cell)) => Verdict::Fail(format!("the wire above cell {} is loose", cell + 1)),
            Err(Error::Disabled { .. }) => Verdict::Skipped,
            Err(error) => return Err(trouble(error)),
        };
        findings.push(Finding::new("open-wire current", 0, verdict));
        Ok(findings)
    }

    fn dump(&mut self) -> Outcome<Vec<Row>> {
        let driver = &mut self.driver;
        let mut rows = direct!(driver,
            SAFETY_ALERT_A SAFETY_STATUS_A SAFETY_ALERT_B SAFETY_STATUS_B BATTERY_STATUS REG18_VOLTAGE
            VSS_VOLTAGE STACK_VOLTAGE INT_TEMPERATURE TS_MEASUREMENT RAW_CURRENT CURRENT CC1_CURRENT
            ALARM_STATUS ALARM_RAW_STATUS ALARM_ENABLE FET_CONTROL REGOUT_CONTROL DSG_PWM_CONTROL CHG_PWM_CONTROL
        );
        for (number, cell) in (1..).map_while(|number| Some((number, cell_voltage(number).ok()?))) {
            let value = Ok(driver.read_register(cell).map_err(trouble)?.to_string());
            rows.push(Row {
                name: format!("{:#04x} CELL_{number}_VOLTAGE", cell.address()),
                value,
            });
        }
        rows.sort_by(|one, other| one.name.cmp(&other.name));
        if self.is_sealed {
            rows.push(Row::sealed());
            return Ok(rows);
        }
        let decoded = decoded!(driver,
            POWER_CONFIG REGOUT_CONFIG I2C_CONFIG DA_CONFIG DEFAULT_ALARM_MASK FET_OPTIONS BALANCING_CONFIGURATION
            ENABLED_PROTECTIONS_A ENABLED_PROTECTIONS_B DSG_FET_PROTECTIONS_A CHG_FET_PROTECTIONS_A
            BOTH_FET_PROTECTIONS_B OPEN_WIRE_SLEEP_CHECK_TIME SECURITY_SETTINGS
        );
        for entry in memory::ALL {
            rows.push(registers::setting(
                entry,
                driver.read_number(entry.setting).map_err(trouble)?,
                &decoded,
            ));
        }
        Ok(rows)
    }
}
