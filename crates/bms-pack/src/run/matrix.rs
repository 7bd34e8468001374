//! The switch matrix on its two expanders.

use core::time::Duration;

use bms_core::OutOfRange;

use super::{DelayNs, I2c, flavour};
use crate::active::{Action, MatrixError, Pattern, PinMap};
use crate::within;

// The expanders' pairs of registers. A direction of 1 is an input.
const LEVELS: u8 = 0x00;
const LATCH: u8 = 0x02;
const INVERSION: u8 = 0x04;
const DIRECTION: u8 = 0x06;

/// A delay can be short by one tick of a 32,768 Hz timer.
const TICK_US: u32 = 31;

/// Drives the switches of [active balancing](crate::active), always breaking before it makes.
///
/// Each change turns the converter off, waits, opens all, reads that back, waits, closes, reads back,
/// waits, and turns the converter on. Any error opens everything that can still be reached.
///
/// The I2C bus has no checksum, and one wrong bit in a latch would close a wrong tap. So a pin is an
/// output only while its switch is to be closed, and a latch is read back before that. No single
/// corrupted bit, and no reset of an expander, can then make a short. Either can still open a switch
/// under the converter's current.
#[derive(Clone, Debug)]
pub struct Matrix {
    pins: PinMap,
    dead_time_us: u32,
    /// `None` while a change is under way, and after one that failed or was dropped.
    action: Option<Action>,
}

#[flavour]
impl Matrix {
    /// Does no I/O. Call [`open`](Self::open) as early as you can, as an earlier run may have left a
    /// converter on.
    pub const fn new(pins: PinMap) -> Self {
        Self { pins, dead_time_us: 1_000, action: None }
    }

    /// How long a switch takes to open or close, and a converter to stop: up to 100 ms. It depends on the
    /// board's gate drivers. The default is 1 ms.
    pub fn with_dead_time(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        let time =
            within!("the dead time", time, Duration::from_micros(1), Duration::from_millis(100));
        Ok(Self { dead_time_us: time.subsec_nanos().div_ceil(1_000), ..self })
    }

    /// What the pins were last seen to do. `None` if that is not known.
    pub const fn action(&self) -> Option<Action> {
        self.action
    }

    /// Turns the converters off, opens every switch, and sees that at the pins. An expander that fails
    /// does not keep the other from opening.
    pub async fn open<I: I2c>(
        &mut self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
    ) -> Result<(), MatrixError<I::Error>> {
        self.action = None;
        // The second try is for a fault that passes.
        if self.try_opening(i2c, delay, false).await.is_err() {
            self.try_opening(i2c, delay, true).await?;
        }
        self.action = Some(Action::Rest);
        Ok(())
    }

    /// Goes through all open to `action`. If the future is dropped, the matrix is somewhere on that way,
    /// and safe, until the next call.
    pub async fn set<I: I2c>(
        &mut self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        action: Action,
    ) -> Result<(), MatrixError<I::Error>> {
        self.open(i2c, delay).await?;
        let pattern = self.pins.pattern(action).ok_or(MatrixError::NoPackConverter)?;
        if action == Action::Rest {
            return Ok(());
        }
        self.action = None;
        let closed = self.close(i2c, delay, pattern).await;
        self.conclude(i2c, delay, action, closed).await
    }

    /// Reads the pins, and opens everything unless they are as they were set.
    pub async fn verify<I: I2c>(
        &mut self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
    ) -> Result<Action, MatrixError<I::Error>> {
        let Some(action) = self.action.take() else {
            return self.open(i2c, delay).await.map(|()| Action::Rest);
        };
        let Pattern { switches, enable } = self.pins.pattern(action).unwrap_or_default();
        let seen = self.expect_levels(i2c, switches | enable).await;
        self.conclude(i2c, delay, action, seen).await.map(|()| action)
    }

    async fn conclude<I: I2c>(
        &mut self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        action: Action,
        outcome: Result<(), MatrixError<I::Error>>,
    ) -> Result<(), MatrixError<I::Error>> {
        match outcome {
            Ok(()) => self.action = Some(action),
            // The first error says more, and `action` tells whether this has worked.
            Err(_) => _ = self.open(i2c, delay).await,
        }
        outcome
    }

