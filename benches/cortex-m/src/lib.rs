//! What the benchmark's images share: the stub buses and the jobs.
#![no_std]

pub mod counting_stub;
pub mod i2c_stub;
pub mod jobs;
pub mod meter;
pub mod stub;

use cortex_m_semihosting::debug;

/// Ends QEMU, with a failure unless `passed`.
pub fn exit(passed: bool) -> ! {
    debug::exit(if passed { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    exit(false)
}
