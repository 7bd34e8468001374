//! What the blocking and the async firmware share.
#![no_std]

pub mod board;

use core::fmt::Display;

use adbms1818::{Cells, Config, Voltage, const_ok, part::Adbms1818};
use cortex_m_semihosting::{debug, hprint, hprintln};

/// A limit out of range would stop the build.
pub const CONFIG: Config<Adbms1818> = const_ok!(
    Config::new().with_limits(Voltage::from_millivolts(2_500), Voltage::from_millivolts(4_200))
);

pub fn print(cells: &Cells<2>) {
    for (index, cell) in cells.iter().enumerate() {
        let end = if index % 6 == 5 { "\n" } else { "  " };
        match cell {
            Ok(voltage) => hprint!("{:2}: {:.4}{}", index + 1, voltage, end),
            Err(why) => hprint!("{:2}: {}{}", index + 1, why, end),
        }
    }
    match cells.summary() {
        Ok(pack) => hprintln!("spread {:.4}", pack.spread()),
        Err(why) => hprintln!("{}", why),
    }
}

/// Ends QEMU, or stops under a debugger.
pub fn finish(outcome: Result<(), impl Display>) -> ! {
    if let Err(error) = &outcome {
        hprintln!("error: {}", error);
    }
    debug::exit(outcome.map_err(|_| ()));
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    finish(Err(info))
}
