//! A BQ76942 with a load and a cell bleeding, on each of its four transports.

mod calls;

use std::time::Duration;

use bms_core::{Charge, Current, Fault as Trip, Faults, Fets, Resistance, Temperature, Voltage};
use bms_sim::bq769x2::{self as sim, Board, Mode, SenseInput};
use bms_sim::fault::Fault;
use bms_sim::{Clock, Delay};
use bq769x2::commands::{Command, DASTATUS5, MANU_DATA, SET_MANU_DATA};
use bq769x2::memory::{CC3_SAMPLES, CELL_1_GAIN, COV_THRESHOLD, Number};
use bq769x2::registers::{ALARM_ENABLE, BATTERY_STATUS};
use bq769x2::{Alarms, Calibration, Chip, Circuit, Config, Interface, Keys, Ntc, OtpConfirmation};
use bq769x2::{OverI2c, OverSpi, Pin, Protection, Role, Security, SensePath};

use self::calls::Extras;
use super::IS_ASYNC;
use super::bq769x2_driver::{Bq769x2, Link};
use crate::harness::Exception::*;
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults};

harness::operations! {
    ALL: Probe Init InitCompiled Attach AttachSealed SetConfig WriteSettings Check Restore SetInterface
    Cells Voltages Temperatures Cc2 Currents Pairs Accumulated ResetCharge Sample Calibrate SensePins
    TurnOn TurnOff Permit ReadFets Status Recover Snapshot Alert
    Balance BalanceAbove Stop ReadBalancing BalancingTime
    Sleep DeepSleep Wake ShutDown Reset Seal Unseal SetKeys CheckOtp WriteOtp
    Identity Signatures Diagnose ReadRegister WriteRegister Send Query Order ReadSetting
    InitWith ReadCells Terminals CalibrateOver SetFets ReadStatus LowSnapshot TakeAlarms AwaitAlert
    ReadSecurity SendPair ReadNumber;
    ON_SPI: RaiseMiso StopOscillator;
}

const LOAD: Current = Current::from_amps(-2);
const OVERVOLTAGE: Faults = Faults::NONE.with(Trip::Overvoltage);

fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

fn cell_voltage(cell: usize) -> Voltage {
    mv(3_600 + 10 * cell as i32)
}

/// COV Threshold is 83 for 4200 mV and 81 for 4100 mV.
fn config(overvoltage: i32) -> Config {
    let config = Config::new().with_overvoltage(mv(overvoltage), ms(10)).with_series_fets(false);
    let config = config.with_undervoltage(mv(2_800), ms(10));
    config.with_alarms(Alarms::new().with_ssa(true))
}

fn gates(board: &Board) -> Fets {
    Fets { charge: board.is_charge_fet_on(), discharge: board.is_discharge_fet_on() }
}

struct Bench<L> {
    board: Board,
    monitor: Bq769x2<L, Delay>,
    on_spi: bool,
    has_crc: bool,
    /// The FETs that may be on afterwards.
    allowed: Fets,
}

