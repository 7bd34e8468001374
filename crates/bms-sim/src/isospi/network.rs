//! How frames and wake-up pulses travel among the devices.

use alloc::vec::Vec;

use super::{End, Port};
use crate::clock::{MICROSECOND, Nanos, Timed};
use crate::violation::ViolationLog;
use crate::{Clock, ViolationKind};

/// The longest time for which a port stays locked after a frame at the other one.
pub(super) const T_BLOCK: Nanos = 10 * MICROSECOND;

/// A chip on the link.
pub(crate) trait Node: Timed {
    /// Once woken from port A, it wakes the next device by itself.
    const PASSES_WAKE_UP_ON: bool = true;

    fn port(&mut self) -> &mut Port;
    /// Whether signals get past it to the next device.
    fn forwards(&self) -> bool {
        true
    }
    /// Whether a plain SPI port would take a frame now, even while the isoSPI port is not ready.
    fn takes_waking_frame(&self) -> bool {
        false
    }
    /// Reports activity at the port. Returns how long an idle port would take to become ready.
    fn signal(&mut self) -> Nanos;
    /// Chip select fell, and the device heard it.
    fn begin(&mut self, seat: Seat);
    /// One byte. `shifted` is what the previous device pushed out of its shift register, and is
    /// replaced by what this one pushes out. Returns the reply; 0xFF is silence.
    fn exchange(&mut self, mosi: u8, shifted: &mut Option<u8>) -> u8;
    /// Chip select rose on a frame that the device followed to its end.
    fn end(&mut self);
    fn power_cycle(&mut self);
}

/// A device's place in one frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Seat {
    /// How many devices of a daisy chain lie between it and the host.
    pub position: usize,
    /// No other device saw the frame before it.
    pub first: bool,
    /// It drives the host's MISO itself: plain SPI, and no daisy chain behind it.
    pub direct: bool,
    /// The host's clock rate in hertz.
    pub rate: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topology {
    DaisyChain,
    Parallel,
}

/// The devices as the host's side sees them, whatever chip they are.
pub(crate) trait Target {
    fn len(&self) -> usize;
    /// `lost_from` is a device at which the frame vanishes.
    fn select(&mut self, end: End, rate: u32, lost_from: Option<usize>);
    fn exchange(&mut self, end: End, mosi: u8) -> u8;
    fn deselect(&mut self, end: End);
    fn set_cut(&mut self, below: usize, cut: bool);
    fn power_cycle(&mut self, device: usize);
}

pub(crate) struct Network<D> {
    pub devices: Vec<D>,
    clock: Clock,
    violations: ViolationLog,
    topology: Topology,
    /// The bottom end is isoSPI rather than plain SPI.
    isolated: bool,
    idle_time: Nanos,
    /// Entry k is the cable below device k.
    cuts: Vec<bool>,
    lost_from: [Option<usize>; 2],
}

impl<D: Node> Network<D> {
    pub(crate) fn new(
        clock: &Clock,
        violations: &ViolationLog,
        devices: Vec<D>,
        topology: Topology,
        isolated: bool,
        idle_time: Nanos,
    ) -> Self {
        Self {
            cuts: alloc::vec![false; devices.len() + 1],
            devices,
            clock: clock.clone(),
            violations: violations.clone(),
            topology,
            isolated,
            idle_time,
            lost_from: [None; 2],
        }
    }

    /// Makes every port ready now. The devices' cores must be awake.
    pub(crate) fn make_ready(&mut self) {
        let now = self.clock.nanos();
        for device in &mut self.devices {
            *device.port() =
                Port { ready_at: now, idle_at: now + self.idle_time, ..Port::default() };
        }
    }

    /// Visits the devices that signals from `end` can reach, nearest first. In a daisy chain it
    /// stops after the first device for which `visit` returns false.
    fn walk(&mut self, end: End, mut visit: impl FnMut(&mut Self, usize, usize) -> bool) {
        let count = self.devices.len();
        for distance in 0..count {
            let (index, cable) = match end {
                End::Bottom => (distance, distance),
                End::Top => (count - 1 - distance, count - distance),
            };
            if self.cuts[cable] || self.lost_from[end as usize] == Some(index) {
                break;
            }
            // Asked first, so that the frame which changes the answer ends as it began.
            let forwards = self.devices[index].forwards();
            if !(visit(self, index, distance) && forwards) && self.topology == Topology::DaisyChain
            {
                break;
            }
        }
    }

