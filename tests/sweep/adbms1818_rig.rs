//! Three monitors of the ADBMS1818 family, with a cell bleeding and old results in the registers.

use std::time::Duration;

use adbms1818::diagnostics::{Check, Limits, Verdict};
use adbms1818::part::{self, Part};
use adbms1818::registers::{CellsB, Pwm};
use adbms1818::{AdcMode, Cells, Chain, Config, DischargeTimer, Duty, Flag, Gpio, PinState, SPin};
use bms_core::{Bits, Temperature, Voltage};
use bms_sim::fault::Fault;
use bms_sim::ltc681x::{self as sim, Defect, Dten, Group, ResetRules, Variant};
use bms_sim::peripheral::{Eeprom, SpiRegisters};
use bms_sim::{Clock, Delay, isospi::Spi};

use super::hal::{i2c::I2c, spi::SpiDevice};
use super::{IS_ASYNC, adbms1818_driver::Monitor};
use crate::harness::{self, Judge, Rig, common_faults, upsets};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Op {
    Cells,
    SplitCells,
    CellsAndGpios,
    Flags,
    Gpios,
    OneGpio,
    SplitGpios,
    Status,
    SplitStatus,
    HotStatus,
    Init,
    Restore,
    SetConfig,
    SetMode,
    ReleaseGpio,
    GpioLevels,
    Probe,
    Balance,
    BalanceTimed,
    Stop,
    ReadBalancing,
    ReadRegister,
    Check(Check),
    FindOpenWire,
    I2cWrite,
    I2cRead,
    SpiTransfer,
    // Only on the larger parts.
    CellsAndSum,
    Mute,
    Duties,
    WriteRegister,
    SPins,
}
use Op::*;

const EVERY_PART: &[Op] = &[
    Cells,
    SplitCells,
    CellsAndGpios,
    Flags,
    Gpios,
    OneGpio,
    SplitGpios,
    Status,
    SplitStatus,
    HotStatus,
    Init,
    Restore,
    SetConfig,
    SetMode,
    ReleaseGpio,
    GpioLevels,
    Probe,
    Balance,
    BalanceTimed,
    Stop,
    ReadBalancing,
    ReadRegister,
    FindOpenWire,
    I2cWrite,
    I2cRead,
    SpiTransfer,
];

const RECORD: [u8; 8] = [1, 2, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 8];

const fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

fn config<P: Part>(overvoltage: i32) -> Config<P> {
    Config::new().with_limits(mv(2_500), mv(overvoltage)).unwrap().with_pulled_down(&[Gpio::G1])
}

struct Stack<P: Part> {
    chips: sim::Chain,
    monitor: Monitor<P, Spi, Delay, 3>,
    eeprom: Eeprom,
    /// The cells that bleed beforehand.
    bleeding: Vec<usize>,
}

/// What only some parts can do.
trait Extras: Part {
    async fn run(_: &mut Stack<Self>, op: Op, _: &Judge) -> bool {
        panic!("{} lacks {op:?}", Self::NAME)
    }
}

impl Extras for part::Ltc6804 {}
impl Extras for part::Ltc6811Addressed {}

impl Extras for part::Adbms1818 {
    async fn run(stack: &mut Stack<Self>, op: Op, judge: &Judge) -> bool {
        let (chips, monitor) = (&stack.chips, &mut stack.monitor);
        match op {
            CellsAndSum => {
                let Some((cells, sums)) = judge.ok(call!(monitor.measure_cells_and_sum())) else {
                    return true;
                };
                stack.judge_cells(&cells, judge);
                // 18 cells from 3.6 V in steps of 1 mV, to the nearest 3 mV.
                judge.reading(sums[0], mv(64_953));
                true
            }
            Mute => {
                judge.ok(call!(monitor.set_muted(true))).is_none()
                    || chips.devices().all(|device| device.is_muted())
            }
            Duties => {
                let written =
                    judge.ok(call!(monitor.set_duties(&[Duty::from_percent(20).unwrap(); 54])));
                written.is_none()
                    || chips.devices().all(|device| device.register(Group::Pwm) == [0x33; 6])
            }
            WriteRegister => {
                let written = judge.ok(call!(
                    monitor.write_register(&[Pwm::new().with_pwm1(Bits::from_bits(2)); 3])
                ));
                written.is_none()
                    || chips.devices().all(|device| device.register(Group::Pwm)[0] == 0xF2)
            }
            _ => {
                let mut pins = [SPin::OFF; 54];
                (pins[2], pins[53]) = (SPin::ON, SPin::ON);
                judge.ok(call!(monitor.set_s_pins(&pins))).is_none()
                    || chips.bleeding_cells() == [2, 53]
            }
        }
    }
}

