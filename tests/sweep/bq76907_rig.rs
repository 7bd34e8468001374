//! A BQ76907 with a load and a cell bleeding, with and without a CRC.

use std::time::Duration;

use bms_core::{Current, Fault as Trip, Faults, Fets, Resistance, Temperature, Voltage};
use bms_sim::bq76907::{self as sim, Board, Defect, Mode};
use bms_sim::fault::Fault;
use bms_sim::i2c::I2c;
use bms_sim::{Clock, Delay};
use bq76907::commands::{Command, PROG_TIMER, SET_PROG_TIMER};
use bq76907::memory::{COV_THRESHOLD, Number, TS_OFFSET};
use bq76907::registers::{ALARM_ENABLE, SecuritySettings};
use bq76907::timing::{Scan, Speed};
use bq76907::{Alarms, Chip, Circuit, Config, Fet, Keys, NTC_103AT, Protection, Pwm, Timer};

use super::IS_ASYNC;
use super::bq76907_driver::Bq76907;
use crate::harness::Exception::*;
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults};

harness::operations! {
    ALL: InitWith InitCompiled Probe Init Attach AttachSealed SetConfig WriteSettings Check Restore
    Cells ReadCells Stack ReadStack Temperatures ReadTemperatures Cc2 ReadCc2 Currents Accumulated
    ResetCharge TurnOn TurnOff Permit ReadFets SetPwm StopPwm Status Recover Alert Balance Stop
    ReadBalancing Sleep DeepSleep Wake ShutDown Reset Regulator StartTimer StopTimer
    ReadSecurity Seal Unseal SetKeys Lock Identity Diagnose OpenWire
    ReadRegister WriteRegister Send SendPair Order ReadSetting ReadNumber ReadStatus
    SetFets ChargeOff TakeAlarms AwaitAlert;
}

const LOAD: Current = Current::from_amps(-2);
const KEYS: Keys = Keys([0x1234, 0x5678]);
const MILLIVOLTS: [i32; 4] = [3_600, 3_610, 3_620, 3_630];

