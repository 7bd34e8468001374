//! The driver's type and what every call shares.

use core::fmt;

use bms_core::ti::Target;

use super::transport::Transport;
use super::update::Purpose;
use super::{DelayNs, Link, flavour};
use crate::commands::Command;
use crate::compact_error::{Cause, Compact};
use crate::registers::{BATTERY_STATUS, BatteryStatus, Security};
use crate::state::{Line, Source, State};
use crate::{Circuit, Error, Interface, LinkStats, OverI2c, OverSpi, Protections};

/// How long the chip may take to start.
const START_POLLS: u32 = 50;
const START_POLL_US: u32 = 10_000;

/// A BQ76922, BQ76942, BQ769142, BQ76952 or BQ76972 on I2C or SPI.
///
/// The chip measures and protects by itself, and a `measure_` method fetches its latest results.
/// Calls that interrupt the measuring wait until every result is new. The driver keeps a copy of
/// data memory, 453 bytes, from which [`restore`](Self::restore) puts it back.
///
/// # Failure and cancellation
///
/// When a call fails, or an async call's future is dropped, the driver takes the safe side: at once
/// if it can, and otherwise first thing in each later call, until it succeeds.
///
/// | Interrupted | What follows |
/// |---|---|
/// | switching FETs | those that were being switched, on or off, are **held off** |
/// | a change of balancing | **balancing ends** |
/// | a change of settings, or anything with OTP | CONFIG_UPDATE is left with the **FETs held off**. After a cancellation the new settings are written; after an error, calls give [`Error::ConfigLost`] until `restore`. [`Error::Otp`] is the chip's answer and no interruption, so the FETs come back |
/// | a calibration sample or the sense test | the host's pins are let go, and SLEEP is as before |
/// | a change of mode, security or interface | it has happened or not, and the driver follows |
/// | anything else | nothing; no alarm is lost |
#[repr(C)]
pub struct Bq769x2<L, D> {
    pub(super) bus: Transport<L, D>,
    pub(super) circuit: Circuit,
    pub(super) state: State,
}

impl<I2C, D> Bq769x2<OverI2c<I2C>, D> {
    /// Does no I/O. `i2c` must run at 400 kHz or less, and let the chip stretch its clock.
    pub const fn new(i2c: I2C, delay: D, circuit: Circuit) -> Self {
        Self::on(OverI2c(i2c), delay, circuit)
    }

    /// Gives back the bus and the delay. The chip keeps its state, FETs included.
    pub fn release(self) -> (I2C, D) {
        (self.bus.link.0, self.bus.delay)
    }
}

impl<SPI, D> Bq769x2<OverSpi<SPI>, D> {
    /// Does no I/O. `spi` must run in mode 0 at 1.8 MHz or less.
    pub const fn new_spi(spi: SPI, delay: D, circuit: Circuit) -> Self {
        Self::on(OverSpi { spi, delays_inside: circuit.delays_inside }, delay, circuit)
    }

    /// Gives back the bus and the delay. The chip keeps its state, FETs included.
    pub fn release(self) -> (SPI, D) {
        (self.bus.link.spi, self.bus.delay)
    }
}

impl<L, D> Bq769x2<L, D> {
    const fn on(link: L, delay: D, circuit: Circuit) -> Self {
        let line = Line::new(circuit.address, circuit.crc, circuit.retries);
        Self { bus: Transport { link, delay, line }, circuit, state: State::NEW }
    }

    /// The description of the board.
    pub const fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// The protections after rounding, once [`init`](Self::init) or [`attach`](Self::attach) has run.
    /// There are none while the chip is known to have lost them, or a change is unfinished.
    pub fn protections(&self) -> Option<Protections> {
        let State { source, lost, owed, .. } = self.state;
        (source != Source::Nowhere && !lost && !owed.settings).then(|| self.applied())
    }

