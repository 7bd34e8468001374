//! The driver's type and what every call shares.

use core::fmt;
use core::time::Duration;

use bms_core::Fets;
use bms_core::ti::Target;

use super::transport::Transport;
use super::{DelayNs, I2c, flavour};
use crate::commands::Command;
use crate::compact_error::{Cause, Compact};
use crate::registers::{BATTERY_STATUS, BatteryStatus, Security};
use crate::state::{Source, State};
use crate::timing::{Mode, Timing};
use crate::{Circuit, Error, Interface, LinkStats, Protections, units};

/// A start takes 10 ms.
const START_POLLS: u32 = 10;
const START_POLL_US: u32 = 10_000;
/// The watchdog's alert comes after half a second at the soonest.
pub(super) const FEED: Duration = Duration::from_millis(400);

/// A BQ76905 or BQ76907.
///
/// The chip measures and protects by itself. A `measure_` method waits, by the
/// [timing](crate::timing) of the loop and a tenth more, for a conversion that began after the call
/// did. A `read_` method takes the latest result at once. The driver keeps a copy of data memory,
/// from which [`restore`](Self::restore) puts it back after a reset.
///
/// # Failure and cancellation
///
/// When a call fails, or an async call's future is dropped, the driver takes the safe side: at once
/// if it can, and otherwise first thing in each later call, until it succeeds.
///
/// | Interrupted | What follows |
/// |---|---|
/// | switching FETs, their PWM, or a recovery | the FETs concerned are **held off**, and both if the chip cannot be read |
/// | a change of balancing | **balancing ends** |
/// | a change of settings | CONFIG_UPDATE is left with the **FETs off**. After a cancellation the new settings are written; after an error, calls give [`Error::ConfigLost`] until `restore` |
/// | a shutdown or reset | calls give [`Error::ConfigLost`] until `restore` |
/// | the search for an open wire | SLEEP is as before |
/// | a change of mode, security, REGOUT or the timer | it has happened or not |
/// | anything else | nothing; no alarm is lost |
#[repr(C)]
pub struct Bq76907<I2C, D> {
    pub(super) bus: Transport<I2C, D>,
    pub(super) circuit: Circuit,
    pub(super) state: State,
}

impl<I2C, D> Bq76907<I2C, D> {
    /// Does no I/O. `i2c` must run at 400 kHz or less, and let the chip stretch its clock.
    pub const fn new(i2c: I2C, delay: D, circuit: Circuit) -> Self {
        Self { bus: Transport::new(i2c, delay, &circuit), circuit, state: State::NEW }
    }

    /// Gives back the bus and the delay. The chip keeps its state, FETs included.
    pub fn release(self) -> (I2C, D) {
        (self.bus.i2c, self.bus.delay)
    }

    /// The description of the board.
    pub const fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// The protections after rounding, once [`init`](Self::init) or [`attach`](Self::attach) has run.
    /// There are none while the chip is known to have lost them, or a change is unfinished.
    pub fn protections(&self) -> Option<Protections> {
        self.state.is_sure().then(|| self.applied())
    }

    /// Whether the chip is known to have lost its settings. Most calls then fail until
    /// [`restore`](Self::restore); turning things off still works.
    pub const fn needs_restore(&self) -> bool {
        self.state.lost
    }

    /// Returns the counts of errors and retries on the bus. This does no I/O.
    pub const fn link_stats(&self) -> LinkStats {
        self.bus.stats
    }

    /// Returns the chip's DEVICE_NUMBER if it was not the expected one, and the driver went on.
    ///
    /// TI does not publish the BQ76907's number. So unless [`Circuit::with_device_number`] names one,
    /// only the number of another known part is refused.
    pub const fn unexpected_device_number(&self) -> Option<u16> {
        self.state.unexpected_device_number
    }

    pub(super) fn applied(&self) -> Protections {
        Protections::of(&self.state.image, &self.circuit, self.state.trim)
    }

