//! Raw samples for calibration, and the test of the sense path.

use bms_core::ti::Target;
use bms_core::{OutOfRange, Stepped, Voltage};
use embedded_hal::digital::OutputPin;

use super::update::{Purpose, Update};
use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::sealed::Decode;
use crate::commands::*;
use crate::memory::*;
use crate::registers::Security;
use crate::units::shunt_voltage;
use crate::{ConfigError, Error, Sample, SensePath};

/// The value of a Threshold Override that is not in use.
const NO_OVERRIDE: u16 = 0xFFFF;

/// Lets a test pin go when the call ends in any way.
struct Lifted<'a, P: OutputPin>(&'a mut P);

impl<P: OutputPin> Drop for Lifted<'_, P> {
    fn drop(&mut self) {
        // The usual path has done this already, and reported a failure.
        _ = self.0.set_low();
    }
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Waits half a second for the stimulus to reach every converter, and averages `readings` loops
    /// of about 60 ms. The chip is kept awake meanwhile. It needs UNSEALED.
    ///
    /// Hold the stimulus steady, and hand the result to a [`Calibration`](crate::Calibration).
    pub async fn sample(&mut self, readings: u8) -> Result<Sample, Error<L::Error>> {
        if readings == 0 {
            return Err(
                ConfigError::from(OutOfRange::new("the number of readings", 0_u8, 1, 255)).into()
            );
        }
        self.begin().await?;
        self.require(Security::Unsealed).await?;
        self.state.owe_scan(0);
        self.settle().await;
        let sampled = self.average(readings).await;
        let resumed = self.resume().await;
        let sample = sampled?;
        resumed?;
        Ok(sample)
    }

    /// Makes the voltage that is now on the top cell's input the overvoltage threshold, more exactly
    /// than its steps allow. It has the effects of [`set_config`](Self::set_config), and returns
    /// the value of COV Threshold Override, to be stored with the board's calibration.
    pub async fn calibrate_overvoltage(&mut self) -> Result<u16, Error<L::Error>> {
        self.calibrate(CAL_COV).await
    }

    /// The same for undervoltage.
    pub async fn calibrate_undervoltage(&mut self) -> Result<u16, Error<L::Error>> {
        self.calibrate(CAL_CUV).await
    }

    /// Tests the path from the shunt to the chip, which the chip cannot do: with an open or shorted
    /// one it sees no current, and **no current protection works**.
    ///
    /// `srp` and `srn` each feed that pin through a resistor. Low must leave it floating, as with a
    /// diode or a pin that turns into an input. `expected` is the step that one makes, of 0.2 to
    /// 100 mV: its high level times the filter resistor, over both resistors.
    ///
    /// The pack's current must be steady for the 0.1 s that this takes. The chip takes the step for
    /// current, so it counts as charge and can trip a protection; on an open path it will.
    pub async fn test_sense_path(
        &mut self,
        srp: &mut impl OutputPin,
        srn: &mut impl OutputPin,
        expected: Voltage,
    ) -> Result<SensePath, Error<L::Error>> {
        let step = Voltage::from_microvolts(1);
        expected.steps_down("the expected step", step, 200..=100_000).map_err(ConfigError::from)?;
        srp.set_low().map_err(Error::pin)?;
        srn.set_low().map_err(Error::pin)?;
        let levels = self.sense_levels(srp, srn).await;
        let resumed = self.resume().await;
        let levels = levels?;
        resumed?;
        Ok(SensePath::judge(levels, expected))
    }

    async fn sense_levels(
        &mut self,
        srp: &mut impl OutputPin,
        srn: &mut impl OutputPin,
    ) -> Result<[Voltage; 4], Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        self.keep_awake().await?;
        let before = self.sense_level().await?;
        let (positive, negative) = (self.lifted_level(srp).await?, self.lifted_level(srn).await?);
        let levels = [before, positive, negative, self.sense_level().await?];
        Ok(self.fresh(is_scanned, levels).await??)
    }

    async fn lifted_level(&mut self, pin: &mut impl OutputPin) -> Result<Voltage, Error<L::Error>> {
        let lifted = Lifted(pin);
        lifted.0.set_high().map_err(Error::pin)?;
        let level = self.sense_level().await?;
        lifted.0.set_low().map_err(Error::pin)?;
        Ok(level)
    }

    /// After the filter and two whole conversions.
    async fn sense_level(&mut self) -> Result<Voltage, Error<L::Error>> {
        self.bus.wait(10_000).await;
        Ok(shunt_voltage(self.bus.query(DASTATUS5).await?.cc2_counts))
    }

    async fn calibrate(&mut self, query: Query<u16>) -> Result<u16, Error<L::Error>> {
        self.begin_update().await?;
        let mut update = Update::NEW;
        let answer = match self.enter_update(Purpose::Subcommand, &mut update).await {
            Ok(()) => self.calibrate_threshold(query.request).await,
            Err(error) => Err(error.into()),
        };
        Ok(u16::decode(&self.end_subcommand(update, answer).await?))
    }

    /// Runs CAL_COV or CAL_CUV, and returns data memory from its Threshold Override on.
    ///
    /// A real chip stores the result there, but leaves its old transfer buffer as the answer (TI E2E
    /// thread 1010048).
    async fn calibrate_threshold(&mut self, request: Request) -> Result<[u8; 32], Error<L::Error>> {
        let address = match request.code == CAL_COV.code() {
            true => COV_THRESHOLD_OVERRIDE.address(),
            false => CUV_THRESHOLD_OVERRIDE.address(),
        };
        self.bus.run(request).await?;
        let stored = self.bus.request(Request::memory(address)).await?;
        if u16::decode(&stored) == NO_OVERRIDE {
            return Err(Error::NotVerified { target: Target::Subcommand(request.code) });
        }
        self.state.image.store(address, &stored[..2]);
        Ok(stored)
    }

    async fn average(&mut self, readings: u8) -> Result<Sample, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        self.keep_awake().await?;
        // The current, three terminals, 16 cells and nine pins. 255 counts of 24 bits fit.
        let (mut sums, mut counter) = ([0_i32; 29], self.bus.query(READ_CAL1).await?.counter);
        for _ in 0..readings {
            let counts = self.next_counts(counter).await?;
            let cells = self.read_pairs().await?.map(|pair| pair.voltage);
            let (low, high) = (self.bus.query(DASTATUS6).await?, self.bus.query(DASTATUS7).await?);
            let terminals =
                [counts.pack, counts.stack, counts.load].map(|count| i32::from(count) << 8);
            let all = [counts.current].into_iter().chain(terminals).chain(cells);
            let all = all.chain(low.pin_counts).chain(high);
            sums.iter_mut().zip(all).for_each(|(sum, count)| *sum = sum.saturating_add(count));
            counter = counts.counter;
        }
        self.fresh(is_scanned, ()).await??;
        let temperatures = self.measure_temperatures().await?;

        let mean = |index: usize| {
            sums.get(index).and_then(|sum| sum.checked_div(readings.into())).unwrap_or(0)
        };
        let image = &self.state.image;
        Ok(Sample {
            current: mean(0),
            terminals: core::array::from_fn(|index| mean(1 + index)),
            cells: core::array::from_fn(|index| mean(4 + index)),
            pins: core::array::from_fn(|index| mean(20 + index)),
            temperatures,
            offsets: core::array::from_fn(|index| image.get(INTERNAL_TEMP_OFFSET.nth(index))),
            offset_samples: image.get(COULOMB_COUNTER_OFFSET_SAMPLES),
            wired: self.circuit.inputs(),
            shunt: self.circuit.shunt,
        })
    }

    /// The slowest loop takes half a second.
    async fn next_counts(&mut self, counter: u16) -> Result<CalibrationCounts, Error<L::Error>> {
        for _ in 0..50 {
            self.bus.wait(20_000).await;
            let counts = self.bus.query(READ_CAL1).await?;
            if counts.counter != counter {
                return Ok(counts);
            }
        }
        self.is_measuring().await?;
        Err(Error::Timeout { target: Target::Subcommand(READ_CAL1.code()) })
    }
}
