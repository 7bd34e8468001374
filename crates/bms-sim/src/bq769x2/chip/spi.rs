//! The SPI target: one byte a frame, answered in the next.

use alloc::rc::Rc;
use core::cell::RefCell;
use core::ops::RangeInclusive;

use super::Chip;
use crate::ViolationKind;
use crate::bq769x2::Mode;
use crate::bq769x2::settings::COMM_IDLE_TIME;
use crate::clock::{MICROSECOND, NEVER, Nanos, SECOND};
use crate::fault::Random;
use crate::i2c::Bus;
use crate::isospi::{End, Limits, Link, Setup, Target, Timeouts};
use crate::ti::{CHECKSUM, LENGTH, Registers, crc8};

const WRITE: u8 = 0x80;
/// The frame that stops the fast oscillator.
const STOP: [u8; 2] = [WRITE | 0x7F, 0xAA];

const ASLEEP: [u8; 3] = [0xFF, 0xFF, 0xFF];
const BAD_FRAME: [u8; 3] = [0xFF, 0xFF, 0xAA];
const NOT_READY: [u8; 3] = [0xFF, 0xFF, 0x00];

const WARM_START: Nanos = 135 * MICROSECOND;
const COLD_START: Nanos = 4_500 * MICROSECOND;
/// The shortest time between two frames (SLUSE13B 7.30).
const FRAME_GAP: Nanos = 50 * MICROSECOND;
const PROCESSING: Nanos = 50 * MICROSECOND;
/// Chip select that stays low for longer resets the interface.
const TIMEOUT: Nanos = 2 * SECOND;

#[derive(Default)]
pub(super) struct Spi {
    /// When the fast oscillator runs, or `None` before its first start.
    oscillator: Option<core::ops::Range<Nanos>>,
    /// When the last frame ended, whatever became of it.
    released: Option<Nanos>,
    /// A frame that begins before this is too soon after the last one that was taken.
    processing_until: Nanos,
    /// The firmware has other work until then, and leaves the incoming buffer alone.
    busy_until: Nanos,
    /// The incoming buffer: a frame that the firmware has not fetched yet.
    waiting: Option<[u8; 2]>,
    /// The outgoing buffer is not updated before this.
    answer_at: Nanos,
    answer: Option<[u8; 3]>,
    /// The first byte of the last frame that was processed.
    previous: u8,
}

/// Which reads are answered with the host's own filler byte.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::bq769x2) struct Echoes {
    first: u8,
    last: u8,
    one_in: u32,
    /// Without it, the reads are counted.
    random: Option<Random>,
    reads: u64,
}

impl Echoes {
    pub fn new(registers: RangeInclusive<u8>, seed: Option<u64>, one_in: u32) -> Self {
        let (first, last) = registers.into_inner();
        Self { first, last, one_in, random: seed.map(Random), reads: 0 }
    }

    /// Counts a read, and returns whether it is echoed.
    fn strikes(&mut self, register: u8) -> bool {
        if self.one_in == 0 || !(self.first..=self.last).contains(&register) {
            return false;
        }
        self.reads += 1;
        self.random.as_mut().map_or(self.reads, Random::next) % u64::from(self.one_in) == 0
    }
}

struct Frame {
    selected: Nanos,
    /// It will reach the incoming buffer.
    taken: bool,
    miso: [u8; 3],
    mosi: [u8; 3],
    bytes: usize,
}

impl Chip {
    fn begin_frame(&mut self) -> Option<Frame> {
        if !self.core.comms.interface.is_spi() || !self.is_answering() {
            return None;
        }
        let (now, idle) = (self.now(), self.seconds(COMM_IDLE_TIME).max(SECOND));
        let ready = match &self.core.spi.oscillator {
            Some(running) if now < running.end => running.start,
            Some(_) if self.mode() != Mode::DeepSleep => now + WARM_START,
            _ => now + COLD_START,
        };
        self.core.spi.oscillator = Some(ready..now + idle);

        if self.core.spi.released.is_some_and(|time| now < time + FRAME_GAP) {
            self.context.violate(ViolationKind::ChipSelectGap);
        }
        let (taken, miso) = if now < ready {
            (false, ASLEEP)
        } else if now < self.core.spi.processing_until {
            (false, NOT_READY)
        } else if self.core.spi.waiting.is_some() || now < self.core.spi.answer_at {
            (!self.options.drops_busy_frames, NOT_READY)
        } else {
            (true, self.core.spi.answer.unwrap_or(NOT_READY))
        };
        Some(Frame { selected: now, taken, miso, mosi: [0; 3], bytes: 0 })
    }

