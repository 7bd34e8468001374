//! Data memory: every setting as a typed constant, and [`ALL`] for tools.
//!
//! An [`Assignment`] is a setting with a value in its range. Hand any number of them to
//! [`write_settings`](crate::Bq76907::write_settings) or [`init_with`](crate::Bq76907::init_with).
//!
//! ```
//! use bq76907::memory;
//!
//! assert!(memory::COV_DELAY.to(0).is_err());
//!
//! let entry = memory::find("Power", "sleep", "voltage time").unwrap();
//! assert_eq!((entry.setting.address(), entry.setting.unit()), (0x9051, "s"));
//! ```

pub(crate) mod image;
pub(crate) mod rules;
mod table;

use bms_core::ti;
pub use bms_core::ti::{Kind, Number, SettingError, Value};
pub use table::*;

/// Marks a setting as one of the BQ7690x.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {}

/// A setting that holds a `T`.
pub type Setting<T> = ti::Setting<Family, T>;
/// A setting with a value that it may hold.
pub type Assignment = ti::Assignment<Family>;
/// A row of [`ALL`].
pub type Entry = ti::Entry<Family>;

/// The setting with TI's three names, in any letter case.
pub fn find(class: &str, subclass: &str, name: &str) -> Option<&'static Entry> {
    ti::find(ALL, [class, subclass, name])
}
