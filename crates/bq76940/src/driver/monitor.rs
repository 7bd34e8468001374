//! The driver's type and what every call shares.

use core::fmt;
use core::time::Duration;

use super::transport::Transport;
use super::{DelayNs, I2c, flavour};
use crate::compact_error::{Cause, Compact};
use crate::state::{Owed, Settings, Waits};
use crate::{Accumulated, Circuit, Error, Fets, Interface, LinkStats, Protections, Trim};

/// How often a wait collects current samples, which come every 250 ms.
const COLLECT_US: u32 = 100_000;

/// A BQ76920, BQ76930 or BQ76940 on an I2C bus.
///
/// The chip converts by itself, and needs time after some changes. A `measure_` method waits for
/// that. A `read_` method never waits, and marks what is not ready as stale. The driver has no
/// clock, so only its own waits count, and the time that you report with
/// [`note_elapsed`](Self::note_elapsed).
///
/// # Failure and cancellation
///
/// When a write fails, or an async call's future is dropped during one, the driver takes the safe
/// side: at once if it can, and otherwise in every later call but `boot`, until it succeeds.
///
/// | Interrupted | What follows |
/// |---|---|
/// | switching FETs | those that were being switched, on or off, are **turned off**, and both if the chip cannot be read |
/// | a change of balancing | **balancing ends** |
/// | a change of the settings | the new settings are written |
/// | [`shut_down`](Self::shut_down) | the chip is in SHIP, or runs on with its FETs and balancing off |
/// | anything else | nothing; no current sample is counted twice |
///
/// On a part without a CRC, a write that does not read back may have landed in another register.
/// Then the settings are written again, balancing ends, and the call fails.
pub struct Bq76940<I2C, D> {
    pub(super) link: Transport<I2C>,
    pub(super) delay: D,
    pub(super) circuit: Circuit,
    pub(super) settings: Option<Settings>,
    /// The FETs that may be on. The driver never turns one on because of this.
    pub(super) allowed: Fets,
    /// CELLBAL1 to 3 as they should be.
    pub(super) switches: [u8; 3],
    /// The chip has held the settings, so a CC_CFG at its reset value means a reset.
    pub(super) was_running: bool,
    pub(super) lost: bool,
    /// DEVICE_XREADY was set when last seen.
    pub(super) frozen: bool,
    pub(super) owed: Owed,
    pub(super) waits: Waits,
    pub(super) accumulated: Accumulated,
    /// A sample that has been counted, while its CC_READY may still be set.
    pub(super) counted: Option<i16>,
    /// A one-shot sample that the driver collected for its own ends, and the caller still awaits.
    pub(super) held: Option<i16>,
}

impl<I2C, D> Bq76940<I2C, D> {
    /// Does no I/O. `i2c` must run at 100 kHz or less.
    pub const fn new(i2c: I2C, delay: D, circuit: Circuit) -> Self {
        Self {
            link: Transport::new(i2c, circuit.retries),
            delay,
            circuit,
            settings: None,
            allowed: Fets::ON,
            switches: [0; 3],
            was_running: false,
            lost: false,
            frozen: false,
            owed: Owed::NOTHING,
            waits: Waits::NONE,
            accumulated: Accumulated::new(circuit.shunt),
            counted: None,
            held: None,
        }
    }

    /// Gives back the bus and the delay. The chip keeps its state, FETs and balancing included.
    pub fn release(self) -> (I2C, D) {
        (self.link.i2c, self.delay)
    }

    /// The description of the board.
    pub const fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// The protections after rounding, once [`init`](Self::init) or [`attach`](Self::attach) has run.
    /// There are none while the chip is known to have lost them, or a change is unfinished.
    pub fn protections(&self) -> Option<Protections> {
        self.settings
            .filter(|_| !self.lost && !self.owed.settings)
            .map(|settings| settings.protections)
    }

    /// Returns the factory ADC gain and offset, or `None` before `init` or `attach`.
    pub fn trim(&self) -> Option<Trim> {
        self.settings.map(|settings| settings.protections.trim)
    }

    /// Returns the counts of errors and retries on the bus. This does no I/O.
    pub const fn link_stats(&self) -> LinkStats {
        self.link.stats
    }

    /// Tells the driver that `time` has passed since its last call returned. That shortens the
    /// waits for fresh results, so never report more than has passed.
    pub fn note_elapsed(&mut self, time: Duration) {
        self.waits.pass(micros(time).try_into().unwrap_or(u32::MAX));
    }

    pub(super) fn require_settings<E>(&self) -> Result<&Settings, Compact<E>> {
        self.settings.as_ref().ok_or(Cause::NotConfigured.into())
    }