    /// Whether the chip is known to have lost its settings. Most calls then fail until
    /// [`restore`](Self::restore); turning things off still works.
    pub const fn needs_restore(&self) -> bool {
        self.state.lost
    }

    /// Returns the counts of errors and retries on the bus. This does no I/O.
    ///
    /// An SPI frame that is repeated because the chip was busy is not counted.
    pub const fn link_stats(&self) -> LinkStats {
        self.bus.line.stats
    }

    pub(super) fn applied(&self) -> Protections {
        Protections::of(&self.state.image, &self.circuit)
    }
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// Waits up to half a second for the chip to start, and finds out whether it has a CRC. It
    /// takes only reads, so it is safe on a live pack.
    ///
    /// The first call that needs the chip does the latter by itself. **Nothing is written until it
    /// has succeeded once**, as a frame of the wrong kind is another command. Only on SPI,
    /// or after [`Circuit::with_crc`], is a request to turn something off sent before that.
    pub async fn probe(&mut self) -> Result<Interface, Error<L::Error>> {
        self.await_start().await?;
        Ok(self.bus.interface())
    }

    pub(super) async fn await_start(&mut self) -> Result<BatteryStatus, Compact<L::Error>> {
        let mut polls = 0..START_POLLS;
        loop {
            let found = match self.bus.detect().await {
                Ok(()) => self.peek().await,
                Err(error) => Err(error),
            };
            let error = match found {
                Ok(battery) if battery.sec() != Security::Starting => return Ok(battery),
                Ok(_) => Compact::at(Cause::Timeout, Target::Register(BATTERY_STATUS.address())),
                Err(error) if error.cause() == Cause::WrongInterface => return Err(error),
                Err(error) => error,
            };
            polls.next().ok_or(error)?;
            self.bus.wait(START_POLL_US).await;
        }
    }

    /// Reads Battery Status, and notes what it tells of a reset.
    pub(super) async fn peek(&mut self) -> Result<BatteryStatus, Compact<L::Error>> {
        let battery = self.bus.get(BATTERY_STATUS).await?;
        self.note(battery);
        Ok(battery)
    }

    pub(super) fn note(&mut self, battery: BatteryStatus) {
        self.state.note(battery);
        // A reset may have brought a CRC, which a plain read does not notice.
        self.bus.line.in_doubt |= self.state.lost && battery.por();
    }

    /// [`peek`](Self::peek), with a reset as an error.
    pub(super) async fn battery(&mut self) -> Result<BatteryStatus, Compact<L::Error>> {
        let battery = self.peek().await?;
        self.require_kept().map(|()| battery)
    }

    pub(super) fn require_kept(&self) -> Result<(), Compact<L::Error>> {
        if self.state.lost { Err(Cause::ConfigLost.into()) } else { Ok(()) }
    }

    /// The chip ignores what its security state forbids, and says nothing.
    pub(super) async fn require(&mut self, needed: Security) -> Result<(), Compact<L::Error>> {
        if needed == Security::Sealed {
            return Ok(());
        }
        match self.peek().await?.sec() {
            found if found.grants(needed) => Ok(()),
            found => Err(Compact::access(found, needed)),
        }
    }

    /// Sends a command, or a pair, until the bits `mask` of a register are `aim`. It is not sent if
    /// they are already.
    pub(super) async fn drive(
        &mut self,
        codes: Codes,
        register: u8,
        mask: u16,
        aim: u16,
    ) -> Result<(), Compact<L::Error>> {
        let (mut tries, mut polls) = (self.bus.line.retries, 0..0);
        let mut sent = None;
        loop {
            let now = u16::from_le_bytes(self.bus.read_steady(register, 2).await?);
            if register == BATTERY_STATUS.address() {
                self.note(now.into());
            }
            if now & mask == aim {
                return Ok(());
            } else if polls.next().is_some() {
                self.bus.wait(2_000).await;
                continue;
            }
            let target = match codes {
                Codes::One(command) | Codes::Twice(command) => Target::Subcommand(command.code()),
                Codes::Key(_) => Target::Register(bms_core::ti::CODE),
            };
            self.bus.attempt(&mut tries, sent, target)?;
            sent = Some(match codes {
                Codes::One(command) => self.bus.send(command).await,
                Codes::Twice(command) => self.bus.send_pair([command.code(); 2]).await,
                Codes::Key(words) => self.bus.send_pair(words).await,
            });
            polls = 0..10;
        }
    }

