//! A BQ76930 with a load, a cell bleeding and, for some operations, a latched fault.

use std::time::Duration;

use bms_core::{Current, Faults, Reading, Resistance, Temperature, Voltage};
use bms_sim::ViolationKind::{BootPulseTooShort, MissingCrc};
use bms_sim::bq76940::{self as sim, Board, Defect};
use bms_sim::fault::Fault;
use bms_sim::i2c::I2c;
use bms_sim::{Clock, Delay};
use bq76940::registers::{CellBal2, OvTrip};
use bq76940::{Circuit, Config, Fault as Trip, Fets, Hysteresis, NTC_103AT, Part, Recovery};

use super::{IS_ASYNC, bq76940_driver::Bq76940};
use crate::harness::Exception::*;
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults};

harness::operations! {
    PLAIN: Probe Boot Init InitCompiled Attach SetConfig Check Restore Cells ReadCells Pack ReadPack Thermistors
    ReadThermistors Dies ReadDies OneShot SplitShot Sample Wait TurnOn TurnOff SetFets ReadFets Alert
    AwaitAlert Status ReadFaults Clear Balance Stop ReadBalancing Diagnose Ship ReadRegister
    WriteRegister;
    + Recover(Trip)
}

fn all() -> Vec<Op> {
    let trips = [Trip::Overvoltage, Trip::ShortCircuit, Trip::External, Trip::Internal];
    [PLAIN, &trips.map(Recover)].concat()
}

/// Exactly 250 counts.
const LOAD: Current = Current::from_milliamps(-2_110);

/// The count 9500 + 20 × `cell`, at 377 µV and 48 mV.
fn cell_voltage(cell: usize) -> Voltage {
    Voltage::from_microvolts(3_629_500 + 7_540 * cell as i32)
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// OV_TRIP is 0xAF for 4200 mV and 0x9F for 4100 mV.
fn config(overvoltage: i32, op: Op) -> Config {
    let limit = Voltage::from_millivolts(overvoltage);
    let config = Config::new().with_overvoltage(limit, ms(1_000));
    config.with_continuous_current(matches!(op, Sample | Wait | TurnOn | Recover(Trip::External)))
}

struct Bench {
    board: Board,
    monitor: Bq76940<I2c, Delay>,
    /// The FETs that were on beforehand.
    fets: Fets,
}

impl Bench {
    async fn new(part: Part, adapter: Adapter, op: Op) -> Self {
        let board = Board::builder(sim::Part::from_number(&part.to_string()).unwrap()).build();
        adapter.plug(board.bus());
        board.pack().cells().enumerate().for_each(|(index, cell)| {
            cell.set_capacity(bms_core::Charge::from_amp_hours(100_000));
            cell.set_resistance(Resistance::ZERO);
            cell.set_voltage(cell_voltage(index));
        });
        board.set_die_temperature(2, Temperature::from_celsius(60));
        let circuit = Circuit::for_part(part, 10, Resistance::from_milliohms(1)).unwrap();
        let circuit = circuit.with_thermistors(&[1, 2], &NTC_103AT).unwrap();
        let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit);
        if op != Boot {
            board.boot();
        }
        if !matches!(op, Boot | Init | InitCompiled) {
            call!(monitor.init(config(4_200, op))).unwrap();
            call!(monitor.set_fets(Fets { charge: op != TurnOn, discharge: true })).unwrap();
            call!(monitor.balance([1])).unwrap();
            board.pack().set_current(LOAD);
            match op {
                Recover(trip) => Self::trip(&board, trip),
                Alert | AwaitAlert | Status | ReadFaults | Clear => {
                    Self::trip(&board, Trip::Overvoltage)
                }
                ReadDies => drop(call!(monitor.measure_die_temperatures())),
                _ => {}
            }
            call!(monitor.wait(ms(2_500))).unwrap();
            call!(monitor.read_current()).unwrap();
            board.clock().advance(ms(250));
        }
        if matches!(op, Probe | Attach) {
            monitor = Bq76940::new(board.i2c(), board.delay(), circuit);
        }
        Self { fets: gates(&board), board, monitor }
    }

    /// Latches `trip`, and takes its cause away.
    fn trip(board: &Board, trip: Trip) {
        match trip {
            Trip::Overvoltage => board.cell(0).set_voltage(Voltage::from_millivolts(4_300)),
            Trip::ShortCircuit => board.pack().set_current(Current::from_amps(-100)),
            Trip::External => board.drive_alert(true),
            _ => board.inject(Defect::InternalFault),
        }
        board.clock().advance(ms(2_000));
        board.cell(0).set_voltage(cell_voltage(0));
        board.pack().set_current(Current::ZERO);
        board.drive_alert(false);
        board.repair_all();
    }
}

