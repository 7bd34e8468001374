//! Each call, and what must be true when it succeeds.

use super::*;

/// A reset just after the status is cleared leaves the very signs of a thermal shutdown.
fn is_unsure(verdict: &Verdict, judge: &Judge) -> bool {
    matches!(verdict, Verdict::Unreadable(_))
        || judge.is_upset() && verdict.to_string() == "FAIL: the die overheated"
}

fn limits<P: Part>() -> Limits<P> {
    Limits::new().with_pin_capacitance(bms_core::Capacitance::from_nanofarads(10)).unwrap()
}

/// What only some parts can do.
pub(super) trait Extras: Part {
    async fn run(_: &mut Stack<Self>, op: Op, _: &Judge) -> bool {
        panic!("{} lacks {op:?}", Self::NAME)
    }
}

impl Extras for part::Ltc6804 {}
impl Extras for part::Ltc6811Addressed {}

impl Extras for part::Adbms1818 {
    async fn run(stack: &mut Stack<Self>, op: Op, judge: &Judge) -> bool {
        let (chips, monitor) = (&stack.chips, &mut stack.monitor);
        let devices = chips.devices().count();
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
            Poll => {
                // An answer of "done" has no checksum, so the read must not rely on it.
                if judge.ok(call!(monitor.start_cells())).is_some()
                    && judge.ok(call!(monitor.is_done())).is_some()
                    && let Some(cells) = judge.ok(call!(monitor.read_cells()))
                {
                    stack.judge_cells(&cells, judge);
                }
                true
            }
            Mute => {
                judge.ok(call!(monitor.set_muted(true))).is_none()
                    || chips.devices().all(|device| device.is_muted())
            }
            Duties => {
                let written = judge.ok(call!(
                    monitor.set_duties(&vec![Duty::from_percent(20).unwrap(); 18 * devices])
                ));
                written.is_none()
                    || chips.devices().all(|device| device.register(Group::Pwm) == [0x33; 6])
            }
            WriteRegister => {
                let written = judge.ok(call!(monitor.write_register(&vec![
                    Pwm::new().with_pwm1(
                        Bits::from_bits(2)
                    );
                    devices
                ])));
                written.is_none()
                    || chips.devices().all(|device| device.register(Group::Pwm)[0] == 0xF2)
            }
            Diagnose => {
                if let Some(report) = judge.ok(call!(monitor.diagnose(&limits()))) {
                    for (_, _, verdict) in report.problems() {
                        assert!(is_unsure(&verdict, judge), "{verdict}");
                        judge.report();
                    }
                }
                true
            }
            _ => {
                let mut pins = vec![SPin::OFF; 18 * devices];
                (pins[2], pins[53]) = (SPin::ON, SPin::ON);
                judge.ok(call!(monitor.set_s_pins(&pins))).is_none()
                    || chips.bleeding_cells() == [2, 53]
                    || judge.excuses(RepeatedFrameLost)
            }
        }
    }
}

impl<P: Extras> Stack<P> {
    fn judge_cells(&self, cells: &Cells<N>, judge: &Judge) {
        assert_eq!(cells.count(), self.devices() * usize::from(P::CELLS));
        cells
            .iter()
            .zip(self.chips.pack().cells())
            .for_each(|(cell, truth)| judge.reading(cell, truth.voltage()));
    }

    /// Whether the third device has this code for its upper limit, and the others that one.
    fn has_limits(&self, third: u16, others: u16) -> bool {
        self.chips.devices().enumerate().all(|(index, device)| {
            let [_, _, low, high, ..] = device.register(Group::ConfigA);
            u16::from_le_bytes([low, high]) >> 4 == if index == 2 { third } else { others }
        })
    }

    /// `None` if the call failed, or else whether the chips are as it claims.
    pub(super) async fn attempt(&mut self, op: Op, judge: &Judge) -> Option<bool> {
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
                // Balancing ends when a device does not confirm the unmuting.
                let has_ended = judge.is_lossy() && !self.monitor.needs_restore().is_empty();
                return Some(has_ended || chips.bleeding_cells() == self.bleeding);
            }
            CellsInPlace | SplitInPlace => {
                let mut cells = self.old.clone();
                if op == CellsInPlace {
                    judge.ok(call!(monitor.measure_cells_in_place(&mut cells)));
                } else {
                    judge.ok(call!(monitor.start_cells()))?;

                    judge.ok(call!(monitor.read_cells_in_place(&mut cells)));
                }
                self.judge_cells(&cells, judge);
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
                return Some(self.has_limits(2_500, 2_500) && chips.bleeding_cells().is_empty());
            }
            InitEach => {
                judge.ok(call!(monitor.init_each(|device| config(if device == 2 {
                    4_000
                } else {
                    4_200
                }))))?;
                return Some(self.has_limits(2_500, 2_625));
            }
            CheckConfig | KeepAlive | Wait | Send => {
                judge.ok(match op {
                    CheckConfig => call!(monitor.check_config()),
                    KeepAlive => call!(monitor.keep_alive()),
                    Wait => call!(monitor.wait(Duration::from_millis(2_500))),
                    _ => call!(monitor.send(Command::CLRAUX)),
                })?;
                return Some(
                    self.has_limits(2_625, 2_625) && chips.bleeding_cells() == self.bleeding,
                );
            }
            ClearHeat => {
                judge.ok(call!(monitor.clear_thermal_shutdown()))?;
                assert!(monitor.thermal_shutdowns().is_empty());
            }
            ReleaseOne => {
                judge.ok(call!(monitor.set_device_gpios(2, &[(Gpio::G1, PinState::High)])))?;
                return Some([1, 2].map(|device| chips.device(device).pull_downs()) == [1, 0]);
            }
            Restore | Stop => {
                judge.ok(if op == Stop {
                    call!(monitor.stop_balancing())
                } else {
                    call!(monitor.restore())
                })?;
                judge.switched_off(chips.bleeding_cells().is_empty());
                return Some(self.has_limits(2_625, 2_625));
            }
            SetConfig => {
                judge.ok(call!(monitor.set_config(2, config(4_000))))?;
                return Some(
                    self.has_limits(2_500, 2_625) && chips.bleeding_cells() == self.bleeding,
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
            Probe | Count => {
                let found = judge.ok(if op == Count {
                    call!(monitor.count_devices())
                } else {
                    call!(monitor.probe()).map(|found| found.count())
                })?;
                // Those that do not answer are left out.
                if found < self.devices() && judge.is_lossy() {
                    judge.report();
                    return None;
                }
                return Some(found == self.devices());
            }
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
                let limits = limits().with_discharge_drop(mv(50)).unwrap();
                for (device, verdict) in
                    judge.ok(call!(monitor.check(check, &limits)))?.iter().enumerate()
                {
                    let passed = if is_unsure(verdict, judge) {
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
                // Balancing ends on a device that goes unheard.
                let left = chips.bleeding_cells();
                return Some(
                    left == self.bleeding
                        || judge.is_lossy() && left.iter().all(|cell| self.bleeding.contains(cell)),
                );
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
                assert!(read == RECORD || judge.excuses(RepeatedFrameLost), "{read:?}");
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
