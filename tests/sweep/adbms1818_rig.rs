//! Monitors of the ADBMS1818 family, with a cell bleeding and old results in the registers.

mod calls;

use std::time::Duration;

use adbms1818::commands::Command;
use adbms1818::diagnostics::{Check, Limits, Verdict};
use adbms1818::part::{self, Part};
use adbms1818::registers::{CellsB, Pwm};
use adbms1818::{AdcMode, Cells, Chain, Config, DischargeTimer, Duty, Flag, Gpio, PinState, SPin};
use bms_core::{Bits, Temperature, Voltage};
use bms_sim::fault::Fault;
use bms_sim::ltc681x::{self as sim, Defect, Dten, Group, ResetRules, Variant};
use bms_sim::peripheral::{Eeprom, SpiRegisters};
use bms_sim::{Clock, Delay, isospi::Spi};

use self::calls::Extras;
use super::hal::{i2c::I2c, spi::SpiDevice};
use super::{IS_ASYNC, adbms1818_driver::Monitor};
use crate::harness::Exception::*;
use crate::harness::{self, Adapter, Judge, Rig, Wire, common_faults, upsets};

harness::operations! {
    EVERY_PART: Cells CellsInPlace SplitCells SplitInPlace CellsAndGpios Flags Gpios OneGpio SplitGpios
    Status SplitStatus HotStatus ClearHeat Init InitEach Restore CheckConfig SetConfig SetMode
    ReleaseGpio ReleaseOne GpioLevels Probe Count KeepAlive Wait Send Balance BalanceTimed Stop
    ReadBalancing ReadRegister FindOpenWire I2cWrite I2cRead SpiTransfer;
    LARGER_PARTS: Poll CellsAndSum Mute Duties WriteRegister SPins Diagnose;
    + Check(Check)
}

/// The chain's capacity.
const N: usize = 12;
const RECORD: [u8; 8] = [1, 2, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 8];

const fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

fn config<P: Part>(overvoltage: i32) -> Config<P> {
    Config::new().with_limits(mv(2_500), mv(overvoltage)).unwrap().with_pulled_down(&[Gpio::G1])
}

struct Stack<P: Part> {
    chips: sim::Chain,
    monitor: Monitor<P, Spi, Delay, N>,
    eeprom: Eeprom,
    /// A result from before the cells changed.
    old: Cells<N>,
    /// The cells that bleed beforehand.
    bleeding: Vec<usize>,
}

impl<P: Extras> Stack<P> {
    async fn new(variant: Variant, rules: ResetRules, devices: usize, op: Op) -> Self {
        let chips = sim::Chain::builder(variant, devices)
            .ltc6820()
            .dten(Dten::High)
            .reset_rules(rules)
            .build();
        let eeprom = Eeprom::c02(chips.clock(), 0x50);
        chips.device(1).attach_i2c(eeprom.clone());
        let slave = SpiRegisters::new();
        (0..4).for_each(|register| slave.set(register, 0x11 * (register + 1)));
        chips.device(2).attach_spi(slave);
        let chain = Chain::new().with_devices(devices).unwrap();
        let mut monitor = Monitor::new(chips.spi(), chips.delay(), chain);
        call!(monitor.init(config(4_200))).unwrap();
        let old = call!(monitor.measure_cells()).unwrap();
        call!(monitor.measure_gpios()).unwrap();
        call!(monitor.measure_status()).unwrap();

        // Without mute a bleeding cell reads low, as it does in the calls that do not mute.
        let exact =
            matches!(op, Poll | SplitCells | SplitInPlace | ReadRegister | SPins) || P::GPIOS == 5;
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
            HotStatus | ClearHeat => [151, 100]
                .map(Temperature::from_celsius)
                .into_iter()
                .for_each(|die| chips.device(1).set_die_temperature(die)),
            ReleaseGpio | ReleaseOne => chips.device(2).inject(Defect::OpenGpio { gpio: 1 }),
            FindOpenWire => chips.device(1).inject(Defect::OpenWire { wire: 4 }),
            ReadRegister => drop(call!(monitor.measure_cells())),
            I2cRead => eeprom.load(8, &RECORD),
            _ => {}
        }
        if op == ClearHeat {
            call!(monitor.measure_status()).unwrap();
            call!(monitor.restore()).unwrap();
        }
        Self { chips, monitor, eeprom, old, bleeding }
    }
}