    pub(super) fn is_counting(&self) -> bool {
        self.settings.is_some_and(|settings| settings.continuous) && !self.lost
    }
}

pub(super) fn micros(time: Duration) -> u64 {
    time.as_secs().saturating_mul(1_000_000).saturating_add(time.subsec_micros().into())
}

#[flavour]
impl<I2C: I2c, D: DelayNs> Bq76940<I2C, D> {
    /// Finds the chip's address and CRC, as far as the [`Circuit`] leaves them open, and checks
    /// them where it does not. It takes only reads, so it is safe on a live pack.
    ///
    /// The first call that needs the chip does this by itself. **Nothing is written until it has
    /// succeeded once**, as a frame of the wrong kind changes other registers. Only if the circuit
    /// names both address and CRC is a request to turn something off sent before that.
    pub async fn probe(&mut self) -> Result<Interface, Error<I2C::Error>> {
        let found = self.link.connect(&self.circuit).await;
        Ok(self.finish(found).await.map(|()| self.link.interface)?)
    }

    /// Lets `time` pass, and collects the current samples meanwhile if they are continuous. The bus
    /// traffic makes it a little longer, and an error ends it.
    pub async fn wait(&mut self, time: Duration) -> Result<(), Error<I2C::Error>> {
        if self.settings.is_some() {
            self.tidy().await?;
        }
        let mut left = micros(time);
        while left > 0 {
            let step = left.min(u32::MAX.into());
            self.pass(step as u32).await?;
            left -= step;
        }
        Ok(())
    }

    pub(super) async fn sleep(&mut self, us: u32) {
        self.delay.delay_us(us).await;
        self.waits.pass(us);
    }

    /// [`sleep`](Self::sleep) without losing a current sample.
    pub(super) async fn pass(&mut self, mut us: u32) -> Result<(), Compact<I2C::Error>> {
        while us > 0 {
            let mut step = us;
            if self.is_counting() {
                self.collect().await?;
                step = us.min(COLLECT_US);
            }
            self.sleep(step).await;
            us -= step;
        }
        Ok(())
    }

    pub(super) async fn connect(&mut self) -> Result<(), Compact<I2C::Error>> {
        if self.link.connected { Ok(()) } else { self.link.connect(&self.circuit).await }
    }

    /// Connects for a write that turns something off. A chip that cannot be read may still hear, so
    /// if the circuit names its interface, the write goes out although this fails.
    pub(super) async fn connect_or_write(
        &mut self,
        first: u8,
        data: &[u8],
    ) -> Result<(), Compact<I2C::Error>> {
        let connected = self.connect().await;
        if let (Err(error), Some(address), Some(crc)) =
            (&connected, self.circuit.address, self.circuit.crc)
        {
            if error.cause() != Cause::WrongPart {
                self.link.interface = Interface::new(address, crc);
                _ = self.link.write(first, data).await;
            }
        }
        connected
    }

    /// The start of most calls: there are settings, nothing is owed, and no loss is known.
    pub(super) async fn begin(&mut self) -> Result<&Settings, Compact<I2C::Error>> {
        self.require_settings()?;
        self.tidy().await?;
        if self.lost { Err(Cause::ConfigLost.into()) } else { self.require_settings() }
    }

    /// Does what is owed. A step that fails does not keep the others from being tried.
    pub(super) async fn tidy(&mut self) -> Result<(), Compact<I2C::Error>> {
        self.connect().await?;
        // A second round only if the first itself went astray.
        let mut result = Ok(());
        for _ in 0..2 {
            if core::mem::take(&mut self.link.strayed) {
                let settings = self.settings.is_some();
                self.owed = Owed { fets_off: true, balancing_off: true, settings, ..self.owed };
            }
            if self.owed.fets_off {
                result = result.and(self.enforce_fets().await);
            }
            if self.owed.balancing_off {
                result = result.and(self.end_balancing().await);
            }
            if self.owed.settings {
                result = result.and(self.write_settings().await);
            }
            if !self.link.strayed {
                break;
            }
        }
        result
    }

    /// The end of a call that writes: it does at once what is owed, by this call or an earlier one.
    pub(super) async fn finish<T, E: From<Compact<I2C::Error>>>(
        &mut self,
        result: Result<T, E>,
    ) -> Result<T, E> {
        let tidied = if self.link.connected { self.tidy().await } else { Ok(()) };
        let value = result?;
        tidied?;
        Ok(value)
    }
}

impl<I2C, D> fmt::Debug for Bq76940<I2C, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bq76940")
            .field("circuit", &self.circuit)
            .field("protections", &self.protections())
            .field("needs_restore", &self.lost)
            .finish_non_exhaustive()
    }
}
