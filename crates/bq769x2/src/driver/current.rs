//! Current and charge.

use core::time::Duration;

use bms_core::ti::Target;
use bms_core::{Current, Invalid, Reading, Reason};

use super::{Bq769x2, DelayNs, Link, flavour};
use crate::commands::*;
use crate::compact_error::{Cause, Compact};
use crate::registers::CC2_CURRENT;
use crate::units::{Units, user_amps};
use crate::{Accumulated, Currents, Error, Pairs};

/// A partial reset leaves 0xFFFF8001 in the integer, and the chip counts on from there.
fn is_near_junk(integer: i32) -> bool {
    integer.abs_diff(-0x7FFF) <= 1_000
}

#[flavour]
impl<L: Link, D: DelayNs> Bq769x2<L, D> {
    /// The current of the last 3 ms, CC2. Positive current charges the pack. One beyond
    /// [`Protections::current_range`](crate::Protections::current_range) is marked.
    pub async fn measure_current(&mut self) -> Result<Reading<Current>, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        let cc2 = self.read_cc2().await?;
        Ok(self.fresh(is_scanned, cc2).await?.and_then(|cc2| self.units().current(cc2)))
    }

    /// All three filters.
    pub async fn measure_currents(&mut self) -> Result<Currents, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        let (cc2, slow) = (self.read_cc2().await?, self.bus.query(DASTATUS5).await?);
        let (fresh, units) = (self.fresh(is_scanned, ()).await?, self.units());
        let [cc1, cc2, cc3] = [slow.cc1, cc2, slow.cc3].map(|code| fresh.and(units.current(code)));
        Ok(Currents { cc1, cc2, cc3 })
    }

    /// Each cell with the current of the instant at which it was converted.
    pub async fn measure_pairs(&mut self) -> Result<Reading<Pairs>, Error<L::Error>> {
        let is_scanned = self.begin_scanned().await?;
        let counts = self.read_pairs().await?;
        let pairs = Pairs { counts, wired: self.circuit.inputs(), shunt: self.circuit.shunt };
        Ok(self.fresh(is_scanned, pairs).await?)
    }

    /// The charge since [`reset_accumulated`](Self::reset_accumulated), or since the settings were
    /// first written or the current's unit changed. The chip does not count in CONFIG_UPDATE or
    /// DEEPSLEEP.
    ///
    /// A pulse on RST_SHUT leaves the sum undefined. When the driver sees signs of that, the sum is
    /// [`Reason::Implausible`] until it is reset.
    pub async fn read_accumulated(&mut self) -> Result<Reading<Accumulated>, Error<L::Error>> {
        self.begin().await?;
        let passed = self.bus.query(DASTATUS6).await?;
        self.battery().await?;
        let (seconds, charge) = (passed.seconds, self.units().charge(passed.total()));
        let most =
            self.circuit.shunt.threshold(250).over(Duration::from_secs(u64::from(seconds) + 2));
        let state = &mut self.state;
        // A true sum passes through the junk value too, but not in its first minute.
        let is_junk = charge.abs() > most || is_near_junk(passed.integer) && seconds < 60;
        state.is_charge_lost |= is_junk || seconds < state.charge_seconds;
        state.charge_seconds = seconds;
        Ok(match state.is_charge_lost {
            true => Invalid::reading(Reason::Implausible),
            false => Ok(Accumulated::new(charge, Duration::from_secs(seconds.into()))),
        })
    }

    /// Starts the accumulated charge and its time from zero, and verifies it.
    pub async fn reset_accumulated(&mut self) -> Result<(), Error<L::Error>> {
        self.begin().await?;
        self.state.owed.charge = true;
        self.restart_charge().await?;
        Ok(self.battery().await.map(drop)?)
    }

    pub(super) async fn restart_charge(&mut self) -> Result<(), Compact<L::Error>> {
        let mut tries = self.bus.line.retries;
        loop {
            self.bus.insist(Command::ResetPassq).await?;
            let passed = self.bus.query(DASTATUS6).await?;
            if passed.seconds <= 1 && !is_near_junk(passed.integer) {
                let state = &mut self.state;
                (state.owed.charge, state.is_charge_lost, state.charge_seconds) = (false, false, 0);
                return Ok(());
            }
            let target = Target::Subcommand(Command::ResetPassq.code());
            self.bus.again(&mut tries, Compact::at(Cause::NotVerified, target))?;
            // The chip ignores it for 250 ms after a reset.
            self.bus.wait(300_000).await;
        }
    }

    fn units(&self) -> Units {
        Units::of(&self.state.image, &self.circuit)
    }

    async fn read_cc2(&mut self) -> Result<i16, Compact<L::Error>> {
        // Around zero its high byte flips every few milliseconds, so SPI can tear it unnoticed. The
        // counts are copied to the buffer at one instant, and have a checksum.
        if L::IS_SPI || !self.bus.is_checked() {
            return Ok(user_amps(&self.state.image, self.bus.query(DASTATUS5).await?.cc2_counts));
        }
        let mut word = [0; 2];
        self.bus.read(CC2_CURRENT.address(), &mut word).await?;
        Ok(i16::from_le_bytes(word))
    }

    pub(super) async fn read_pairs(&mut self) -> Result<[RawPair; 16], Compact<L::Error>> {
        let mut counts = [RawPair::default(); 16];
        for (block, query) in [DASTATUS1, DASTATUS2, DASTATUS3, DASTATUS4].iter().enumerate() {
            if 4 * block < self.circuit.chip().top() {
                let pairs = self.bus.query(*query).await?;
                counts.iter_mut().skip(4 * block).zip(pairs).for_each(|(slot, pair)| *slot = pair);
            }
        }
        Ok(counts)
    }
}