    fn end_frame(&mut self, frame: Frame) {
        self.core.spi.released = Some(self.now());
        if !frame.taken || !self.is_answering() || self.now() - frame.selected > TIMEOUT {
            return;
        }
        let crc = self.core.comms.interface.has_crc();
        let [first, data, check] = frame.mosi;
        self.core.spi.processing_until = self.now() + PROCESSING;
        self.core.spi.answer = Some(BAD_FRAME);
        if frame.bytes != 2 + usize::from(crc) {
            return self.context.violate(ViolationKind::FrameLength);
        }
        if crc && check != crc8(&[first, data]) {
            return self.context.count_crc_error();
        }
        self.core.spi.answer = None;
        self.core.spi.waiting = Some([first, data]);
        self.process_waiting_frame();
        if self.core.spi.waiting.is_some() {
            self.refresh();
        }
    }

    /// Keeps the firmware from SPI frames while it stores a new CC2.
    pub(super) fn begin_cc2_busy_period(&mut self) {
        self.stay_busy(self.options.cc2_busy);
    }

    /// Holds back the answer to the write of 0x3F, and any later frame, while a subcommand loads.
    pub(super) fn begin_subcommand_busy_period(&mut self) {
        self.stay_busy(self.options.subcommand_busy);
        self.core.spi.answer_at = self.now() + self.options.subcommand_busy;
    }

    fn stay_busy(&mut self, span: Nanos) {
        self.core.spi.busy_until = self.core.spi.busy_until.max(self.now() + span);
    }

    /// When the firmware will fetch the frame that waits.
    pub(super) fn next_frame_fetch(&self) -> Nanos {
        self.core.spi.waiting.map_or(NEVER, |_| self.core.spi.busy_until)
    }

    pub(super) fn process_waiting_frame(&mut self) {
        let is_free = self.now() >= self.core.spi.busy_until;
        let frame = self.core.spi.waiting.take_if(|_| is_free);
        let Some([first, data]) = frame.filter(|_| self.is_answering()) else { return };

        let previous = core::mem::replace(&mut self.core.spi.previous, first);
        let register = first & !WRITE;
        let mut echo = data;
        if first & WRITE == 0 {
            let byte = self.read_register(register, false).take_byte();
            if !self.options.echoes.strikes(register) {
                echo = byte;
            }
        } else if [first, data] == STOP {
            self.core.spi.oscillator = Some(0..0);
        } else if register != LENGTH || previous != first {
            // A host that sends each frame until it sees the echo writes the length twice.
            self.write_register(register, data, previous == WRITE | CHECKSUM);
        }
        self.core.spi.answer = Some([first, echo, crc8(&[first, echo])]);
    }
}

/// The chip as the link sees it.
pub(in crate::bq769x2) struct SpiPort {
    chip: Rc<RefCell<Chip>>,
    cut: bool,
    frame: Option<Frame>,
}

impl SpiPort {
    /// A link to `chip` that shares its clock and its violations with `bus`.
    pub fn link(bus: &Bus, chip: Rc<RefCell<Chip>>) -> Link {
        let port = Rc::new(RefCell::new(Self { chip, cut: false, frame: None }));
        // The chip judges the gap between frames itself, so that `Spi` does not keep it.
        let limits = Limits { period: 500, gap: 0, hold: 50, setup: 625 };
        let setup = Setup { limits, timeouts: Timeouts::default(), bridge: false };
        Link::to_target(bus.clock(), bus.violation_log(), port, setup)
    }
}

impl Target for SpiPort {
    fn len(&self) -> usize {
        1
    }

    fn select(&mut self, _: End, _: u32, lost_from: Option<usize>) {
        let arrives = !self.cut && lost_from.is_none();
        self.frame = arrives.then(|| self.chip.borrow_mut().begin_frame()).flatten();
    }

    fn exchange(&mut self, _: End, mosi: u8) -> u8 {
        let Some(frame) = &mut self.frame else { return 0xFF };
        let position = frame.bytes;
        frame.bytes += 1;
        if position >= 2 + usize::from(self.chip.borrow().core.comms.interface.has_crc()) {
            return 0xFF;
        }
        frame.mosi[position] = mosi;
        frame.miso[position]
    }

    fn deselect(&mut self, _: End) {
        if let Some(frame) = self.frame.take() {
            self.chip.borrow_mut().end_frame(frame);
        }
    }

    fn set_cut(&mut self, below: usize, cut: bool) {
        if below == 0 {
            self.cut = cut;
        }
    }

    fn power_cycle(&mut self, _: usize) {
        self.chip.borrow_mut().power_cycle();
    }
}