fn millis(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

fn config(overvoltage: i32, crc: bool) -> Config {
    let scan = Scan::new().with_open_wire_check(1).with_cell_speed(Speed::Us366);
    Config::new()
        .with_overvoltage(Voltage::from_millivolts(overvoltage), millis(40))
        .with_undervoltage(Voltage::from_millivolts(2_800), millis(40))
        .with_voltage_hysteresis(None)
        .with_current_range(Current::from_amps(30))
        .with_series_fets(false)
        .with_pwm(true)
        .with_scan(scan)
        .with_alarms(Alarms::new().with_timer_alarm(true))
        .with_crc(crc)
}

struct Bench {
    board: Board,
    monitor: Bq76907<I2c, Delay>,
    has_crc: bool,
    /// Without one, no CRC covers the number of the register that is read.
    has_repeated_start: bool,
    /// The FETs that may be on afterwards.
    allowed: Fets,
}

impl Bench {
    async fn new(has_crc: bool, adapter: Adapter, op: Op) -> Self {
        let board = Board::builder(sim::Part::Bq76907).cells(4).build();
        adapter.plug(board.bus());
        let set =
            |cell, millivolts| board.cell(cell).set_voltage(Voltage::from_millivolts(millivolts));
        (0..4).for_each(|cell| set(cell, MILLIVOLTS[cell]));
        board.boot();
        let circuit = Circuit::new(Chip::Bq76907, 4, Resistance::from_milliohms(1)).unwrap();
        let circuit = circuit.with_thermistor(&NTC_103AT).unwrap();
        let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
        if !matches!(op, Init | InitWith | InitCompiled) {
            call!(monitor.init(config(4_200, has_crc))).unwrap();
        }
        if !matches!(op, Init | InitWith | InitCompiled | TurnOn | Seal) {
            call!(monitor.set_fets(Fets { charge: op != Permit, discharge: true })).unwrap();
            board.pack().set_current(LOAD);
            call!(monitor.balance([1])).unwrap();
        }
        match op {
            Status | ReadStatus | Recover => {
                set(0, 4_300);
                board.clock().advance(millis(100));
                set(0, MILLIVOLTS[0]);
            }
            Restore => board.power_cycle(),
            Wake => call!(monitor.deep_sleep()).unwrap(),
            Unseal | AttachSealed => call!(monitor.seal()).unwrap(),
            Alert | AwaitAlert | TakeAlarms => {
                call!(monitor.start_timer(Timer::new(millis(250)).unwrap())).unwrap()
            }
            StopTimer => call!(monitor.start_timer(Timer::new(millis(99_000)).unwrap())).unwrap(),
            StopPwm => call!(monitor.set_pwm(pwm())).unwrap(),
            OpenWire => board.inject(Defect::OpenWire { input: 3 }),
            Accumulated | ResetCharge => board.pack().set_current(Current::ZERO),
            _ => {}
        }
        board.clock().advance(millis(if op == OpenWire { 1_000 } else { 510 }));
        board.set_accumulated_charge(-14_400_000, 14_400);
        if matches!(op, Probe | Attach | AttachSealed) {
            monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
        }
        let allowed = match op {
            Init | InitWith | InitCompiled | Restore | Seal => Fets::OFF,
            TurnOn | ChargeOff => Fets::DISCHARGE,
            TurnOff | SetFets | Permit => Fets::CHARGE,
            _ => Fets::ON,
        };
        Self { board, monitor, has_crc, has_repeated_start: adapter != Adapter::Dln2, allowed }
    }

    /// The drivers that are on, whatever PWM does to them.
    fn drivers(&self) -> Fets {
        let battery = self.board.word(0x12);
        Fets { charge: battery & 8 != 0, discharge: battery & 4 != 0 }
    }

    fn threshold(&self) -> i32 {
        self.board.memory(0x9032, 2).iter().rev().fold(0, |sum, &byte| sum << 8 | i32::from(byte))
    }

    /// Whether an operation that changes something did as it said.
    async fn change(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (board, monitor, has_crc) = (&self.board.clone(), &mut self.monitor, self.has_crc);
        let timer = Timer::new(millis(99_000)).unwrap();
        let done = match op {
            Init => call!(monitor.init(config(4_100, has_crc))).map(drop),
            InitCompiled => {
                let compiled = config(4_100, has_crc).compile(monitor.circuit()).unwrap();
                call!(monitor.init_compiled(&compiled)).map(drop)
            }
            SetConfig => {
                call!(monitor.set_config(config(4_100, !has_crc).with_address(0x21))).map(drop)
            }
            WriteSettings => call!(monitor.write_settings(&[TS_OFFSET.to(-2).unwrap()])).map(drop),
            InitWith => {
                call!(monitor.init_with(config(4_200, has_crc), &[TS_OFFSET.to(-2).unwrap()]))
                    .map(drop)
            }
            SetFets => call!(monitor.set_fets(Fets::CHARGE)),
            ChargeOff => call!(monitor.set_charge_fet(false)),
            Check => call!(monitor.check_config()),
            Restore => call!(monitor.restore()),
            ResetCharge => call!(monitor.reset_accumulated()),
            TurnOn => call!(monitor.set_discharge_fet(true)),
            TurnOff => call!(monitor.set_discharge_fet(false)),
            Permit => call!(monitor.permit_fets(Fets::CHARGE)),
            SetPwm => call!(monitor.set_pwm(pwm())),
            StopPwm => call!(monitor.stop_pwm(Fet::Charge)),
            Recover => {
                call!(monitor.recover(Protection::Overvoltage)).map(|is_gone| match is_gone {
                    true => {}
                    // It truly stands if every command to clear it was lost.
                    false if judge.is_lossy() => judge.report(),
                    false => assert!(judge.excuses(StrayWrite)),
                })
            }
            Balance => call!(monitor.balance([2, 3])),
            Stop => call!(monitor.stop_balancing()),
            Sleep => call!(monitor.set_sleep(true)),
            DeepSleep => call!(monitor.deep_sleep()),
            Wake => call!(monitor.wake()),
            ShutDown => call!(monitor.shut_down()),
            Reset => call!(monitor.reset()),
            Regulator => call!(monitor.set_regulator(None)),
            StartTimer => call!(monitor.start_timer(timer)),
            StopTimer => call!(monitor.stop_timer()),
            Seal => call!(monitor.seal()),
            Unseal => call!(monitor.unseal(Keys::DEFAULT)),
            SetKeys => call!(monitor.set_keys(KEYS)),
            Lock => call!(monitor.lock(SecuritySettings::new().with_lock_cfg(true))),
            WriteRegister => call!(monitor.write_register(ALARM_ENABLE, 0x8009.into())),
            Send => call!(monitor.send(Command::SleepEnable)),
            SendPair => call!(monitor.send_pair(Command::DeepSleep, Command::DeepSleep)),
            Order => call!(monitor.order(SET_PROG_TIMER, 111.into())),
            _ => return self.look(op, judge).await,
        };
        judge.ok(done)?;
        Some(match op {
            Init | InitCompiled => self.threshold() == 4_100 && board.has_crc() == has_crc,
            SetConfig => {
                (self.threshold(), board.address(), self.drivers()) == (4_100, 0x21, Fets::ON)
            }
            WriteSettings | InitWith => board.memory(0x900E, 2) == [0xFE, 0xFF],
            Check | Restore => self.threshold() == 4_200 && board.memory(0x901B, 1) == [4],
            ResetCharge => board.accumulated_charge().0 == 0,
            // One bit turns the write of a checksum into one to FET Control.
            Recover if self.drivers() != self.allowed => {
                board.register(0x03) == 0 && judge.excuses(StrayWrite)
            }
            TurnOn | TurnOff | SetFets | ChargeOff | Permit | Recover | Wake => {
                self.drivers() == self.allowed
            }
            SetPwm => board.word(0x6C) == 0xA003,
            StopPwm => board.word(0x6C) == 0,
            Balance => board.balancing_cells() == [2, 3],
            Stop => board.balancing_cells().is_empty(),
            Sleep => board.word(0x12) & 0x40 != 0,
            DeepSleep => board.mode() == Mode::DeepSleep,
            ShutDown => board.mode() == Mode::Shutdown,
            Reset => board.memory(0x901B, 1) == [0],
            Regulator => board.regulator().is_none(),
            StartTimer | Order => {
                judge.ok(call!(self.monitor.query(PROG_TIMER)))?.into_bits() == 111
                    || op == Order && judge.excuses(UnconfirmedRawWrite)
            }
            StopTimer => judge.ok(call!(self.monitor.query(PROG_TIMER)))?.into_bits() == 0,
            Seal => board.is_sealed() && board.word(0x12) & 0x100 != 0,
            Unseal => !board.is_sealed(),
            SetKeys => board.memory(0x905A, 4) == [0x34, 0x12, 0x78, 0x56],
            Lock => board.memory(0x9059, 1) == [2],
            WriteRegister => board.word(0x66) == 0x8009,
            // These promise only not to do anything else.
            _ => board.memory(0x901B, 1) == [4],
        })
    }

    /// Whether an operation that only reads told the truth.
    async fn look(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let monitor = &mut self.monitor;
        let is_load = |current: Current| (current - LOAD).abs() <= Current::from_milliamps(8);
        let measured = match op {
            Cells | ReadCells => {
                let cells = if op == Cells {
                    call!(monitor.measure_cells())
                } else {
                    call!(monitor.read_cells())
                };
                let cells = judge.ok(cells)?;
                cells.iter().zip(MILLIVOLTS).all(|(cell, truth)| {
                    judge.ok(cell).is_none_or(|cell| cell.as_millivolts() == truth)
                })
            }
            Stack => {
                judge.ok(judge.ok(call!(monitor.measure_pack_voltage()))?)?.as_millivolts()
                    == 14_460
            }
            ReadStack => {
                judge.ok(judge.ok(call!(monitor.read_pack_voltage()))?)?.as_millivolts() == 14_460
            }
            Temperatures => {
                judge.ok(judge.ok(call!(monitor.measure_temperatures()))?.die())?
                    == Temperature::from_celsius(25)
            }
            ReadTemperatures => {
                let sensor = judge.ok(judge.ok(call!(monitor.read_temperatures()))?.get(0))?;
                (2_495..=2_505).contains(&sensor.as_centicelsius())
            }
            Cc2 => is_load(judge.ok(judge.ok(call!(monitor.measure_current()))?)?),
            ReadCc2 => is_load(judge.ok(judge.ok(call!(monitor.read_current()))?)?),
            Currents => is_load(judge.ok(judge.ok(call!(monitor.measure_currents()))?.cc1)?),
            Diagnose => judge.ok(call!(monitor.diagnose()))?.passed(),
            OpenWire => judge.ok(call!(monitor.find_open_wire()))? == Some(1),
            _ => return self.ask(op, judge).await,
        };
        Some(measured || judge.excuses(FlippedMeasurement))
    }

    async fn ask(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (board, monitor, has_crc) = (&self.board, &mut self.monitor, self.has_crc);
        Some(match op {
            Probe => judge.ok(call!(monitor.probe()))?.has_crc() == board.has_crc(),
            Attach => judge.ok(call!(monitor.attach()))?.undervoltage().is_some(),
            AttachSealed => {
                judge.ok(call!(monitor.attach_sealed(config(4_200, has_crc), &[])))?;
                board.is_sealed()
            }
            // A gain of 262 makes userA 0.91618 mA.
            Accumulated => {
                judge.ok(judge.ok(call!(monitor.read_accumulated()))?)?.charge().as_milliamp_hours()
                    == -916
            }
            ReadFets => judge.ok(call!(monitor.read_fets()))? == self.drivers(),
            Status => {
                judge.ok(call!(monitor.read_faults()))? == Faults::NONE.with(Trip::Overvoltage)
            }
            Alert => {
                judge.ok(call!(monitor.poll_alert(&mut board.alert_pin(), millis(5))))?.into_bits()
                    == 8
            }
            AwaitAlert => {
                judge
                    .ok(call_or_async!(
                        monitor.take_alarms(),
                        monitor.wait_for_alert(&mut board.alert_pin())
                    ))?
                    .into_bits()
                    == 8
            }
            TakeAlarms => judge.ok(call!(monitor.take_alarms()))?.into_bits() == 8,
            ReadStatus => {
                judge.ok(call!(monitor.read_status()))?.faults()
                    == Faults::NONE.with(Trip::Overvoltage)
            }
            ReadNumber => {
                judge.ok(call!(monitor.read_number(COV_THRESHOLD.untyped())))?
                    == Number::Integer(4_200)
            }
            ReadBalancing => judge.ok(call!(monitor.read_balancing()))?.cells().eq([1]),
            ReadSecurity => {
                judge.ok(call!(monitor.read_security()))? == bq76907::Security::FullAccess
            }
            Identity => judge.ok(call!(monitor.read_identity()))?.firmware.device_number == 0x7607,
            ReadRegister => judge.ok(call!(monitor.read_register(ALARM_ENABLE)))?.into_bits() == 8,
            ReadSetting => judge.ok(call!(monitor.read_setting(COV_THRESHOLD)))? == 4_200,
            _ => unreachable!(),
        })
    }
}

fn pwm() -> Pwm {
    Pwm::new(Fet::Charge, millis(1), millis(1)).unwrap()
}

impl Rig for Bench {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::I2c(self.board.bus().clone()), self.board.clock())
    }

    fn cases(&self) -> u64 {
        250
    }

    /// A blank chip has no CRC, and `SetConfig` changes it.
    fn has_checksum(&self, op: Op) -> bool {
        self.has_crc && !matches!(op, Init | InitWith | InitCompiled | Restore | SetConfig)
    }

    fn faults(&self) -> Vec<Fault> {
        common_faults(&[3, 12, 15, 20, 23, 26, 39])
    }

    /// The chip stretches the clock.
    fn suits(&self, _: Op, adapter: Adapter) -> bool {
        adapter != Adapter::Ft232h
    }

    fn absorbs(&self, op: Op, fault: Fault) -> bool {
        // These cannot be repeated blindly.
        let is_repeated = !matches!(op, Send | SendPair | ShutDown);
        let changes_bytes =
            matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. } | Fault::LostFrame);
        let is_guarded = self.has_checksum(op) && self.has_repeated_start || !changes_bytes;
        is_repeated && is_guarded && !matches!(fault, Fault::Reset { .. })
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        let is_true = self.change(op, judge).await.unwrap_or(true);
        // Calls that need no configuration tell the truth about a chip that has just been reset.
        let is_raw = matches!(
            op,
            Attach
                | AttachSealed
                | ReadRegister
                | ReadSecurity
                | Send
                | SendPair
                | Order
                | StartTimer
                | ShutDown
                | ReadSetting
                | ReadNumber
                | Wake
                | TurnOff
                | ChargeOff
        );
        let is_true = is_true || judge.is_upset() && is_raw && self.board.word(0x12) & 0x80 != 0;
        match op {
            SetFets | TurnOff | ChargeOff | Stop => judge.switched_off(is_true),
            ShutDown => assert!(is_true || judge.excuses(SilentShutdown) || judge.accepts(false)),
            _ => assert!(judge.accepts(is_true)),
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        let (board, monitor) = (&self.board.clone(), &mut self.monitor);
        board.repair_all();
        board.clock().advance(millis(10));
        // A raw DEEPSLEEP that reaches a starting chip stops its start.
        if op == SendPair && judge.is_upset() {
            board.power_cycle();
        }
        if board.mode() == Mode::Shutdown {
            board.boot();
        }
        call!(monitor.unseal(Keys::DEFAULT)).unwrap();
        call!(monitor.wake()).unwrap();
        let checked = call!(monitor.check_config());
        if matches!(checked, Err(bq76907::Error::NotConfigured)) || op == AttachSealed {
            call!(monitor.init(config(4_200, self.has_crc))).unwrap();
        } else if checked.is_err() {
            // A change of the settings that has failed waits for `restore`.
            let has_failed = judge.is_lossy() || judge.is_flip();
            let writes = matches!(
                op,
                Init | InitWith | InitCompiled | SetConfig | WriteSettings | SetKeys | Lock
            );
            let is_expected = matches!(op, Restore | ShutDown | Reset) || writes && has_failed;
            assert!(monitor.needs_restore());
            judge.undamaged(judge.is_upset() || is_expected, "the configuration is lost");
            call!(monitor.restore()).unwrap();
        }

        let cells = call!(monitor.measure_cells()).unwrap();
        assert_eq!(
            cells.iter().map(|cell| cell.unwrap().as_millivolts()).collect::<Vec<_>>(),
            MILLIVOLTS
        );
        if matches!(op, Alert | AwaitAlert | TakeAlarms) && !judge.is_upset() {
            assert!(board.word(0x62) == 0 || call!(monitor.take_alarms()).unwrap().timer_alarm());
        }
        let limit = monitor.protections().unwrap().overvoltage().unwrap().threshold();
        assert_eq!(limit.as_millivolts(), self.threshold());
        assert_eq!((board.mode(), self.drivers().without(self.allowed)), (Mode::Normal, Fets::OFF));
        assert!(
            board.regulator().is_none_or(|output| output.as_millivolts() <= 3_300) || !self.has_crc
        );
        let bleeding = board.balancing_cells();
        assert!(
            bleeding.is_empty()
                || op != Stop && bleeding == if op == Balance { vec![2, 3] } else { vec![1] }
        );
    }
}

#[test]
fn without_crc() {
    harness::sweep(ALL, IS_ASYNC, async |op, adapter| Bench::new(false, adapter, op).await);
}

#[test]
fn with_crc() {
    harness::sweep(ALL, IS_ASYNC, async |op, adapter| Bench::new(true, adapter, op).await);
}