    pub(super) fn timing(&self, mode: Mode) -> Timing {
        units::timing(&self.state.image, &self.circuit).in_mode(mode)
    }
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76907<I2C, D> {
    /// Waits up to 100 ms for the chip to start, and finds out whether it has a CRC. It takes only
    /// reads, so it is safe on a live pack.
    ///
    /// The first call that needs the chip does the latter by itself. **Nothing is written until it
    /// has succeeded once**, as a frame of the wrong kind is another command.
    pub async fn probe(&mut self) -> Result<Interface, Error<I2C::Error>> {
        self.await_start().await?;
        Ok(Interface { address: self.bus.framing.address, crc: self.bus.framing.crc })
    }

    pub(super) async fn await_start(&mut self) -> Result<(), Compact<I2C::Error>> {
        let mut polls = 0..START_POLLS;
        while let Err(error) = self.bus.detect().await {
            polls.next().ok_or(error)?;
            self.bus.wait(START_POLL_US).await;
        }
        self.peek().await.map(drop)
    }

    /// Reads Battery Status, and notes what it tells of a reset.
    pub(super) async fn peek(&mut self) -> Result<BatteryStatus, Compact<I2C::Error>> {
        let battery = match self.bus.get(BATTERY_STATUS).await {
            Ok(battery) => battery,
            // A reset takes the CRC and the address away.
            Err(error) => {
                self.bus.detect().await.or(Err(error))?;
                self.bus.get(BATTERY_STATUS).await?
            }
        };
        self.state.note(battery);
        Ok(battery)
    }

    /// [`peek`](Self::peek), with a reset as an error.
    pub(super) async fn battery(&mut self) -> Result<BatteryStatus, Compact<I2C::Error>> {
        let battery = self.peek().await?;
        if self.state.lost { Err(Cause::ConfigLost.into()) } else { Ok(battery) }
    }

    /// A sealed chip ignores what it forbids, and says nothing.
    pub(super) async fn require_unsealed(&mut self) -> Result<BatteryStatus, Compact<I2C::Error>> {
        let battery = self.peek().await?;
        match battery.sec() {
            Security::FullAccess => Ok(battery),
            Security::Sealed => Err(Cause::Sealed.into()),
            Security::Starting => Err(Cause::ConfigLost.into()),
        }
    }

    /// Sends `codes` until Battery Status `is_right`. They are not sent if it is already.
    pub(super) async fn drive(
        &mut self,
        codes: &[u16],
        is_right: impl Fn(BatteryStatus) -> bool,
    ) -> Result<(), Compact<I2C::Error>> {
        let (mut tries, mut polls, mut sent) = (self.bus.retries, 0..0, None::<Result<(), _>>);
        let was_lost = self.state.lost;
        while !is_right(self.peek().await?) {
            if self.state.lost && !was_lost {
                return Err(Cause::ConfigLost.into());
            } else if polls.next().is_some() {
                self.bus.wait(2_000).await;
                continue;
            }
            let target = Target::Subcommand(codes.first().copied().unwrap_or(0));
            if let Some(sent) = sent {
                self.bus.again(
                    &mut tries,
                    sent.err().unwrap_or(Compact::at(Cause::NotVerified, target)),
                )?;
            }
            (sent, polls) = (Some(self.bus.send(codes).await), 0..10);
        }
        Ok(())
    }

    /// The start of most calls: the settings are known and kept, and nothing is owed.
    pub(super) async fn begin(&mut self) -> Result<BatteryStatus, Compact<I2C::Error>> {
        self.catch_up().await?;
        self.resume().await
    }

    /// Its first half, which does no I/O unless an earlier call has left something to do.
    pub(super) async fn catch_up(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.state.source == Source::Nowhere {
            return Err(Cause::NotConfigured.into());
        }
        self.make_safe().await?;
        if self.state.owed.settings {
            self.battery().await?;
            self.update().await?;
        }
        Ok(())
    }

    /// [`begin`](Self::begin) for what needs a chip that measures and protects.
    pub(super) async fn begin_working(&mut self) -> Result<BatteryStatus, Error<I2C::Error>> {
        require_working(self.begin().await?)
    }

    /// Does what safety owes. A step that fails does not keep the others from being tried.
    pub(super) async fn make_safe(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.bus.connect().await?;
        let mut result = Ok(());
        if self.state.owed.leave {
            result = self.leave().await;
        }
        if self.state.owed.fets_off != Fets::OFF {
            result = result.and(self.enforce_fets().await);
        }
        if self.state.owed.balancing_off {
            result = result.and(self.end_balancing().await);
        }
        result
    }

    /// Does the rest of what is owed, and waits for the start-up burst of a chip that has come back.
    pub(super) async fn resume(&mut self) -> Result<BatteryStatus, Compact<I2C::Error>> {
        let battery = self.battery().await?;
        let State { owed, frozen, .. } = self.state;
        if !(owed.sleep || owed.charge || frozen && battery.is_working()) {
            return Ok(battery);
        }
        if owed.sleep {
            self.restore_sleep().await?;
        }
        if owed.charge {
            self.restart_charge().await?;
        }
        if frozen && battery.is_working() {
            // After DEEPSLEEP the first conversions begin 8 ms late.
            let timing = self.timing(Mode::StartUp);
            let first = timing.fullscan().max(timing.current_age().unwrap_or_default());
            self.pause(first.saturating_add(Duration::from_millis(8))).await?;
            self.state.frozen = false;
        }
        self.battery().await
    }

    /// Waits for a nominal time of the chip's, without letting its watchdog take the host for dead.
    pub(super) async fn pause(&mut self, time: Duration) -> Result<(), Compact<I2C::Error>> {
        let (micros, feed) = (time.subsec_micros(), FEED.subsec_micros());
        // Whole seconds are added as they are needed, so that any time fits without 64-bit arithmetic.
        let (mut seconds, mut left) =
            (time.as_secs().min(u32::MAX.into()) as u32, micros + micros / 10);
        while left > feed || seconds > 0 {
            if left <= feed {
                (seconds, left) = (seconds - 1, left + 1_100_000);
            }
            self.bus.wait(feed).await;
            self.battery().await?;
            left -= feed;
        }
        self.bus.wait(left).await;
        Ok(())
    }

    /// The end of a call that switches something: after a failure it makes safe at once.
    pub(super) async fn finish<T, E>(&mut self, result: Result<T, E>) -> Result<T, E> {
        if result.is_err() && self.bus.is_known {
            // The first error is the one that explains, and a debt that fails stays owed.
            _ = self.make_safe().await;
        }
        result
    }

    pub(super) async fn command(&mut self, command: Command) -> Result<(), Compact<I2C::Error>> {
        self.bus.send(&[command.code()]).await
    }
}

pub(super) fn require_working<E>(battery: BatteryStatus) -> Result<BatteryStatus, Error<E>> {
    match battery.is_working() {
        true => Ok(battery),
        false if battery.deepsleep() => Err(Error::DeepSleep),
        false => Err(bms_core::Invalid::new(0, bms_core::Reason::Stale).into()),
    }
}

impl<I2C, D> fmt::Debug for Bq76907<I2C, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bq76907")
            .field("circuit", &self.circuit)
            .field("protections", &self.protections())
            .field("needs_restore", &self.state.lost)
            .finish_non_exhaustive()
    }
}