impl<P: Extras> Stack<P> {
    async fn new(variant: Variant, rules: ResetRules, op: Op) -> Self {
        let chips =
            sim::Chain::builder(variant, 3).ltc6820().dten(Dten::High).reset_rules(rules).build();
        let eeprom = Eeprom::c02(chips.clock(), 0x50);
        chips.device(1).attach_i2c(eeprom.clone());
        let slave = SpiRegisters::new();
        (0..4).for_each(|register| slave.set(register, 0x11 * (register + 1)));
        chips.device(2).attach_spi(slave);
        let mut monitor = Monitor::new(chips.spi(), chips.delay(), Chain::new());
        call!(monitor.init(config(4_200))).unwrap();
        call!(monitor.measure_cells()).unwrap();
        call!(monitor.measure_gpios()).unwrap();
        call!(monitor.measure_status()).unwrap();

        // Without mute a bleeding cell reads low, as it does in the calls that do not mute.
        let exact = matches!(op, SplitCells | ReadRegister | SPins) || P::GPIOS == 5;
        let bleeding =
            if exact && !matches!(op, Stop | ReadBalancing) { vec![] } else { vec![1, 25] };
        call!(monitor.balance(bleeding.clone())).unwrap();
        chips.pack().cells().zip(0..).for_each(|(cell, index)| cell.set_voltage(mv(3_600 + index)));
        for (device, index) in chips.devices().zip(0..) {
            device.connect_gpio(2, mv(1_000 + index));
            device.vreg().set(mv(5_100 + index));
        }
        match op {
            Flags => chips.cell(30).set_voltage(mv(4_300)),
            HotStatus => [151, 100]
                .map(Temperature::from_celsius)
                .into_iter()
                .for_each(|die| chips.device(1).set_die_temperature(die)),
            ReleaseGpio => chips.device(2).inject(Defect::OpenGpio { gpio: 1 }),
            FindOpenWire => chips.device(1).inject(Defect::OpenWire { wire: 4 }),
            ReadRegister => drop(call!(monitor.measure_cells())),
            I2cRead => eeprom.load(8, &RECORD),
            _ => {}
        }
        Self { chips, monitor, eeprom, bleeding }
    }

    fn judge_cells(&self, cells: &Cells<3>, judge: &Judge) {
        assert_eq!(cells.count(), 3 * usize::from(P::CELLS));
        cells
            .iter()
            .zip(self.chips.pack().cells())
            .for_each(|(cell, truth)| judge.reading(cell, truth.voltage()));
    }

    fn overvoltage_codes(&self) -> Vec<u16> {
        let code = |[_, _, low, high, ..]: [u8; 6]| u16::from_le_bytes([low, high]) >> 4;
        self.chips.devices().map(|device| code(device.register(Group::ConfigA))).collect()
    }