impl<P: Extras> Rig for Stack<P> {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::Spi(self.chips.link().clone()), self.chips.clock())
    }

    fn cases(&self) -> u64 {
        if self.devices() > 3 { 20 } else { 150 }
    }

    fn devices(&self) -> usize {
        self.chips.devices().count()
    }

    /// A CH341A cuts a transfer after 31 bytes.
    fn suits(&self, _: Op, adapter: Adapter) -> bool {
        adapter != Adapter::Ch341a || self.devices() <= 3
    }

    fn faults(&self) -> Vec<Fault> {
        // In the command, in the first block, and in the second block's PEC.
        let mut faults = common_faults(&[13, 45, 150]);
        faults.extend([Fault::LostFrom { device: 1 }, Fault::Reset { device: 1 }]);
        faults
    }

    fn absorbs(&self, op: Op, fault: Fault) -> bool {
        let repeats_a_conversion =
            !matches!(op, Poll | SplitCells | SplitInPlace | SplitGpios | SplitStatus);
        repeats_a_conversion
            && !upsets(fault)
            && !matches!(fault, Fault::ErrorBefore | Fault::ErrorAfter)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        if self.attempt(op, judge).await == Some(false) {
            assert!(judge.is_upset(), "the chips are not as the call claims");
            assert!(call!(self.monitor.check_config()).is_err(), "the reset went unnoticed");
            judge.report();
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        let (chips, monitor) = (self.chips.clone(), &mut self.monitor);
        call!(monitor.keep_alive()).unwrap();
        let allowed = |cell: &usize| [1, 25, 2, 35, 53].contains(cell);
        assert!(chips.bleeding_cells().iter().all(allowed), "a test setting is left");
        for (index, device) in chips.devices().enumerate() {
            assert!(!device.is_muted() || op == Mute || monitor.needs_restore().contains(index));
        }
        if op == HotStatus && !judge.is_upset() {
            call!(monitor.measure_status()).unwrap();
            assert_eq!(monitor.thermal_shutdowns().iter().collect::<Vec<_>>(), [1]);
        } else if !judge.is_upset() && !judge.is_lossy() {
            call!(monitor.check_config()).unwrap();
        }

        call!(monitor.restore()).unwrap();
        assert_eq!(chips.bleeding_cells(), []);
        if !judge.is_upset() && !matches!(op, HotStatus | ClearHeat) {
            call!(monitor.balance([2])).unwrap();
            call!(monitor.stop_balancing()).unwrap();
        }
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

fn sweep<P: Extras>(variant: Variant, rules: ResetRules, devices: usize, ops: &[Op]) {
    harness::sweep(ops, IS_ASYNC, async |op, _| Stack::<P>::new(variant, rules, devices, op).await);
}

fn sweep_adbms1818(devices: usize) {
    // The two flavours share their source, so each takes one reading of the reset rules.
    let rules = if IS_ASYNC { ResetRules::Ltc6813 } else { ResetRules::Adbms1818 };
    let checks = Check::ALL.iter().filter(|&&check| check != Check::GpioWires);
    let ops = [EVERY_PART, LARGER_PARTS, &checks.copied().map(Check).collect::<Vec<_>>()].concat();
    sweep::<part::Adbms1818>(Variant::Adbms1818, rules, devices, &ops);
}

#[test]
fn three_devices() {
    sweep_adbms1818(3);
}

#[test]
fn twelve_devices() {
    sweep_adbms1818(12);
}

#[test]
fn ltc6804_which_cannot_be_polled() {
    sweep::<part::Ltc6804>(Variant::Ltc6804_1, ResetRules::Ltc6804, 3, EVERY_PART);
}

#[test]
fn addressed_ltc6811() {
    sweep::<part::Ltc6811Addressed>(Variant::Ltc6811_2, ResetRules::Ltc6804, 3, EVERY_PART);
}
