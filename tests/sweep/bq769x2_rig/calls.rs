//! Each call, and what must be true when it succeeds.

use super::*;

/// The calls that only SPI has.
pub(super) trait Extras: Link + Sized {
    async fn run(_: &mut Bq769x2<Self, Delay>, op: Op) -> Result<(), bq769x2::Error<Self::Error>> {
        panic!("I2C lacks {op:?}")
    }
}

impl Extras for OverI2c<bms_sim::i2c::I2c> {}

impl Extras for OverSpi<bms_sim::isospi::Spi> {
    async fn run(
        monitor: &mut Bq769x2<Self, Delay>,
        op: Op,
    ) -> Result<(), bq769x2::Error<Self::Error>> {
        match op {
            RaiseMiso => call!(monitor.raise_miso(None)),
            _ => call!(monitor.stop_oscillator()),
        }
    }
}

impl<L: Extras> Bench<L> {
    /// Whether an operation that changes something did as it said.
    pub(super) async fn change(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (board, monitor) = (&self.board, &mut self.monitor);
        let threshold = || board.memory(0x9278, 1)[0];
        let burn = OtpConfirmation::this_cannot_be_undone();
        let keys = Keys { unseal: [0x1234, 0x5678], full_access: [0x2345, 0x6789] };
        Some(match op {
            InitCompiled => {
                let compiled = config(4_100).compile(monitor.circuit()).unwrap();
                judge.ok(call!(monitor.init_compiled(&compiled))).map(|_| threshold() == 81)?
            }
            Init => judge.ok(call!(monitor.init(config(4_100)))).map(|_| threshold() == 81)?,
            InitWith => {
                judge.ok(call!(monitor.init_with(config(4_100), &[CC3_SAMPLES.to(9).unwrap()])))?;
                (threshold(), board.memory(0x9307, 1)[0]) == (81, 9)
            }
            RaiseMiso | StopOscillator => {
                judge.ok(L::run(monitor, op).await).map(|()| gates(board) == Fets::ON)?
            }
            CalibrateOver => judge.ok(call!(monitor.calibrate_overvoltage()))? == 3_630,
            SetFets => {
                self.allowed = Fets::DISCHARGE;
                judge
                    .ok(call!(monitor.set_fets(Fets::DISCHARGE)))
                    .map(|()| gates(board) == Fets::DISCHARGE)?
            }
            SendPair => {
                judge.ok(call!(monitor.send_pair(Command::DeepSleep, Command::DeepSleep)))?;
                // Nothing shows whether a raw command arrived. It must do no other harm.
                threshold() == 83
            }
            SetConfig => {
                judge.ok(call!(monitor.set_config(config(4_100))))?;
                threshold() == 81 && gates(board) == Fets::ON
            }
            WriteSettings => {
                let settings = [CELL_1_GAIN.to(12_121).unwrap(), CC3_SAMPLES.to(9).unwrap()];
                judge.ok(call!(monitor.write_settings(&settings)))?;
                (board.memory(0x9180, 4), board.memory(0x9307, 1)[0]) == (vec![0x59, 0x2F, 0, 0], 9)
            }
            Restore => judge.ok(call!(monitor.restore())).map(|()| threshold() == 83)?,
            SetInterface => {
                let crc = !self.has_crc;
                let other = if self.on_spi {
                    Interface::Spi { crc }
                } else {
                    Interface::I2c { address: 9, crc }
                };
                judge
                    .ok(call!(monitor.set_interface(other)))
                    .map(|()| board.interface().has_crc() == crc)?
            }
            ResetCharge => judge
                .ok(call!(monitor.reset_accumulated()))
                .map(|()| board.accumulated_charge().0 == 0)?,
            Calibrate => judge.ok(call!(monitor.calibrate_undervoltage()))? == 3_630,
            TurnOn => {
                judge.ok(call!(monitor.set_charge_fet(true))).map(|()| gates(board) == Fets::ON)?
            }
            TurnOff => {
                self.allowed = Fets::CHARGE;
                judge
                    .ok(call!(monitor.set_discharge_fet(false)))
                    .map(|()| gates(board) == Fets::CHARGE)?
            }
            Permit => {
                self.allowed = Fets::CHARGE;
                judge
                    .ok(call!(monitor.permit_fets(Fets::CHARGE)))
                    .map(|()| board.fet_blocks() == 0x03 || judge.excuses(StrayWrite))?
            }
            Balance => judge
                .ok(call!(monitor.balance([2, 3])))
                .map(|()| board.bleeding_cells() == [2, 3])?,
            BalanceAbove => {
                judge.ok(call!(monitor.balance_above(mv(3_625))))?;
                board.clock().advance(ms(1_000));
                board.bleeding_cells() == [3]
            }
            Stop => judge
                .ok(call!(monitor.stop_balancing()))
                .map(|()| board.bleeding_cells().is_empty())?,
            Sleep => {
                judge.ok(call!(monitor.set_sleep(true))).map(|()| board.word(0x12) & 4 != 0)?
            }
            DeepSleep => {
                judge.ok(call!(monitor.deep_sleep())).map(|()| board.mode() == Mode::DeepSleep)?
            }
            Wake => judge.ok(call!(monitor.wake())).map(|()| gates(board) == Fets::ON)?,
            ShutDown => {
                judge.ok(call!(monitor.shut_down())).map(|()| board.mode() == Mode::Shutdown)?
            }
            Reset => judge.ok(call!(monitor.reset())).map(|()| threshold() == 86)?,
            Seal => judge
                .ok(call!(monitor.seal()))
                .map(|()| board.security() == sim::Security::Sealed)?,
            Unseal => {
                judge.ok(call!(monitor.unseal(Keys::DEFAULT, Security::FullAccess)))?;
                board.security() == sim::Security::FullAccess
            }
            SetKeys => judge
                .ok(call!(monitor.set_keys(keys)))
                .map(|()| board.memory(0x925D, 2) == [0x89, 0x67])?,
            CheckOtp => {
                let checked = call!(monitor.check_otp());
                let is_told = matches!(checked, Err(bq769x2::Error::StrayBurn));
                judge.ok(checked);
                board.otp_writes() == u32::from(is_told)
            }
            WriteOtp => judge
                .ok(call!(monitor.write_otp(burn)))
                .map(|()| board.otp_memory(0x9278, 1) == [83])?,
            WriteRegister => {
                judge.ok(call!(monitor.write_register(ALARM_ENABLE, 0x8082.into())))?;
                board.word(0x66) == 0x8082
            }
            Send => {
                judge.ok(call!(monitor.send(Command::PfEnable)))?;
                board.manufacturing_status() == 0x10
                    || judge.excuses(StrayWrite)
                    || judge.excuses(UnconfirmedRawWrite)
            }
            Order => {
                judge.ok(call!(monitor.order(SET_MANU_DATA, [7; 32])))?;
                judge.ok(call!(monitor.query(MANU_DATA)))? == [7; 32]
                    || judge.excuses(UnconfirmedRawWrite)
            }
            _ => return self.look(op, judge).await,
        })
    }