fn gates(board: &Board) -> Fets {
    Fets { charge: board.is_charge_fet_on(), discharge: board.is_discharge_fet_on() }
}

fn degrees(reading: Reading<Temperature>) -> Reading<i32> {
    reading.map(|temperature| (temperature.as_centicelsius() + 50) / 100)
}

impl Rig for Bench {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::I2c(self.board.bus().clone()), self.board.clock())
    }

    fn cases(&self) -> u64 {
        300
    }

    fn has_checksum(&self, _: Op) -> bool {
        self.board.part().has_crc()
    }

    fn faults(&self) -> Vec<Fault> {
        // The address, three bits of the register's number, and data in each direction.
        common_faults(&[3, 12, 13, 15, 22, 23, 26, 31, 39])
    }

    fn absorbs(&self, op: Op, fault: Fault) -> bool {
        let is_flip = matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. });
        let is_lasting = matches!(fault, Fault::Reset { .. });
        // A raw write is sent once.
        !is_lasting && op != WriteRegister && (self.has_checksum(op) || !is_flip)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        let (board, monitor) = (&self.board, &mut self.monitor);
        let overvoltage = Faults::NONE.with(Trip::Overvoltage);
        let is_true = match op {
            Probe => judge
                .ok(call!(monitor.probe()))
                .is_none_or(|found| found.has_crc() == board.part().has_crc()),
            Boot => {
                judge.ok(call!(monitor.boot(&mut board.boot_pin()))).is_none()
                    || !board.is_shipped()
            }
            Init | InitCompiled | SetConfig | Attach => {
                let (applied, code) = match op {
                    InitCompiled => {
                        let compiled = config(4_100, op).compile(monitor.circuit()).unwrap();
                        (call!(monitor.init_compiled(&compiled)), 0x9F)
                    }
                    Init => (call!(monitor.init(config(4_100, op))), 0x9F),
                    SetConfig => (call!(monitor.set_config(config(4_100, op))), 0x9F),
                    _ => (call!(monitor.attach()), 0xAF),
                };
                judge.ok(applied).is_none_or(|applied| {
                    let microvolts = (0x2008 + 16 * i32::from(code)) * 377 + 48_000;
                    judge
                        .reading(Ok(applied.overvoltage().threshold().as_microvolts()), microvolts);
                    (board.register(0x09), gates(board)) == (code, self.fets)
                })
            }
            Check => {
                judge.ok(call!(monitor.check_config())).is_none() || board.register(0x0B) == 0x19
            }
            Restore => {
                judge.ok(call!(monitor.restore())).is_none() || board.bleeding_cells().is_empty()
            }
            Cells | ReadCells => {
                let cells = if op == Cells {
                    call!(monitor.measure_cells())
                } else {
                    call!(monitor.read_cells())
                };
                if let Some(cells) = judge.ok(cells) {
                    cells
                        .iter()
                        .enumerate()
                        .for_each(|(index, cell)| judge.measurement(cell, cell_voltage(index)));
                }
                true
            }
            Pack | ReadPack => {
                let pack = if op == Pack {
                    call!(monitor.measure_pack_voltage())
                } else {
                    call!(monitor.read_pack_voltage())
                };
                if let Some(pack) = judge.ok(pack) {
                    judge.reading(pack, Voltage::from_microvolts(36_634_300));
                }
                true
            }
            Thermistors | ReadThermistors | Dies | ReadDies => {
                let (sensors, truths) = match op {
                    Thermistors => (call!(monitor.measure_temperatures()), [25, 25]),
                    ReadThermistors => (call!(monitor.read_temperatures()), [25, 25]),
                    Dies => (call!(monitor.measure_die_temperatures()), [25, 60]),
                    _ => (call!(monitor.read_die_temperatures()), [25, 60]),
                };
                if let Some(sensors) = judge.ok(sensors) {
                    sensors
                        .iter()
                        .zip(truths)
                        .for_each(|(sensor, truth)| judge.reading(degrees(sensor), truth));
                }
                true
            }
            SplitShot => {
                if judge.ok(call!(monitor.start_current())).is_some() {
                    board.clock().advance(ms(300));
                    let sample = judge.ok(call!(monitor.read_current()));
                    if let Some(current) = sample.and_then(|sample| judge.ok(sample.ok_or(()))) {
                        judge.reading(current, LOAD);
                    }
                }
                true
            }
            Diagnose => judge
                .ok(call!(monitor.diagnose()))
                .is_none_or(|report| report.passed() || judge.excuses(FlippedMeasurement)),
            SetFets => {
                judge.ok(call!(monitor.set_fets(Fets::CHARGE))).is_none()
                    || gates(board) == Fets::CHARGE
            }
            OneShot | Sample => {
                if let Some(current) = judge.ok(call!(monitor.measure_current())) {
                    judge.reading(current, LOAD);
                }
                true
            }
            Wait => {
                let before = monitor.accumulated().samples();
                judge.ok(call!(monitor.wait(ms(400)))).is_none()
                    || monitor.accumulated().samples() > before
            }
            TurnOn => {
                judge.ok(call!(monitor.set_charge_fet(true))).is_none() || gates(board) == Fets::ON
            }
            TurnOff => {
                let left = Fets { charge: true, discharge: false };
                judge.ok(call!(monitor.set_discharge_fet(false))).is_none() || gates(board) == left
            }
            ReadFets => judge.ok(call!(monitor.read_fets())).is_none_or(|fets| fets == Fets::ON),
            Alert | AwaitAlert | Status => {
                let mut alert = board.alert_pin();
                let status = match op {
                    Alert => call!(monitor.poll_alert(&mut alert, ms(5))),
                    AwaitAlert => {
                        call_or_async!(monitor.read_status(), monitor.wait_for_alert(&mut alert))
                    }
                    _ => call!(monitor.read_status()),
                };
                judge.ok(status).is_none_or(|status| {
                    (status.faults(), status.fets()) == (overvoltage, self.fets)
                })
            }
            ReadFaults => judge.ok(call!(monitor.read_faults())).is_none_or(|faults| {
                faults == overvoltage
                    || faults == overvoltage.with(Trip::Undervoltage)
                        && judge.excuses(FlippedMeasurement)
            }),
            Clear => judge
                .ok(call!(monitor.clear_faults(overvoltage)))
                .is_none_or(|left| left.is_empty() && board.register(0x00) == 0),
            Recover(trip) => match judge.ok(call!(monitor.recover(trip, Hysteresis::DEFAULT))) {
                Some(Recovery::Cleared) => board.register(0x00) & 0x3F == 0,
                Some(_) => judge.excuses(FlippedMeasurement),
                None => true,
            },
            Balance => {
                judge.ok(call!(monitor.balance([2, 4, 5]))).is_none()
                    || board.bleeding_cells() == [2, 4, 5]
            }
            Stop => {
                judge.ok(call!(monitor.stop_balancing())).is_none()
                    || board.bleeding_cells().is_empty()
            }
            ReadBalancing => {
                judge.ok(call!(monitor.read_balancing())).is_none_or(|now| now.cells().eq([1]))
            }
            Ship => judge.ok(call!(monitor.shut_down())).is_none() || board.is_shipped(),
            ReadRegister => judge
                .ok(call!(monitor.read_register::<OvTrip>()))
                .is_none_or(|trip| trip.code() == 0xAF),
            WriteRegister => {
                judge.ok(call!(monitor.write_register(CellBal2::from(0x04)))).is_none()
                    || board.bleeding_cells() == [1, 7]
            }
        };
        let is_true = is_true || judge.is_upset() && board.is_shipped();
        match op {
            SetFets | TurnOff | Stop | Restore => judge.switched_off(is_true),
            Ship => assert!(is_true || judge.excuses(SilentShutdown) || judge.accepts(false)),
            _ => assert!(judge.accepts(is_true)),
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        let (board, monitor) = (&self.board, &mut self.monitor);
        let was_reset = board.is_shipped() || board.register(0x0B) == 0;
        call!(monitor.boot(&mut board.boot_pin())).unwrap();
        if monitor.trim().is_none() {
            call!(monitor.init(config(4_200, op))).unwrap();
        } else if call!(monitor.check_config()).is_err() {
            assert!(monitor.needs_restore());
            // A shutdown that only seemed to succeed leaves the driver waiting for `restore` too.
            let is_due = was_reset || op == Ship && judge.excuses(SilentShutdown);
            judge.undamaged(is_due, "the configuration is lost");
            call!(monitor.restore()).unwrap();
        }
        let recovery = call!(monitor.recover(Trip::Internal, Hysteresis::DEFAULT));
        assert_eq!(recovery.unwrap(), Recovery::Cleared);

        let cells = call!(monitor.measure_cells()).unwrap();
        assert!(cells.iter().eq((0..10).map(|cell| Ok(cell_voltage(cell)))), "{cells:?}");
        let limit = monitor.protections().unwrap().overvoltage().threshold().as_microvolts();
        assert_eq!(limit, (0x2008 + 16 * i32::from(board.register(0x09))) * 377 + 48_000);
        let now = gates(board);
        let is_kept = now.charge <= (self.fets.charge || op == TurnOn)
            && now.discharge <= self.fets.discharge;
        // A new driver cannot tell a FET that a stray write has turned on from one that it has found on.
        assert!(is_kept || matches!(op, Init | InitCompiled) && judge.excuses(StrayWrite));
        assert!(!matches!(op, TurnOff | SetFets) || !now.discharge);
        let bleeding = board.bleeding_cells();
        let is_asked = match op {
            Stop | Restore => false,
            Balance => bleeding == [2, 4, 5],
            _ => bleeding.iter().all(|&cell| cell == 1 || op == WriteRegister && cell == 7),
        };
        judge.undamaged(bleeding.is_empty() || is_asked, "the wrong cells bleed");
        judge.undamaged(
            monitor.accumulated().samples() <= board.current_samples(),
            "a sample counts twice",
        );
        if board.part().has_crc() {
            // A flipped direction bit turns a read into a write, which the chip refuses. Dropping
            // `boot` cuts its pulse short.
            let mut violations = board.violations();
            violations
                .retain(|violation| !matches!(violation.kind, MissingCrc | BootPulseTooShort));
            assert_eq!(violations, []);
        }
    }
}

#[test]
fn with_crc() {
    harness::sweep(&all(), IS_ASYNC, async |op, adapter| {
        Bench::new(Part::Bq7693003, adapter, op).await
    });
}

#[test]
fn without_crc() {
    // Nothing checks a raw write.
    let ops: Vec<_> = all().into_iter().filter(|&op| op != WriteRegister).collect();
    harness::sweep(&ops, IS_ASYNC, async |op, adapter| {
        Bench::new(Part::Bq7693006, adapter, op).await
    });
}