    /// `None` if the call failed, or else whether the chips are as it claims.
    async fn attempt(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (chips, monitor) = (self.chips.clone(), &mut self.monitor);
        match op {
            Cells | SplitCells => {
                let cells = if op == Cells {
                    judge.ok(call!(monitor.measure_cells()))?
                } else {
                    judge.ok(call!(monitor.start_cells()))?;
                    judge.ok(call!(monitor.read_cells()))?
                };
                self.judge_cells(&cells, judge);
                return Some(chips.bleeding_cells() == self.bleeding);
            }
            CellsAndGpios => {
                let (cells, gpios) = judge.ok(call!(monitor.measure_cells_and_gpios()))?;
                self.judge_cells(&cells, judge);
                gpios.iter().for_each(|gpios| judge.reading(gpios.voltage(Gpio::G1), mv(0)));
                gpios.iter().zip(0..).for_each(|(gpios, index)| {
                    judge.reading(gpios.voltage(Gpio::G2), mv(1_000 + index))
                });
            }
            Flags => {
                for (cell, flag) in judge.ok(call!(monitor.measure_flags()))?.iter().enumerate() {
                    judge.reading(flag, if cell == 30 { Flag::Over } else { Flag::Within });
                }
            }
            Gpios | SplitGpios => {
                let gpios = if op == Gpios {
                    judge.ok(call!(monitor.measure_gpios()))?
                } else {
                    judge.ok(call!(monitor.start_gpios()))?;
                    judge.ok(call!(monitor.read_gpios()))?
                };
                gpios.iter().for_each(|gpios| judge.reading(gpios.voltage(Gpio::G1), mv(0)));
                gpios.iter().zip(0..).for_each(|(gpios, index)| {
                    judge.reading(gpios.voltage(Gpio::G2), mv(1_000 + index))
                });
            }
            OneGpio => {
                let voltages = judge.ok(call!(monitor.measure_gpio(Gpio::G2)))?;
                voltages
                    .iter()
                    .zip(0..)
                    .for_each(|(&voltage, index)| judge.reading(voltage, mv(1_000 + index)));
            }
            Status | SplitStatus | HotStatus => {
                let status = if op == SplitStatus {
                    judge.ok(call!(monitor.start_status()))?;
                    judge.ok(call!(monitor.read_status()))?
                } else {
                    judge.ok(call!(monitor.measure_status()))?
                };
                status.iter().zip(0..).for_each(|(status, index)| {
                    judge.reading(status.analog_supply(), mv(5_100 + index))
                });
                let flags = status.iter().map(|status| judge.ok(status.thermal_shutdown()));
                return Some(
                    flags
                        .enumerate()
                        .all(|(device, flag)| flag != Some(op != HotStatus || device != 1)),
                );
            }
            Init => {
                judge.ok(call!(monitor.init(config(4_000))))?;
                return Some(
                    self.overvoltage_codes() == [2_500; 3] && chips.bleeding_cells().is_empty(),
                );
            }
            Restore | Stop => {
                judge.ok(if op == Stop {
                    call!(monitor.stop_balancing())
                } else {
                    call!(monitor.restore())
                })?;
                return Some(
                    self.overvoltage_codes() == [2_625; 3] && chips.bleeding_cells().is_empty(),
                );
            }
            SetConfig => {
                judge.ok(call!(monitor.set_config(2, config(4_000))))?;
                return Some(
                    self.overvoltage_codes() == [2_625, 2_625, 2_500]
                        && chips.bleeding_cells() == self.bleeding,
                );
            }
            SetMode => {
                judge.ok(call!(monitor.set_adc_mode(AdcMode::KHZ_3)))?;
                return Some(
                    chips.devices().all(|device| device.register(Group::ConfigA)[0] & 1 == 1),
                );
            }
            ReleaseGpio => {
                judge.ok(call!(monitor.set_gpios(&[(Gpio::G1, PinState::High)])))?;
                return Some(chips.devices().all(|device| device.pull_downs() == 0));
            }
            GpioLevels => {
                let levels = judge.ok(call!(monitor.read_gpio_levels()))?;
                return Some(
                    levels
                        .iter()
                        .filter_map(|&high| judge.ok(high))
                        .all(|high| !high.contains(Gpio::<P>::G1)),
                );
            }
            Probe => return Some(judge.ok(call!(monitor.count_devices()))? == 3),
            Balance => {
                judge.ok(call!(monitor.balance([2, 35])))?;
                return Some(chips.bleeding_cells() == [2, 35]);
            }
            BalanceTimed => {
                let timer = DischargeTimer::new(Duration::from_secs(60)).unwrap();
                judge.ok(call!(monitor.balance_timed([2, 35], timer)))?;
                return Some(
                    chips.bleeding_cells() == [2, 35] && chips.device(0).timer_left().is_some(),
                );
            }
            ReadBalancing => {
                let state = judge.ok(call!(monitor.read_balancing()))?;
                let wrong = |(cell, on)| judge.ok(on) == Some(!self.bleeding.contains(&cell));
                return Some(!state.iter().enumerate().any(wrong));
            }
            ReadRegister => {
                let group = judge.ok(judge.ok(call!(monitor.read_register::<CellsB>()))?[0])?;
                return Some(group.c4v() == 36_030);
            }
            Check(_) | FindOpenWire => {
                let check = if let Check(check) = op { check } else { Check::CellWires };
                let limits = Limits::new().with_discharge_drop(mv(50)).unwrap();
                for (device, verdict) in
                    judge.ok(call!(monitor.check(check, &limits)))?.iter().enumerate()
                {
                    let passed = if matches!(verdict, Verdict::Unreadable(_)) {
                        Err(())
                    } else {
                        Ok(*verdict == Verdict::Pass)
                    };
                    assert_ne!(
                        judge.ok(passed),
                        Some(op == FindOpenWire && device == 1),
                        "{verdict}"
                    );
                }
                return Some(chips.bleeding_cells() == self.bleeding);
            }
            I2cWrite => {
                judge.ok(call!(monitor.i2c(1).unwrap().write(0x50, &[8, 1, 2, 3, 4, 5])))?;
                assert_eq!(self.eeprom.contents()[8..14], [1, 2, 3, 4, 5, 0xFF]);
            }
            I2cRead => {
                let mut read = [0; 8];
                judge.ok(call!(monitor.i2c(1).unwrap().repeatable().write_read(
                    0x50,
                    &[8],
                    &mut read
                )))?;
                assert_eq!(read, RECORD);
            }
            SpiTransfer => {
                let mut read = [0; 5];
                judge.ok(call!(monitor.spi(2).unwrap().transfer(&mut read, &[0x80])))?;
                assert_eq!(read[1..], [0x11, 0x22, 0x33, 0x44]);
            }
            _ => return Some(P::run(self, op, judge).await),
        }
        Some(true)
    }
}