    /// The start of most calls: the settings are known, nothing is owed, and no loss is known.
    pub(super) async fn begin(&mut self) -> Result<(), Compact<L::Error>> {
        if self.state.source == Source::Nowhere {
            return Err(Cause::NotConfigured.into());
        }
        self.make_safe().await?;
        if self.state.owed.settings {
            self.update(Purpose::Change).await?;
        }
        self.require_kept()?;
        self.resume().await
    }

    /// Does what safety owes. A step that fails does not keep the others from being tried.
    pub(super) async fn make_safe(&mut self) -> Result<(), Compact<L::Error>> {
        self.connect().await?;
        let mut result = Ok(());
        if self.state.owed.leave {
            result = self.leave().await;
        }
        if self.state.owed.fets_off {
            result = result.and(self.enforce_fets().await);
        }
        if self.state.owed.balancing_off {
            result = result.and(self.end_balancing().await);
        }
        result
    }

    /// Makes sure of the framing. A chip that has never been read may still hear, so if the circuit
    /// names its CRC, what waits to be turned off is sent although this fails. On SPI it is sent in any
    /// case, as the chip drops a frame of the wrong length.
    pub(super) async fn connect(&mut self) -> Result<(), Compact<L::Error>> {
        let connected = self.bus.connect().await;
        let is_unread = matches!(&connected, Err(error) if error.cause() != Cause::WrongInterface);
        if is_unread && (L::IS_SPI || self.circuit.crc.is_some()) {
            if self.state.owed.fets_off {
                _ = self.send_blocks().await;
            }
            if self.state.owed.balancing_off {
                _ = self.send_balancing_off().await;
            }
        }
        connected
    }

    /// Does the rest of what is owed.
    pub(super) async fn resume(&mut self) -> Result<(), Compact<L::Error>> {
        if self.state.owed.enables {
            self.restore_enables().await?;
        }
        if self.state.owed.sleep {
            self.restore_sleep().await?;
        }
        self.settle().await;
        if self.state.owed.charge {
            self.restart_charge().await?;
        }
        Ok(())
    }

    /// Waits without letting the chip's watchdog take the host for dead.
    pub(super) async fn pause(&mut self, mut us: u32) -> Result<(), Compact<L::Error>> {
        while us > 0 {
            self.bus.wait(us.min(500_000)).await;
            us = us.saturating_sub(500_000);
            self.battery().await?;
        }
        Ok(())
    }

    pub(super) async fn settle(&mut self) {
        // In steps, so that a caller who keeps cancelling still gets there.
        while self.state.owed.settling > 0 {
            let step = self.state.owed.settling.min(50_000);
            self.bus.wait(step).await;
            self.state.owed.settling -= step;
        }
    }

    /// The end of a call that switches something: after a failure it makes safe at once.
    pub(super) async fn finish<T, E>(&mut self, result: Result<T, E>) -> Result<T, E> {
        if result.is_err() && self.bus.line.is_known {
            // The first error is the one that explains, and a debt that fails stays owed.
            _ = self.make_safe().await;
        }
        result
    }
}

/// What [`Bq769x2::drive`] sends.
#[derive(Clone, Copy)]
pub(super) enum Codes {
    One(Command),
    Twice(Command),
    Key([u16; 2]),
}

impl<L, D> fmt::Debug for Bq769x2<L, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bq769x2")
            .field("circuit", &self.circuit)
            .field("protections", &self.protections())
            .field("needs_restore", &self.state.lost)
            .finish_non_exhaustive()
    }
}