impl<L: Extras> Bench<L> {
    async fn new(
        interface: sim::Interface,
        adapter: Adapter,
        op: Op,
        new: fn(&Board, Circuit) -> Bq769x2<L, Delay>,
    ) -> Self {
        let board = Board::builder(sim::Part::Bq76942).cells(4).interface(interface);
        let board = board.repeating_subcommands().rom_signatures(0x1234, 0x5678).build();
        adapter.plug(board.bus());
        board
            .pack()
            .cells()
            .enumerate()
            .for_each(|(index, cell)| cell.set_voltage(cell_voltage(index)));
        board.set_supply(Some(mv(11_000)));
        board.boot();
        let circuit = Circuit::new(Chip::Bq76942, 4, Resistance::from_milliohms(1)).unwrap();
        let circuit = circuit.with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell);
        let mut monitor = new(&board, circuit);
        if !matches!(op, Init | InitWith | InitCompiled) {
            call!(monitor.init(config(4_200))).unwrap();
            call!(
                monitor
                    .permit_fets(Fets { charge: !matches!(op, TurnOn | Permit), discharge: true })
            )
            .unwrap();
            board.pack().set_current(LOAD);
            // The chip's next check of balancing is then close.
            board.clock().advance(ms(300));
            call!(monitor.balance([1])).unwrap();
            board.clock().advance(ms(900));
        }
        match op {
            Status | ReadStatus | Snapshot | LowSnapshot | Alert | AwaitAlert | TakeAlarms
            | Recover => {
                board.cell(0).set_voltage(mv(if op == LowSnapshot { 2_600 } else { 4_300 }));
                board.clock().advance(ms(100));
                board.cell(0).set_voltage(cell_voltage(0));
                board.clock().advance(ms(if op == Recover { 3_500 } else { 100 }));
            }
            Restore => {
                board.power_cycle();
                board.boot();
            }
            Wake => call!(monitor.deep_sleep()).unwrap(),
            Unseal | AttachSealed => call!(monitor.seal()).unwrap(),
            Accumulated | ResetCharge => {
                board.pack().set_current(Current::ZERO);
                board.clock().advance(ms(20_000));
                board.set_accumulated_charge(-100, 0x7FFF_FFFF);
            }
            _ => {}
        }
        if matches!(op, Probe | Attach | AttachSealed) {
            monitor = new(&board, circuit);
        }
        let allowed = if matches!(op, Init | InitWith | InitCompiled | Restore) {
            Fets::OFF
        } else {
            Fets::ON
        };
        let on_spi = matches!(interface, sim::Interface::Spi | sim::Interface::SpiCrc);
        Self { board, monitor, on_spi, has_crc: interface.has_crc(), allowed }
    }
}