impl<P: Extras> Rig for Stack<P> {
    type Operation = Op;

    fn clock(&self) -> Clock {
        self.chips.clock().clone()
    }

    fn transactions(&self) -> u64 {
        self.chips.link().transactions()
    }

    fn inject_after(&self, skip: u64, fault: Fault) {
        self.chips.link().inject_after(skip, fault);
    }

    fn clear_faults(&self) {
        self.chips.link().clear_faults();
    }

    fn faults(&self) -> Vec<Fault> {
        // In the command, in the first block, and in the second block's PEC.
        let mut faults = common_faults(&[13, 45, 150]);
        faults.extend([Fault::LostFrom { device: 1 }, Fault::Reset { device: 1 }]);
        faults
    }

    fn absorbs(&self, op: Op, fault: Fault) -> bool {
        let repeats_a_conversion = !matches!(op, SplitCells | SplitGpios | SplitStatus);
        repeats_a_conversion
            && !upsets(fault)
            && !matches!(fault, Fault::ErrorBefore | Fault::ErrorAfter)
    }

    async fn run(&mut self, op: Op, upset: bool, judge: &Judge) {
        if self.attempt(op, judge).await == Some(false) {
            assert!(upset, "the chips are not as the call claims");
            assert!(call!(self.monitor.check_config()).is_err(), "the reset went unnoticed");
        }
    }

    async fn recover(&mut self, op: Op, upset: bool) {
        let (chips, monitor) = (self.chips.clone(), &mut self.monitor);
        call!(monitor.keep_alive()).unwrap();
        let allowed = |cell: &usize| [1, 25, 2, 35, 53].contains(cell);
        assert!(chips.bleeding_cells().iter().all(allowed), "a test setting is left");
        assert!(op == Mute || chips.devices().all(|device| !device.is_muted()));
        if op == HotStatus && !upset {
            call!(monitor.measure_status()).unwrap();
            assert_eq!(monitor.thermal_shutdowns().iter().collect::<Vec<_>>(), [1]);
        } else if !upset {
            call!(monitor.check_config()).unwrap();
        }

        call!(monitor.restore()).unwrap();
        assert_eq!(chips.bleeding_cells(), []);
        chips.device(1).repair_all();
        let cells = call!(monitor.measure_cells()).unwrap();
        assert!(cells.iter().eq(chips.pack().cells().map(|cell| Ok(cell.voltage()))), "{cells:?}");
        if matches!(op, I2cWrite | I2cRead) {
            let mut read = [0];
            self.eeprom.load(40, &[0x5A]);
            call!(monitor.i2c(1).unwrap().write_read(0x50, &[40], &mut read)).unwrap();
            assert_eq!(read, [0x5A]);
        }
    }
}

fn sweep<P: Extras>(variant: Variant, rules: ResetRules, ops: &[Op]) {
    harness::sweep(ops, IS_ASYNC, async |op| Stack::<P>::new(variant, rules, op).await);
}

/// The two flavours share their source, so each takes one reading of the reset rules.
const RULES: ResetRules = if IS_ASYNC { ResetRules::Ltc6813 } else { ResetRules::Adbms1818 };

#[test]
fn adbms1818() {
    sweep::<part::Adbms1818>(Variant::Adbms1818, RULES, EVERY_PART);
    sweep::<part::Adbms1818>(
        Variant::Adbms1818,
        RULES,
        &[CellsAndSum, Mute, Duties, WriteRegister, SPins],
    );
}

#[test]
fn adbms1818_diagnostics() {
    let checks = Check::ALL.iter().filter(|&&check| check != Check::GpioWires);
    sweep::<part::Adbms1818>(
        Variant::Adbms1818,
        RULES,
        &checks.copied().map(Check).collect::<Vec<_>>(),
    );
}

#[test]
fn ltc6804_which_cannot_be_polled() {
    sweep::<part::Ltc6804>(Variant::Ltc6804_1, ResetRules::Ltc6804, EVERY_PART);
}

#[test]
fn addressed_ltc6811() {
    sweep::<part::Ltc6811Addressed>(Variant::Ltc6811_2, ResetRules::Ltc6804, EVERY_PART);
}
