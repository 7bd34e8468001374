//! What the benchmark's images share: the buses, the meter and the jobs.
#![no_std]

pub mod jobs;
pub mod meter;
pub mod replay;

use cortex_m_semihosting::debug;

/// Ends QEMU, with a failure unless `passed`.
pub fn exit(passed: bool) -> ! {
    debug::exit(if passed { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}

/// Makes an image that runs `$job`, which is true if it went right.
#[macro_export]
macro_rules! image {
    ($job:expr) => {
        #[cortex_m_rt::entry]
        fn main() -> ! {
            #[allow(unused_imports)]
            use {bench::jobs::*, bench::replay::*, embassy_futures::block_on};
            bench::exit($job)
        }
    };
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    exit(false)
}
