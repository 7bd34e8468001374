//! A chain of ADBMS6830B with cells bleeding, and an EEPROM and an SPI chip behind its second device.

use std::time::Duration;

use adbms6830::commands::{self, Command};
use adbms6830::diagnostics::{Check, Limits, Verdict};
use adbms6830::registers::{ConfigA, Retention};
use adbms6830::{
    Bank, Chain, Config, Continuous, DischargeTimer, Duty, Filter, Flag, Gpio, PinState,
};
use bms_core::{Temperature, Voltage};
use bms_sim::adbms6830::{self as sim, Adc, CoreState, Defect, Group};
use bms_sim::fault::Fault;
use bms_sim::isospi::Spi;
use bms_sim::peripheral::{Eeprom, SpiRegisters};
use bms_sim::{Clock, Delay};

use super::IS_ASYNC;
use super::adbms6830_driver::Adbms6830;
use super::hal::{i2c::I2c, spi::SpiDevice};
use crate::harness::Exception::LongBlockCollision;
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults};

harness::operations! {
    CHAIN: Cells CellsInPlace TimedCells SplitCells SplitInPlace Redundant Flags TakeFlags Gpios OneGpio
    SecondGpios SplitGpios Status SplitStatus Start Stop Follow Filtered Snapshot Init InitEach Restore
    CheckConfig SetConfig SetGpio SetGpios Levels Probe Count KeepAlive Wait Balance BalanceTimed Duties
    StopBalancing Mute ReadBalancing ClearFaults ClearHeat Ids Sleep LowPower Send ReadRegister
    WriteRegister Diagnose OpenWire I2cWrite I2cRead SpiTransfer;
    ALONE: ReadAll;
}

/// The chain's capacity.
const N: usize = 12;
const BLEEDING: [usize; 2] = [1, 17];
const OLD: Voltage = Voltage::from_millivolts(3_000);
const PIN: Voltage = Voltage::from_millivolts(2_100);

fn truth(cell: usize) -> Voltage {
    Voltage::from_millivolts(3_300 + 3 * cell as i32)
}

/// The lowest two cells are under the lower limit.
fn config(overvoltage: i32) -> Config {
    let [low, high] = [3_304, overvoltage].map(Voltage::from_millivolts);
    Config::new().with_filter(Filter::Hz110).with_limits(low, high).unwrap()
}

fn timer() -> DischargeTimer {
    DischargeTimer::new(Duration::from_secs(600)).unwrap()
}

/// A reset under a forced thermal flag counts as a shutdown if the die cannot be measured.
fn may_doubt(judge: &Judge) -> bool {
    judge.is_upset() && judge.is_lossy()
}

struct Bench {
    chips: sim::Chain,
    monitor: Adbms6830<Spi, Delay, N>,
    eeprom: Eeprom,
    registers: SpiRegisters,
    /// A result from before the cells changed.
    old: Option<adbms6830::Cells<N>>,
}

impl Bench {
    /// The chips hold results of other voltages, which must never come back.
    async fn new(devices: usize, op: Op) -> Self {
        let chips = sim::Chain::builder(devices).ltc6820().build();
        chips.link().set_rate(500_000);
        let (eeprom, registers) = (Eeprom::c02(chips.clock(), 0x50), SpiRegisters::new());
        eeprom.load(0, &[9, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 7]);
        match op {
            SpiTransfer => chips.device(1).attach_spi(registers.clone()),
            ReadAll => {}
            _ => chips.device(1).attach_i2c(eeprom.clone()),
        }
        chips.pack().cells().for_each(|cell| cell.set_voltage(OLD));
        let chain = Chain::new().with_devices(devices).unwrap();
        let mut monitor = Adbms6830::new(chips.spi(), chips.delay(), chain);
        call!(monitor.init(config(4_200))).unwrap();
        call!(monitor.measure_gpios()).unwrap();
        let in_place = matches!(op, CellsInPlace | SplitInPlace);
        let old = if in_place { Some(call!(monitor.measure_cells()).unwrap()) } else { None };
        match op {
            Follow | Filtered | Stop | ReadAll => {
                call!(monitor.start_continuous(Continuous::Cells)).unwrap()
            }
            Snapshot => call!(monitor.start_continuous(Continuous::Redundant)).unwrap(),
            OpenWire => chips.device(1).inject(Defect::OpenWire { wire: 5 }),
            _ => {}
        }
        match op {
            Snapshot | ReadAll => {}
            TimedCells | Filtered | Duties | StopBalancing => {
                call!(monitor.balance_timed(BLEEDING, timer())).unwrap()
            }
            _ => call!(monitor.balance(BLEEDING)).unwrap(),
        }
        chips.pack().cells().enumerate().for_each(|(index, cell)| cell.set_voltage(truth(index)));
        chips.devices().for_each(|device| device.connect_gpio(9, PIN));
        chips.clock().advance(Duration::from_millis(30));
        if op == Snapshot {
            // The step itself has made the two converters differ.
            call!(monitor.read_snapshot()).unwrap();
        }
        Self { chips, monitor, eeprom, registers, old }
    }