    /// Whether an operation that only reads told the truth.
    async fn look(&mut self, op: Op, judge: &Judge) -> Option<bool> {
        let (board, monitor) = (&self.board, &mut self.monitor);
        let is_load = |current: Current| (current - LOAD).abs() <= Current::from_milliamps(10);
        Some(match op {
            Probe => judge.ok(call!(monitor.probe()))?.has_crc() == self.has_crc,
            Attach | AttachSealed => {
                let applied = match op {
                    Attach => call!(monitor.attach()),
                    _ => call!(monitor.attach_sealed(config(4_200), &[])),
                };
                judge.ok(applied)?.overvoltage()?.threshold().as_microvolts() == 4_199_800
            }
            Check => {
                judge.ok(call!(monitor.check_config())).map(|()| board.memory(0x9278, 1) == [83])?
            }
            Cells | ReadCells => {
                let cells = judge.ok(if op == Cells {
                    call!(monitor.measure_cells())
                } else {
                    call!(monitor.read_cells())
                })?;
                cells
                    .iter()
                    .enumerate()
                    .for_each(|(index, cell)| judge.measurement(cell, cell_voltage(index)));
                true
            }
            Terminals => {
                judge.ok(judge.ok(call!(monitor.measure_voltages()))?.stack)? == mv(14_460)
            }
            Voltages => judge.ok(judge.ok(call!(monitor.measure_pack_voltage()))?)? == mv(14_460),
            Temperatures => {
                let sensor = judge.ok(judge.ok(call!(monitor.measure_temperatures()))?.get(0))?;
                sensor == Temperature::from_centicelsius(2_505)
            }
            Cc2 => is_load(judge.ok(judge.ok(call!(monitor.measure_current()))?)?),
            Currents => is_load(judge.ok(judge.ok(call!(monitor.measure_currents()))?.cc1)?),
            Pairs => {
                let pairs = judge.ok(judge.ok(call!(monitor.measure_pairs()))?)?;
                pairs.iter().enumerate().all(|(index, pair)| {
                    pair.is_ok_and(|(cell, current)| {
                        (cell - cell_voltage(index)).abs() < mv(1) && is_load(current)
                    })
                })
            }
            Accumulated => {
                judge.ok(judge.ok(call!(monitor.read_accumulated()))?)?.charge()
                    == Charge::from_amp_hours(-1)
            }
            Sample => {
                let sample = judge.ok(call!(monitor.sample(1)))?;
                // 2 mV over 7.5684 µV, times 64 samples.
                let offset = Calibration::new().with_current_offset(&sample).unwrap();
                format!("{offset:?}") == "[0x91c8 := -16913]"
            }
            SensePins => {
                let [mut srp, mut srn] =
                    [SenseInput::Positive, SenseInput::Negative].map(|pin| board.sense_pin(pin));
                let step = Voltage::from_microvolts(3_297);
                judge.ok(call!(monitor.test_sense_path(&mut srp, &mut srn, step)))?
                    == SensePath::Healthy
            }
            ReadFets => judge.ok(call!(monitor.read_fets()))? == gates(board),
            Status | ReadStatus => {
                let faults = judge.ok(if op == Status {
                    call!(monitor.read_faults())
                } else {
                    call!(monitor.read_status()).map(|status| status.faults())
                })?;
                faults == OVERVOLTAGE || faults.is_empty() && board.register(0x03) == 0
            }
            Recover => {
                judge.ok(call!(monitor.recover(Protection::Overvoltage)))?
                    && board.register(0x03) == 0
            }
            Snapshot => {
                judge.ok(judge.ok(call!(monitor.read_overvoltage_snapshot()))?)?.get(0)
                    == Ok(mv(4_300))
            }
            LowSnapshot => {
                judge.ok(judge.ok(call!(monitor.read_undervoltage_snapshot()))?)?.get(0)
                    == Ok(mv(2_600))
            }
            Alert | AwaitAlert | TakeAlarms => {
                let mut alert = board.alert_pin();
                let alarms = match op {
                    Alert => call!(monitor.poll_alert(&mut alert, ms(5))),
                    AwaitAlert => {
                        call_or_async!(monitor.take_alarms(), monitor.wait_for_alert(&mut alert))
                    }
                    _ => call!(monitor.take_alarms()),
                };
                // On SPI one bit turns a read into a write.
                judge.ok(alarms)?.into_bits() == 0x4000 || self.on_spi && judge.excuses(StrayWrite)
            }
            ReadSecurity => judge.ok(call!(monitor.read_security()))? == Security::FullAccess,
            ReadNumber => {
                judge.ok(call!(monitor.read_number(COV_THRESHOLD.untyped())))?
                    == Number::Integer(83)
            }
            ReadBalancing => {
                judge.ok(call!(monitor.read_balancing()))?.cells().eq(board.bleeding_cells())
            }
            BalancingTime => judge.ok(call!(monitor.read_balancing_time(2)))? == Duration::ZERO,
            Identity => judge.ok(call!(monitor.read_identity()))?.firmware.build == 0x39,
            Signatures => judge.ok(call!(monitor.read_signatures()))?.instructions == 0x1234,
            Diagnose => {
                judge.ok(call!(monitor.diagnose()))?.passed() || judge.excuses(FlippedMeasurement)
            }
            ReadRegister => {
                judge.ok(call!(monitor.read_register(BATTERY_STATUS)))?.sec()
                    == Security::FullAccess
            }
            Query => judge.ok(call!(monitor.query(DASTATUS5)))?.max_cell == 3_630,
            ReadSetting => judge.ok(call!(monitor.read_setting(COV_THRESHOLD)))? == 83,
            _ => unreachable!(),
        })
    }
}
