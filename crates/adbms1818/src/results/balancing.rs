//! The balancing state as the chips report it.

use core::time::Duration;

use bms_core::string::InputMask;
use bms_core::{Invalid, Reading, Reason};

use super::wired;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Switches {
    pub dcc: InputMask,
    pub seconds_left: u16,
    pub muted: bool,
}

/// Which cells the chips say are set to bleed. S control does not show here.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Balancing<const N: usize> {
    inputs: [InputMask; N],
    devices: [Reading<Switches>; N],
}

impl<const N: usize> Balancing<N> {
    pub(crate) fn new(
        inputs: [InputMask; N],
        mut device: impl FnMut(usize) -> Reading<(InputMask, Duration, bool)>,
    ) -> Self {
        let devices = core::array::from_fn(|index| {
            let (dcc, left, muted) = device(index)?;
            Ok(Switches { dcc, seconds_left: left.as_secs() as u16, muted })
        });
        Self { inputs, devices }
    }

    /// Whether each cell is set to bleed, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<bool>> + Clone {
        wired(&self.inputs).map(|(device, input)| Ok(self.inputs(device)?.contains(input)))
    }

    /// The inputs of `device` that are set to bleed.
    pub fn inputs(&self, device: usize) -> Reading<InputMask> {
        Ok(self.device(device)?.dcc)
    }

    /// An upper bound on the time left on the discharge timer of `device`: the next of the
    /// timer's steps. Zero when it is off or has ended.
    pub fn time_left(&self, device: usize) -> Reading<Duration> {
        Ok(Duration::from_secs(self.device(device)?.seconds_left.into()))
    }

    /// Whether `device` is muted, so that none of its cells bleeds.
    pub fn is_muted(&self, device: usize) -> Reading<bool> {
        Ok(self.device(device)?.muted)
    }

    fn device(&self, device: usize) -> Reading<Switches> {
        *self.devices.get(device).unwrap_or(&Err(Invalid::new(device, Reason::NotMeasured)))
    }
}