    async fn measure(&mut self, op: Op, judge: &Judge) -> Option<()> {
        let monitor = &mut self.monitor;
        let cells = |cells: &adbms6830::Cells<N>| {
            cells.iter().enumerate().for_each(|(index, cell)| judge.reading(cell, truth(index)));
        };
        let pins = |all: &[adbms6830::Gpios]| {
            all.iter().for_each(|gpios| judge.reading(gpios.voltage(Gpio::G9), PIN))
        };
        let status = |all: &[adbms6830::Status]| {
            for (device, status) in all.iter().enumerate() {
                let sum = (16 * device..16 * device + 16)
                    .fold(Voltage::ZERO, |sum, cell| sum + truth(cell));
                judge.reading(
                    status.sum_of_cells().map(|found| (found - sum).abs().as_millivolts() < 2),
                    true,
                );
                judge.reading(status.die_temperature(), Temperature::from_celsius(25));
                judge.reading(status.faults().map(|faults| faults.is_empty()), true);
            }
        };
        match op {
            Cells | TimedCells | Follow => cells(&judge.ok(call!(monitor.measure_cells()))?),
            SplitCells => {
                judge.ok(call!(monitor.start_cells()))?;
                judge.ok(call!(monitor.is_done()))?;
                cells(&judge.ok(call!(monitor.read_cells()))?);
            }
            CellsInPlace | SplitInPlace => {
                let mut kept = self.old.take().unwrap();
                if op == CellsInPlace {
                    judge.ok(call!(monitor.measure_cells_in_place(&mut kept)));
                } else {
                    judge.ok(call!(monitor.start_cells()))?;
                    judge.ok(call!(monitor.read_cells_in_place(&mut kept)));
                }
                cells(&kept);
            }
            // The raw calls tell the truth about a chip that has just been reset.
            ReadAll => {
                let codes =
                    judge.ok(judge.ok(call!(monitor.read_all(commands::ReadAll::Cells)))?)?;
                // (3.3 V + 3 mV × cell − 1.5 V) / 150 µV.
                let is_true = codes.iter().copied().eq((0..16).map(|cell| 12_000 + 20 * cell));
                assert!(is_true || judge.is_upset() || judge.excuses(LongBlockCollision));
            }
            ReadRegister => {
                for a in &judge.ok(call!(monitor.read_register::<ConfigA>()))? {
                    judge.reading(a.map(|a| a.refon() || judge.is_upset()), true);
                }
            }
            Redundant => cells(judge.ok(call!(monitor.measure_redundant()))?.cells()),
            Filtered => cells(&judge.ok(call!(monitor.read_continuous(Bank::Filtered)))?),
            Snapshot => {
                let snapshot = judge.ok(call!(monitor.read_snapshot()))?;
                [Bank::Latest, Bank::Averaged, Bank::Secondary]
                    .into_iter()
                    .for_each(|bank| cells(snapshot.bank(bank)));
            }
            Flags => {
                for (cell, flag) in judge.ok(call!(monitor.measure_flags()))?.iter().enumerate() {
                    judge.reading(flag, if cell < 2 { Flag::Under } else { Flag::Within });
                }
            }
            // The last conversion was that of `init`.
            TakeFlags => {
                for flags in &judge.ok(call!(monitor.take_flags()))? {
                    judge.reading(flags.map(|flags| flags.over.is_empty()), true);
                }
            }
            Gpios => pins(&judge.ok(call!(monitor.measure_gpios()))?),
            SecondGpios => pins(&judge.ok(call!(monitor.measure_gpios_secondary()))?),
            OneGpio => judge
                .ok(call!(monitor.measure_gpio(Gpio::G9)))?
                .iter()
                .for_each(|pin| judge.reading(*pin, PIN)),
            SplitGpios => {
                judge.ok(call!(monitor.start_gpios()))?;
                pins(&judge.ok(call!(monitor.read_gpios()))?);
            }
            Status => status(&judge.ok(call!(monitor.measure_status()))?),
            SplitStatus => {
                judge.ok(call!(monitor.start_status()))?;
                status(&judge.ok(call!(monitor.read_status()))?);
            }
            Levels => {
                for levels in &judge.ok(call!(monitor.read_gpio_levels()))? {
                    judge.reading(levels.map(|high| high.contains(Gpio::G9)), true);
                }
            }
            Ids => {
                for (id, chip) in
                    judge.ok(call!(monitor.read_serial_ids()))?.iter().zip(self.chips.devices())
                {
                    judge.reading(id.map(|id| id.0), chip.serial_id());
                }
            }
            Diagnose => {
                let limits = Limits::new().with_gpio_wires(&[Gpio::G9], OLD).unwrap();
                for (_, _, verdict) in judge.ok(call!(monitor.diagnose(&limits)))?.problems() {
                    let is_heat = verdict.to_string() == "FAIL: the die overheated";
                    assert!(
                        matches!(verdict, Verdict::Unreadable(_)) || is_heat && may_doubt(judge),
                        "{verdict}"
                    );
                    judge.report();
                }
            }
            _ => {
                let verdict = judge.ok(call!(monitor.check(Check::CellWires, &Limits::new())))?[1];
                judge.ok(if let Verdict::Unreadable(why) = verdict { Err(why) } else { Ok(()) })?;
                assert_eq!(verdict.to_string(), "FAIL: open wire: C5");
            }
        }
        Some(())
    }

