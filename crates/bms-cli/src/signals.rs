//! Putting off the signals that would end the program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::TERM_SIGNALS;

use crate::failure::{Outcome, failed};

/// Makes each of them, and the closing of the terminal, only set the flag that this returns.
pub fn catch() -> Outcome<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, flag.clone()).map_err(failed)?;
    }
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, flag.clone()).map_err(failed)?;
    Ok(flag)
}

/// Works as [`catch`] does, but a second signal ends the program. SIGHUP never does, because a
/// terminal that closes can send it twice.
pub fn catch_once() -> Outcome<Arc<AtomicBool>> {
    let has_come = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register_conditional_default(signal, has_come.clone())
            .map_err(failed)?;
        signal_hook::flag::register(signal, has_come.clone()).map_err(failed)?;
    }
    catch()
}

#[test]
fn the_first_signal_only_sets_the_flag() {
    let flag = catch_once().unwrap();
    signal_hook::low_level::raise(signal_hook::consts::SIGINT).unwrap();
    #[cfg(unix)]
    for _ in 0..2 {
        signal_hook::low_level::raise(signal_hook::consts::SIGHUP).unwrap();
    }
    assert!(flag.load(std::sync::atomic::Ordering::Relaxed));
}
