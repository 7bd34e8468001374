//! The board: two simulated ADBMS1818. This is the only file that changes for a real one.

use core::mem::MaybeUninit;

use bms_sim::ltc681x::{Chain, Variant};
use bms_sim::{Delay, Voltage, isospi::Spi};
use embedded_alloc::LlffHeap;

#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

/// Call it once.
pub fn start() -> (Spi, Delay) {
    const SIZE: usize = 64 * 1024;
    let room = cortex_m::singleton!(: MaybeUninit<[u8; SIZE]> = MaybeUninit::uninit()).unwrap();
    // SAFETY: `singleton` hands out this memory once, and nothing has been allocated yet.
    unsafe { HEAP.init(room.as_mut_ptr() as usize, SIZE) };

    let chips = Chain::new(Variant::Adbms1818, 2);
    for (cell, millivolts) in chips.pack().cells().zip((3_600..).step_by(3)) {
        cell.set_voltage(Voltage::from_millivolts(millivolts));
    }
    // Every wait gives way to the executor, as a real timer or DMA transfer does.
    chips.clock().set_yielding(true);
    (chips.spi(), chips.delay())
}