    async fn close<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        Pattern { switches, enable }: Pattern,
    ) -> Result<(), MatrixError<I::Error>> {
        for chip in 0..2 {
            self.write(i2c, chip, LATCH, (switches | enable) ^ self.pins.active_low).await?;
        }
        for (outputs, new) in [(switches, switches), (switches | enable, enable)] {
            for chip in (0..2).filter(|&chip| half(chip, new) != 0) {
                self.write(i2c, chip, DIRECTION, !outputs).await?;
            }
            delay.delay_us(self.dead_time_us + TICK_US).await;
            self.expect_levels(i2c, outputs).await?;
        }
        Ok(())
    }

    /// Only the last try opens switches under a converter that it could not turn off.
    async fn try_opening<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        is_last: bool,
    ) -> Result<(), MatrixError<I::Error>> {
        let (mut outcome, enables) = (Ok(()), self.pins.enables());
        for chip in (0..2).filter(|&chip| half(chip, enables) != 0) {
            outcome = outcome.and(self.release(i2c, chip, enables).await);
        }
        if outcome.is_err() && !is_last {
            return outcome;
        }
        delay.delay_us(self.dead_time_us + TICK_US).await;
        for chip in 0..2 {
            outcome = outcome.and(self.write(i2c, chip, DIRECTION, u32::MAX).await);
        }
        delay.delay_us(self.dead_time_us + TICK_US).await;
        outcome?;
        for chip in 0..2 {
            self.clear_latch(i2c, chip).await?;
            if self.read(i2c, chip, INVERSION).await? != 0 {
                self.write(i2c, chip, INVERSION, 0).await?;
            }
        }
        self.expect_levels(i2c, 0).await
    }

    /// Makes `pins` inputs, and leaves the others.
    async fn release<I: I2c>(
        &self,
        i2c: &mut I,
        chip: usize,
        pins: u32,
    ) -> Result<(), MatrixError<I::Error>> {
        // One wrong answer must not make outputs of pins whose latches are still at 1.
        let inputs = self.read(i2c, chip, DIRECTION).await?;
        if self.read(i2c, chip, DIRECTION).await? != inputs {
            return Err(MatrixError::NotVerified {
                address: self.pins.addresses[chip % 2],
                register: DIRECTION,
            });
        }
        self.write(i2c, chip, DIRECTION, inputs | pins).await
    }

    /// The latches start at 1, and a write to one that strays to the direction makes outputs of its
    /// zeros. So they are cleared a pin at a time, where that can close one switch at most.
    async fn clear_latch<I: I2c>(
        &self,
        i2c: &mut I,
        chip: usize,
    ) -> Result<(), MatrixError<I::Error>> {
        let idle = self.pins.active_low;
        let mut active =
            u32::from(half(chip, self.read(i2c, chip, LATCH).await? ^ idle)) << (16 * (chip % 2));
        while active != 0 {
            active &= active - 1;
            self.write(i2c, chip, LATCH, active ^ idle).await?;
        }
        Ok(())
    }

    async fn expect_levels<I: I2c>(
        &self,
        i2c: &mut I,
        active: u32,
    ) -> Result<(), MatrixError<I::Error>> {
        let levels = self.read(i2c, 0, LEVELS).await? | self.read(i2c, 1, LEVELS).await?;
        match (levels ^ self.pins.active_low ^ active) & self.pins.used {
            0 => Ok(()),
            pins => Err(MatrixError::Pins { pins }),
        }
    }

    /// The chip's half of a word for all 32 pins.
    async fn read<I: I2c>(
        &self,
        i2c: &mut I,
        chip: usize,
        register: u8,
    ) -> Result<u32, MatrixError<I::Error>> {
        let (address, mut bytes) = (self.pins.addresses[chip % 2], [0; 2]);
        i2c.write_read(address, &[register], &mut bytes)
            .await
            .map_err(|error| MatrixError::Bus { address, error })?;
        Ok(u32::from(u16::from_le_bytes(bytes)) << (16 * (chip % 2)))
    }

    /// Writes the chip's half of `word`, and reads it back.
    async fn write<I: I2c>(
        &self,
        i2c: &mut I,
        chip: usize,
        register: u8,
        word: u32,
    ) -> Result<(), MatrixError<I::Error>> {
        let (address, [low, high]) =
            (self.pins.addresses[chip % 2], half(chip, word).to_le_bytes());
        i2c.write(address, &[register, low, high])
            .await
            .map_err(|error| MatrixError::Bus { address, error })?;
        let is_taken = half(chip, self.read(i2c, chip, register).await? ^ word) == 0;
        is_taken.then_some(()).ok_or(MatrixError::NotVerified { address, register })
    }
}

const fn half(chip: usize, word: u32) -> u16 {
    (word >> (16 * (chip % 2))) as u16
}
