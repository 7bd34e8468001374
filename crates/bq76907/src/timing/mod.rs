//! The measurement loop: how it is set, and what that means in time.
//!
//! One ADC takes the used cells in turn, and then one shared slot. That is an **ADSCAN**. The shared
//! slot goes through TS, the die, the stack, REG18 and VSS, so five ADSCANs make a **FULLSCAN**. The
//! current has an ADC of its own. The chip counts the delays of its voltage and temperature
//! protections in these scans, so they change with the cells, the speeds and the mode.
//!
//! With N cells, a cell's slot Tc and a shared slot Ts:
//!
//! | [`Mode`] | From one ADSCAN to the next |
//! |---|---|
//! | `Normal` | (N·Tc + Ts) × LOOP_SLOW |
//! | `Balancing` | (N·Tc + Ts) × 2 × CB_LOOP_SLOW + CBDLY |
//! | `Sleep` | Voltage Time + N·Tc + 5·Ts, which is also a FULLSCAN |
//! | `StartUp` | N × 366 µs + 4018 µs, once, which is also a FULLSCAN |
//!
//! An ADSCAN that checks a wire adds COWDLY. All times are nominal.
//!
//! ```
//! use bq76907::const_ok;
//! use bq76907::timing::{Mode, Scan, Slowdown, Timing};
//!
//! const SCAN: Scan = Scan::new().with_balancing_slowdown(Slowdown::X2);
//! const NORMAL: Timing = const_ok!(Timing::new(7, SCAN, Mode::Normal));
//! const BALANCING: Timing = NORMAL.in_mode(Mode::Balancing);
//!
//! assert_eq!((NORMAL.adscan().as_micros(), NORMAL.fullscan().as_micros()), (23_440, 117_200));
//! assert_eq!(NORMAL.voltage_delay(10).as_millis(), 257);
//! assert_eq!((BALANCING.adscan().as_millis(), BALANCING.balancing_permille()), (94, 711));
//! ```

mod model;
mod scan;

pub use model::{Mode, Timing};
pub use scan::Scan;

pub use crate::registers::{CurrentMode, Settling, Slowdown, Speed};