    /// Whether an operation that changes something did as it said.
    async fn change(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (chips, monitor, mut read) = (&self.chips, &mut self.monitor, [0; 7]);
        let devices = chips.devices().count();
        // Those that do not answer are left out.
        let counted = |found| {
            if found < devices && judge.is_lossy() {
                judge.report()
            } else {
                assert_eq!(found, devices)
            }
        };
        let done = match op {
            Start => call!(monitor.start_continuous(Continuous::Cells)),
            Stop => call!(monitor.stop_continuous()),
            Init => call!(monitor.init(config(4_100))),
            Restore => call!(monitor.restore()),
            CheckConfig => call!(monitor.check_config()),
            SetConfig => call!(monitor.set_config(1, config(4_100))),
            SetGpio => call!(monitor.set_device_gpios(1, &[(Gpio::G1, PinState::Low)])),
            SetGpios => call!(monitor.set_gpios(&[(Gpio::G1, PinState::Low)])),
            InitEach => {
                call!(monitor.init_each(|device| config(if device == 1 { 4_100 } else { 4_200 })))
            }
            Probe => call!(monitor.probe()).map(|found| counted(found.count())),
            Count => call!(monitor.count_devices()).map(counted),
            KeepAlive => call!(monitor.keep_alive()),
            Wait => call!(monitor.wait(Duration::from_millis(600))),
            Balance => call!(monitor.balance([2, 18])),
            BalanceTimed => call!(monitor.balance_timed([2, 18], timer())),
            Duties => {
                call!(monitor.set_duties(&vec![Duty::from_percent(20).unwrap(); 16 * devices]))
            }
            StopBalancing => call!(monitor.stop_balancing()),
            Mute => call!(monitor.set_muted(true)),
            ReadBalancing => call!(monitor.read_balancing()).map(|balancing| {
                judge.reading(balancing.inputs(0).map(|inputs| inputs.bits() & !2), 0);
            }),
            ClearFaults => call!(monitor.clear_faults()),
            ClearHeat => call!(monitor.clear_thermal_shutdown()),
            Sleep => call!(monitor.sleep()),
            LowPower => call!(monitor.start_low_power_monitoring()),
            Send => call!(monitor.send(Command::SNAP)),
            WriteRegister => call!(monitor.write_register(&vec![Retention([5; 6]); devices])),
            I2cWrite => call!(monitor.i2c(1).unwrap().write(0x50, &[8, 1, 2, 3, 4])),
            I2cRead => call!(monitor.i2c(1).unwrap().write_read(0x50, &[0], &mut read)),
            SpiTransfer => call!(monitor.spi(1).unwrap().write(&[0x02, 1, 2, 3, 4])),
            _ => return self.measure(op, judge).await.map(|()| true),
        };
        judge.ok(done)?;
        let all = |is: fn(&sim::Device) -> bool| chips.devices().all(|device| is(&device));
        let second = |group| chips.device(1).register(group);
        Some(match op {
            Start => all(|device| device.is_converting(Adc::C)),
            Stop => all(|device| !device.is_converting(Adc::C)),
            // 4.1 V is 0x43B.
            Init | InitEach | SetConfig => second(Group::ConfigB)[2] == 0x43,
            Restore | CheckConfig | KeepAlive | Wait => second(Group::ConfigB)[2] == 0x46,
            SetGpio => chips.device(1).pull_downs() == 1,
            SetGpios => all(|device| device.pull_downs() == 1),
            Balance | BalanceTimed => chips.bleeding_cells() == [2, 18],
            // Balancing ends when a device goes unheard.
            Duties => {
                second(Group::PwmA)[0] == 0x30
                    || judge.is_lossy() && chips.bleeding_cells().is_empty()
            }
            StopBalancing | Sleep => {
                judge.switched_off(chips.bleeding_cells().is_empty());
                true
            }
            Mute => all(sim::Device::is_muted),
            LowPower => all(|device| device.core_state() == CoreState::LowPowerMonitoring),
            Send => all(sim::Device::is_frozen),
            WriteRegister => second(Group::Retention) == [5; 6],
            I2cWrite => {
                chips.clock().advance(Duration::from_millis(5));
                assert_eq!(self.eeprom.contents()[8..13], [1, 2, 3, 4, 0xFF]);
                true
            }
            I2cRead => read == [9, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 7],
            SpiTransfer => [2, 3, 4, 5, 6].map(|at| self.registers.get(at)) == [1, 2, 3, 4, 0],
            _ => true,
        })
    }
}

