//! Counting instructions and stack under QEMU's `-icount shift=6`.

use core::hint::black_box;

use cortex_m::peripheral::{SYST, syst::SystClkSource};

use crate::replay::Wire;

const PAINT: u32 = 0xA5C3_5A3C;

unsafe extern "C" {
    /// The end of the static data, from cortex-m-rt.
    static mut __sheap: u32;
}

pub fn start() {
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(0xFF_FFFF);
    systick.clear_current();
    systick.enable_counter();
}

#[inline(never)]
fn ticks(job: &mut dyn FnMut()) -> u32 {
    let before = SYST::get_current();
    job();
    before.wrapping_sub(SYST::get_current()) & 0xFF_FFFF
}

/// SysTick advances 1.024 ticks for each instruction.
pub fn instructions(job: &mut dyn FnMut()) -> u32 {
    (ticks(black_box(job)).saturating_sub(ticks(black_box(&mut || ()))) * 125 + 64) / 128
}

/// The instructions that the byte loop alone takes for the traffic since `before`.
pub fn bus_instructions(before: Wire) -> u32 {
    let (after, mut room) = (Wire::now(), [0; 65]);
    let mut time = |bytes: usize| {
        let received = black_box(&mut room[..bytes]);
        instructions(&mut || Wire::clock(received))
    };
    let (one, many) = (time(1), time(65));
    after.set();
    // Loading the arguments is the caller's cost, not the loop's.
    let (per_byte, call) = ((many - one + 32) / 64, 6);
    (after.runs - before.runs) * (one - per_byte - call)
        + (after.next - before.next) as u32 * per_byte
}

/// The bytes of stack that `job` touches.
#[inline(never)]
pub fn stack(job: &mut dyn FnMut()) -> u32 {
    let (bottom, top) = (&raw mut __sheap, cortex_m::register::msp::read() as *mut u32);
    let mut word = bottom;
    // SAFETY: nothing lives between the static data and the stack pointer, and no interrupt is on.
    unsafe {
        while word < top {
            word.write_volatile(PAINT);
            word = word.add(1);
        }
        black_box(job)();
        assert!(bottom.read_volatile() == PAINT, "the stack overflowed");
        word = bottom;
        while word.read_volatile() == PAINT {
            word = word.add(1);
        }
    }
    top as u32 - word as u32
}
