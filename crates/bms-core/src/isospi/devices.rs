//! Sets of devices, and lists with an entry for each.

use core::fmt;
use core::ops::Deref;

use crate::{Invalid, Reading, Reason};

/// Some devices of a chain. Device 0 is at the bottom.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DeviceSet(#[doc(hidden)] pub u32);

impl DeviceSet {
    #[doc(hidden)]
    pub const NONE: Self = Self(0);

    /// Whether `device` is in the set.
    pub const fn contains(self, device: usize) -> bool {
        device < 32 && self.0 >> device & 1 != 0
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// How many devices are in the set.
    pub const fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    /// The devices in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..32).filter(move |&device| self.contains(device))
    }

    #[doc(hidden)]
    pub const fn only(device: usize) -> Self {
        Self(1 << (device % 32))
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[doc(hidden)]
    #[must_use]
    pub const fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The members for whose entry in `items` `keep` is true.
    #[doc(hidden)]
    #[must_use]
    pub fn filter<T>(self, items: &[T], keep: impl Fn(usize, &T) -> bool) -> Self {
        let mut kept = Self::NONE;
        for (device, item) in items.iter().enumerate() {
            kept.set(device, self.contains(device) && keep(device, item));
        }
        kept
    }

    #[doc(hidden)]
    pub fn first(self) -> Option<u8> {
        self.iter().next().map(|device| device as u8)
    }

    #[doc(hidden)]
    pub fn set(&mut self, device: usize, member: bool) {
        let bit = 1 << (device % 32);
        self.0 = if member { self.0 | bit } else { self.0 & !bit };
    }
}

impl fmt::Debug for DeviceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// One `T` for each device that is present, device 0 first. Use it as a slice.
#[derive(Clone, Copy)]
pub struct PerDevice<T, const N: usize> {
    items: [T; N],
    count: u8,
}

impl<T, const N: usize> PerDevice<T, N> {
    #[doc(hidden)]
    pub fn from_fn(count: usize, item: impl FnMut(usize) -> T) -> Self {
        Self { items: core::array::from_fn(item), count: count as u8 }
    }

    #[doc(hidden)]
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> PerDevice<U, N> {
        PerDevice { items: self.items.map(change), count: self.count }
    }

    #[doc(hidden)]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.items.iter_mut().take(self.count.into())
    }
}

impl<T, const N: usize> Deref for PerDevice<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items[..N.min(self.count.into())]
    }
}

impl<'a, T, const N: usize> IntoIterator for &'a PerDevice<T, N> {
    type Item = &'a T;
    type IntoIter = core::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: fmt::Debug, const N: usize> fmt::Debug for PerDevice<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.deref().fmt(f)
    }
}

#[cfg(feature = "defmt")]
impl<T: defmt::Format, const N: usize> defmt::Format for PerDevice<T, N> {
    fn format(&self, f: defmt::Formatter<'_>) {
        self.deref().format(f);
    }
}

/// Which devices have come through a sequence so far, and what happened to the others.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Health<const N: usize> {
    pub good: DeviceSet,
    /// Each device's last failure, also where a retry has made it good again.
    pub reasons: [Reason; N],
}

#[doc(hidden)]
impl<const N: usize> Health<N> {
    #[inline]
    pub const fn new(good: DeviceSet) -> Self {
        Self { good, reasons: [Reason::NotMeasured; N] }
    }

    /// Takes a good device out. One that has failed already keeps its first reason.
    #[inline(never)]
    pub fn fail(&mut self, device: usize, reason: Reason) {
        if let (true, Some(slot)) = (self.good.contains(device), self.reasons.get_mut(device)) {
            *slot = reason;
            self.good.set(device, false);
        }
    }

    pub fn fail_all(&mut self, devices: DeviceSet, reason: Reason) {
        (0..N)
            .filter(|&device| devices.contains(device))
            .for_each(|device| self.fail(device, reason));
    }

    /// Takes out the devices that failed in `other`.
    pub fn merge(&mut self, other: &Self) {
        for (device, &reason) in other.reasons.iter().enumerate() {
            if !other.good.contains(device) {
                self.fail(device, reason);
            }
        }
    }

    pub fn of(&self, device: usize) -> Reading<()> {
        if self.good.contains(device) {
            return Ok(());
        }
        Err(Invalid::new(device, self.reasons.get(device).copied().unwrap_or(Reason::NotMeasured)))
    }

    /// The lowest of `devices` that is not good.
    pub fn of_all(&self, devices: DeviceSet) -> Reading<()> {
        devices.without(self.good).first().map_or(Ok(()), |device| self.of(device.into()))
    }

    /// The devices that are out because of `reason`.
    pub fn failed_with(&self, reason: Reason) -> DeviceSet {
        let mut devices = DeviceSet::NONE;
        for (device, &own) in self.reasons.iter().enumerate() {
            devices.set(device, own == reason && !self.good.contains(device));
        }
        devices
    }
}