impl Rig for Bench {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::Spi(self.chips.link().clone()), self.chips.clock())
    }

    fn cases(&self) -> u64 {
        if self.devices() > 3 { 20 } else { 200 }
    }

    fn devices(&self) -> usize {
        self.chips.devices().count()
    }

    /// A CH341A cuts a transfer after 31 bytes.
    fn suits(&self, op: Op, adapter: Adapter) -> bool {
        adapter != Adapter::Ch341a || self.devices() <= 3 && op != ReadAll
    }

    fn faults(&self) -> Vec<Fault> {
        // In the command, in the first block, and in the second block's counter.
        let mut faults = common_faults(&[13, 45, 146]);
        if self.devices() > 1 {
            faults.extend([Fault::LostFrom { device: 1 }, Fault::Reset { device: 1 }]);
        }
        faults
    }

    fn absorbs(&self, _: Op, fault: Fault) -> bool {
        !harness::upsets(fault) && !matches!(fault, Fault::ErrorBefore | Fault::ErrorAfter)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        if self.change(op, judge).await == Some(false) {
            // A reset can undo a write once it is verified, but never a transfer.
            assert!(judge.is_upset(), "the chips are not as the call claims");
            assert!(!matches!(op, I2cWrite | I2cRead | SpiTransfer));
            assert!(call!(self.monitor.check_config()).is_err(), "the reset went unnoticed");
            judge.report();
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        let (chips, monitor) = (&self.chips, &mut self.monitor);
        chips.devices().for_each(|device| device.repair_all());
        if op == Diagnose && may_doubt(judge) {
            call!(monitor.restore()).unwrap();
            call!(monitor.clear_thermal_shutdown()).unwrap();
        }
        if call!(monitor.check_config()).is_err() {
            assert!(judge.is_upset() || judge.is_lossy() || matches!(op, Sleep | LowPower));
            call!(monitor.restore()).unwrap();
        }
        let cells = call!(monitor.measure_cells()).unwrap();
        assert!(
            cells.iter().eq((0..chips.pack().cells().len()).map(|cell| Ok(truth(cell)))),
            "{cells:?}"
        );
        for (device, a) in call!(monitor.read_register::<ConfigA>()).unwrap().iter().enumerate() {
            let a = a.unwrap();
            assert!(
                a.refon()
                    && !a.snap_st()
                    && a.flag_d().into_bits() == 0
                    && (op == Mute || !a.mute_st())
            );
            let limit = monitor.config(device).unwrap().overvoltage().as_microvolts();
            assert_eq!(
                chips.device(device).register(Group::ConfigB)[2],
                ((limit - 1_500_000) / 2_400 / 16) as u8
            );
        }
        let bleeding = chips.bleeding_cells();
        let is_new = matches!(op, Balance | BalanceTimed) && bleeding == [2, 18];
        assert!(
            bleeding.is_empty()
                || is_new
                || op != StopBalancing && bleeding.iter().all(|cell| BLEEDING.contains(cell))
        );
        assert!(monitor.thermal_shutdowns().is_empty());
        let status = call!(monitor.measure_status()).unwrap();
        assert!(status.iter().all(|status| status.faults().unwrap().is_empty()), "{status:?}");
    }
}

#[test]
fn three_devices() {
    harness::sweep(CHAIN, IS_ASYNC, async |op, _| Bench::new(3, op).await);
}

#[test]
fn twelve_devices() {
    harness::sweep(CHAIN, IS_ASYNC, async |op, _| Bench::new(12, op).await);
}

#[test]
fn one_device() {
    harness::sweep(ALONE, IS_ASYNC, async |op, _| Bench::new(1, op).await);
}
