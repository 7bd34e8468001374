//! BQ76920, BQ76930 and BQ76940.

use bq76940::diagnostics::Check;
use bq76940::registers::*;
use bq76940::{Address, Bq76940, Chip, Circuit, Config, Error};

use super::{Finding, Monitor, Row, Sample, named, registers, require_crc, trouble};
use crate::board::Board;
use crate::bus::{Delay, I2c};
use crate::failure::{Outcome, failed, usage};
use crate::options::Limits;

struct Protector(Bq76940<I2c, Delay>, Vec<u8>);

pub fn circuit(board: &Board, chip: Chip) -> Outcome<Circuit> {
    let circuit = Circuit::new(chip, board.inputs[0].count(), board.shunt);
    let circuit =
        circuit.and_then(|circuit| circuit.with_inputs(board.inputs[0])).map_err(usage)?;
    let circuit = match board.address() {
        None => circuit,
        Some(0x08) => circuit.with_address(Address::X08),
        Some(0x18) => circuit.with_address(Address::X18),
        Some(_) => return Err(usage(format!("the {} has the address 0x08 or 0x18", board.chip))),
    };
    board.sensors.as_ref().map_or(Ok(circuit), |sensors| {
        circuit.with_thermistors(&sensors.pins, sensors.table).map_err(usage)
    })
}

pub fn open(board: &Board, chip: Chip, i2c: I2c, delay: Delay) -> Outcome<Box<dyn Monitor>> {
    let mut driver = Bq76940::new(i2c, delay, circuit(board, chip)?);
    require_crc(board, driver.probe().map_err(trouble)?.has_crc())?;
    Ok(Box::new(Protector(driver, board.pins().to_vec())))
}

impl Protector {
    /// A chip that has just booted measures nothing. `init` starts its ADC, and keeps its limits and FETs.
    fn start(&mut self) -> Outcome {
        let driver = &mut self.0;
        match driver.protections().map_or_else(|| driver.attach(), Ok) {
            Err(Error::NotConfigured) => {}
            attached => return attached.map(drop).map_err(trouble),
        }
        let adc = driver.read_register::<SysCtrl1>().map_err(trouble)?;
        let control = driver.read_register::<SysCtrl2>().map_err(trouble)?;
        let harm = if !driver.read_balancing().map_err(trouble)?.inputs().is_empty() {
            "end its balancing"
        } else if control.delay_dis() {
            "end its test mode, DELAY_DIS, and open its FETs"
        } else if !adc.adc_en() && (control.chg_on() || control.dsg_on()) {
            "start its voltage protection, which may open a FET"
        } else {
            let config = Config::new().with_continuous_current(control.cc_en());
            return driver.init(config).map(drop).map_err(trouble);
        };
        Err(failed(format!(
            "the chip is not set up to measure, and setting it up would {harm}: see `bms dump`"
        )))
    }
}

impl Monitor for Protector {
    fn sample(&mut self) -> Outcome<Sample> {
        self.start()?;
        let Self(driver, pins) = self;
        let cells = driver.measure_cells().map_err(trouble)?;
        let mut temperatures = Vec::new();
        if !pins.is_empty() {
            let sensors = driver.measure_temperatures().map_err(trouble)?;
            temperatures.extend(pins.iter().map(|pin| format!("ts{pin}")).zip(sensors.iter()));
        }
        let (current, status) =
            (driver.measure_current().map_err(trouble)?, driver.read_status().map_err(trouble)?);
        let mut sample = Sample {
            cells: cells.iter().collect(),
            temperatures,
            current: Some(current),
            fets: Some(status.fets()),
            balancing: Some(driver.read_balancing().map_err(trouble)?.cells().collect()),
            faults: named(status.faults()),
            ..Sample::default()
        };
        sample.warn_of_unlisted(cells.unexpected());
        Ok(sample)
    }

    fn link_stats(&self) -> bms_core::LinkStats {
        self.0.link_stats()
    }

    fn diagnose(&mut self, _: &Limits) -> Outcome<Vec<Finding>> {
        self.start()?;
        let report = self.0.diagnose().map_err(trouble)?;
        Ok(Check::ALL.iter().map(|&check| Finding::new(check, 0, report.verdict(check))).collect())
    }

    fn dump(&mut self) -> Outcome<Vec<Row>> {
        let mut rows = Vec::new();
        macro_rules! read {
            ($($register:ty),*) => {$(
                match self.0.read_register::<$register>() {
                    Err(Error::NoSuchRegister { .. }) => {}
                    value => rows.push(Row {
                        name: stringify!($register).replace(['<', '>'], ""),
                        value: Ok(registers::fields(value.map_err(trouble)?)),
                    }),
                }
            )*};
        }
        read!(
            SysStat, CellBal1, CellBal2, CellBal3, SysCtrl1, SysCtrl2, Protect1, Protect2, Protect3
        );
        read!(OvTrip, UvTrip, CcCfg, Vc<1>, Vc<2>, Vc<3>, Vc<4>, Vc<5>, Vc<6>, Vc<7>, Vc<8>, Vc<9>);
        read!(Vc<10>, Vc<11>, Vc<12>, Vc<13>, Vc<14>, Vc<15>, Bat, Ts<1>, Ts<2>, Ts<3>, Cc);
        read!(AdcGain1, AdcOffset, AdcGain2);
        Ok(rows)
    }
}