impl<L: Extras> Rig for Bench<L> {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        let wire = if self.on_spi {
            Wire::Spi(self.board.link().clone())
        } else {
            Wire::I2c(self.board.bus().clone())
        };
        (wire, self.board.clock())
    }

    fn cases(&self) -> u64 {
        if self.on_spi { 30 } else { 120 }
    }

    fn has_checksum(&self, _: Op) -> bool {
        self.has_crc
    }

    fn faults(&self) -> Vec<Fault> {
        // The address or direction, the register, and data in each direction.
        let bits: &[usize] =
            if self.on_spi { &[0, 3, 7, 12, 20] } else { &[3, 12, 15, 20, 23, 26, 39] };
        common_faults(bits)
    }

    /// The chip stretches the clock.
    fn suits(&self, _: Op, adapter: Adapter) -> bool {
        self.on_spi || adapter != Adapter::Ft232h
    }

    fn absorbs(&self, op: Op, fault: Fault) -> bool {
        let is_flip = matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. });
        // These cannot be repeated blindly.
        let is_repeated = !matches!(op, Send | SendPair | StopOscillator | WriteOtp | ShutDown);
        is_repeated && !matches!(fault, Fault::Reset { .. }) && (self.has_crc || !is_flip)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        let is_true = self.change(op, judge).await.unwrap_or(true);
        // Calls that need no configuration tell the truth about a chip that has just been reset.
        let is_raw = matches!(
            op,
            Attach
                | AttachSealed
                | ReadSecurity
                | TurnOff
                | ReadRegister
                | Query
                | ReadSetting
                | ReadNumber
                | RaiseMiso
                | StopOscillator
                | Send
                | SendPair
                | Order
                | WriteRegister
        );
        let was_reset = judge.is_upset() && self.board.word(0x12) & 0x08 != 0;
        let is_true = is_true || was_reset && (is_raw || op == ShutDown);
        match op {
            SetFets | TurnOff | Stop => judge.switched_off(is_true),
            ShutDown => assert!(is_true || judge.excuses(SilentShutdown) || judge.accepts(false)),
            Order | BalanceAbove => assert!(is_true || judge.excuses(StrayWrite)),
            Permit => {
                assert!(is_true || judge.excuses(StrayWrite) || judge.excuses(RepeatedFrameLost))
            }
            _ => assert!(judge.accepts(is_true)),
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        let (board, monitor) = (&self.board, &mut self.monitor);
        board.clock().advance(ms(10));
        board.boot();
        call!(monitor.probe()).unwrap();
        // A change of the settings that has failed waits for `restore`.
        let writes = matches!(
            op,
            Init | InitWith
                | InitCompiled
                | SetConfig
                | WriteSettings
                | SetInterface
                | SetKeys
                | Calibrate
                | CalibrateOver
                | CheckOtp
        );
        let may_be_lost = judge.is_upset()
            || matches!(op, Restore | ShutDown | Reset | WriteOtp)
            || writes && (judge.is_lossy() || !self.has_crc);
        if op == SetKeys || call!(monitor.unseal(Keys::DEFAULT, Security::FullAccess)).is_ok() {
            _ = call!(monitor.wake());
        }
        let checked = call!(monitor.check_config());
        if matches!(checked, Err(bq769x2::Error::NotConfigured)) || op == AttachSealed {
            call!(monitor.init(config(4_200))).unwrap();
        } else if checked.is_err() {
            assert!(monitor.needs_restore());
            judge.undamaged(may_be_lost, "the configuration is lost");
            call!(monitor.restore()).unwrap();
        }

        let cells = call!(monitor.measure_cells()).unwrap();
        assert!(cells.iter().eq((0..4).map(|cell| Ok(cell_voltage(cell)))), "{cells:?}");
        // A calibrated threshold has no value in volts.
        match monitor.protections().unwrap().overvoltage() {
            Some(limit) => {
                let held = 50_600 * i32::from(board.memory(0x9278, 1)[0]);
                judge.undamaged(
                    limit.threshold().as_microvolts() == held,
                    "the limit is not the chip's",
                );
            }
            None => assert_eq!(
                (op, board.memory(0x91D6, 2)),
                (CalibrateOver, 3_630u16.to_le_bytes().into())
            ),
        }
        if matches!(op, Alert | AwaitAlert | TakeAlarms) && !judge.is_upset() {
            assert!(board.word(0x62) == 0 || call!(monitor.take_alarms()).unwrap().ssa());
        }
        board.clock().advance(ms(1_100));
        // One bit turns FET_CONTROL and CHG_PCHG_OFF into ALL_FETS_ON.
        if gates(board).without(self.allowed) != Fets::OFF && judge.excuses(StrayWrite) {
            call!(monitor.read_status()).unwrap();
            board.clock().advance(ms(300));
        }
        assert_eq!((board.mode(), gates(board).without(self.allowed)), (Mode::Normal, Fets::OFF));
        // Without a CRC, one bit turns OTP_WR_CHECK into OTP_WRITE.
        let may_burn = op == WriteOtp || op == CheckOtp && !self.has_crc;
        assert!(board.otp_writes() <= u32::from(may_burn));
        judge.undamaged(!board.is_fuse_blown(), "the fuse is blown");
        let bleeding = board.bleeding_cells();
        let is_asked = match op {
            Balance => bleeding == [2, 3],
            BalanceAbove => bleeding == [3],
            Stop => false,
            _ => bleeding == [1],
        };
        judge.undamaged(bleeding.is_empty() || is_asked, "the wrong cells bleed");
        // The host's test pins have let go. A FET may just have come back, so the current needs a moment.
        board.clock().advance(ms(10));
        let current = call!(monitor.measure_current()).unwrap().unwrap();
        assert!((current - board.pack().current()).abs() <= Current::from_milliamps(30));
    }
}

fn on_i2c(interface: sim::Interface) {
    let new = |board: &Board, circuit| Bq769x2::new(board.i2c(), board.delay(), circuit);
    harness::sweep(ALL, IS_ASYNC, async |op, adapter| {
        Bench::new(interface, adapter, op, new).await
    });
}

fn on_spi(interface: sim::Interface) {
    let new = |board: &Board, circuit| Bq769x2::new_spi(board.spi(), board.delay(), circuit);
    harness::sweep(&[ALL, ON_SPI].concat(), IS_ASYNC, async |op, adapter| {
        Bench::new(interface, adapter, op, new).await
    });
}

#[test]
fn i2c() {
    on_i2c(sim::Interface::I2c);
}

#[test]
fn i2c_with_crc() {
    on_i2c(sim::Interface::I2cCrc);
}

#[test]
fn spi() {
    on_spi(sim::Interface::Spi);
}

#[test]
fn spi_with_crc() {
    on_spi(sim::Interface::SpiCrc);
}
