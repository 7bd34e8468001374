//! Keeping the flags that the chips latch, which a clear, a check or sleep would take away.

use bms_core::isospi::Health;

use super::{Adbms6830, DelayNs, SpiDevice, flavour};
use crate::Continuous;
use crate::commands::{Opcode, opcode::*};
use crate::error::BusFault;
use crate::image::FAULTS;
use crate::registers::{FaultFlags, StatusC, StatusD};

pub(super) const fn flag_mask(mismatched: u16, flags: u16) -> u64 {
    StatusC::new().with_csflt(mismatched).with_flags(FaultFlags::from_bits(flags)).into_bits()
}

const KEPT_IN_C: u64 = flag_mask(0, FaultFlags::from_bits(FAULTS).with_thsd(true).into_bits());

#[flavour]
impl<SPI: SpiDevice, D: DelayNs, const N: usize> Adbms6830<SPI, D, N> {
    /// Reads a status group. Noise can pass the 10-bit PEC, and the driver keeps the `latched` flags for
    /// good, so each of them counts only when a second read shows it too.
    async fn read_confirmed(
        &mut self,
        command: Opcode,
        latched: u64,
        health: &mut Health<N>,
    ) -> Result<[u64; N], BusFault<SPI::Error>> {
        let first: [u64; N] = self.link.read(command, health).await?;
        if health.good.filter(&first, |_, bits| bits & latched != 0).is_empty() {
            return Ok(first);
        }
        let second: [u64; N] = self.link.read(command, health).await?;
        Ok(core::array::from_fn(|device| second[device] & (first[device] | !latched)))
    }

    /// Reads status group C, and keeps its flags.
    pub(super) async fn read_status_c(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<[StatusC; N], BusFault<SPI::Error>> {
        let status = self.read_confirmed(RDSTATC, KEPT_IN_C, health).await?.map(StatusC::from);
        let is_compared = self.continuous == Some(Continuous::Redundant);
        for device in (0..N).filter(|&device| health.good.contains(device)) {
            let (image, flags) = (&mut self.images[device], status[device].flags());
            if self.forced.contains(device) {
                // A true shutdown resets the device, and its THSD may be cleared with the forced one.
                self.doubted.set(device, flags.sleep() || self.doubted.contains(device));
                continue;
            } else if flags.thsd() {
                self.overheated.set(device, true);
                self.owed.switch_off |= self.may_bleed;
            }
            // A reset sets every flag but THSD.
            if !flags.sleep() && !self.outdated.contains(device) {
                // The read that tests SPIFLT also reaches a device that was left out of the test.
                let flags = flags.with_spiflt(flags.spiflt() && !self.tested.contains(device));
                image.faults |= flags.into_bits() & FAULTS;
                if is_compared && !self.tested.contains(device) {
                    image.mismatches |= status[device].csflt();
                }
            }
        }
        Ok(status)
    }

    /// Keeps the flags of the cells as well, and returns those of the limits.
    pub(super) async fn keep_flags(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<[u32; N], BusFault<SPI::Error>> {
        let d = self.read_confirmed(RDSTATD, u32::MAX.into(), health).await?.map(StatusD::from);
        let c = self.read_status_c(health).await?;
        let told = health.good.without(health.good.filter(&c, has_slept));
        let told = told.without(self.tested).without(self.outdated);
        let seen = core::array::from_fn(|at| if told.contains(at) { d[at].flags() } else { 0 });
        self.images.iter_mut().zip(seen).for_each(|(image, seen)| image.limit_flags |= seen);
        Ok(seen)
    }

    /// Moves the flags of the limits from the chips to the driver. Only those that were seen are
    /// cleared, so none is lost.
    pub(super) async fn gather_flags(
        &mut self,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        let seen = self.keep_flags(health).await?;
        let mask_of = |_, device: usize| seen.get(device).map_or(0, |&seen| seen.into());
        self.link.apply(&[CLOVUV], health, mask_of).await
    }

    /// Keeps all flags, and then clears those of the cells, and `faults`, on the chips. THSD goes
    /// only where the driver may have forced it.
    pub(super) async fn clear_flags(
        &mut self,
        faults: u16,
        health: &mut Health<N>,
    ) -> Result<(), BusFault<SPI::Error>> {
        self.keep_flags(health).await?;
        self.settle_doubts().await?;
        let forced = self.forced.within(health.good).without(self.overheated);
        let mask_of = |command, device| match command {
            CLOVUV => u32::MAX.into(),
            _ => flag_mask(
                u16::MAX,
                FaultFlags::from(faults).with_thsd(forced.contains(device)).into(),
            ),
        };
        // While SLEEP stands, nobody takes what a reset has set for a crossed limit.
        self.link.apply(&[CLOVUV, CLRFLAG], health, mask_of).await
    }
}

fn has_slept(_: usize, status: &StatusC) -> bool {
    status.flags().sleep()
}