    /// Activity reaches a device: it wakes an idle port and keeps a ready one so.
    /// Returns whether the port was ready.
    fn signal(&mut self, index: usize, from: End) -> bool {
        let now = self.clock.nanos();
        let device = &mut self.devices[index];
        let wake_time = device.signal();
        let port = device.port();
        if port.is_ready(now) {
            port.idle_at = now + self.idle_time;
            return true;
        }
        if now >= port.idle_at {
            port.ready_at = now + wake_time;
            port.idle_at = port.ready_at + self.idle_time;
            port.pass_on = D::PASSES_WAKE_UP_ON
                && from == End::Bottom
                && self.topology == Topology::DaisyChain;
            port.frame = None;
            self.clock.book(port.ready_at);
        }
        false
    }

    /// Whether a device hears a frame from `end` without a ready port. It cannot pass it on.
    fn hears_unready(&self, index: usize, end: End) -> bool {
        let next_to_host = index == 0 || self.topology == Topology::Parallel;
        end == End::Bottom
            && !self.isolated
            && next_to_host
            && self.devices[index].takes_waking_frame()
    }

    /// Signals a device, and runs `action` on it if it is still following the frame from `end`.
    /// Returns whether the frame goes on to the next device.
    fn follow(&mut self, index: usize, end: End, action: impl FnOnce(&mut D)) -> bool {
        let ready = self.signal(index, end);
        let hears = ready || self.hears_unready(index, end);
        let follows = hears && self.devices[index].port().frame == Some(end);
        if follows {
            action(&mut self.devices[index]);
        }
        follows && ready
    }
}

impl<D: Node> Target for Network<D> {
    fn len(&self) -> usize {
        self.devices.len()
    }

    fn select(&mut self, end: End, rate: u32, lost_from: Option<usize>) {
        self.lost_from[end as usize] = lost_from;
        let now = self.clock.nanos();
        let chained = self.topology == Topology::DaisyChain;
        let direct = !self.isolated && (!chained || self.devices.len() == 1);
        self.walk(end, |this, index, distance| {
            let ready = this.signal(index, end);
            let hears = ready || this.hears_unready(index, end);
            // A device whose port A is plain SPI wakes from port B, but takes no commands there.
            if !hears || (end == End::Top && index == 0 && !this.isolated) {
                return false;
            }
            let port = this.devices[index].port();
            let locked = port.last_frame.is_some_and(|(by, at)| by != end && now < at + T_BLOCK);
            if locked || port.frame.is_some() {
                this.violations.record(&this.clock, Some(index), ViolationKind::PortBlocked);
                return false;
            }
            port.frame = Some(end);
            let position = if chained { distance } else { 0 };
            this.devices[index].begin(Seat { position, first: distance == 0, direct, rate });
            ready
        });
    }

    fn exchange(&mut self, end: End, mosi: u8) -> u8 {
        let mut miso = 0xFF;
        let mut shifted = Some(mosi);
        self.walk(end, |this, index, _| {
            if this.topology == Topology::Parallel {
                shifted = Some(mosi);
            }
            this.follow(index, end, |device| miso &= device.exchange(mosi, &mut shifted))
        });
        miso
    }

    fn deselect(&mut self, end: End) {
        let now = self.clock.nanos();
        self.walk(end, |this, index, _| {
            this.follow(index, end, |device| {
                device.port().last_frame = Some((end, now));
                device.end();
            })
        });
        for device in &mut self.devices {
            device.port().frame.take_if(|frame| *frame == end);
        }
    }

    fn set_cut(&mut self, below: usize, cut: bool) {
        self.cuts[below] = cut;
    }

    fn power_cycle(&mut self, device: usize) {
        self.devices[device].power_cycle();
    }
}

impl<D: Node> Timed for Network<D> {
    fn tick(&mut self) {
        let now = self.clock.nanos();
        for index in 0..self.devices.len() {
            self.devices[index].tick();
            let port = self.devices[index].port();
            if port.pass_on && port.ready_at > now {
                self.clock.book(port.ready_at);
            } else if core::mem::take(&mut port.pass_on)
                && index + 1 < self.devices.len()
                && !self.cuts[index + 1]
            {
                self.signal(index + 1, End::Bottom);
            }
        }
    }
}
