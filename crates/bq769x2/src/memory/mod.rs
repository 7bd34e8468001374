//! Data memory: every setting as a typed constant, and [`ALL`] for tools.
//!
//! An [`Assignment`] is a setting with a value in its range. Hand any number of them to
//! [`write_settings`](crate::Bq769x2::write_settings) or [`init_with`](crate::Bq769x2::init_with).
//!
//! ```
//! use bq769x2::const_ok;
//! use bq769x2::memory::{self, Assignment, Number};
//!
//! assert!(memory::COV_THRESHOLD.to(111).is_err());
//!
//! // Checked while compiling.
//! const SETTINGS: &[Assignment] = &[const_ok!(memory::CC3_SAMPLES.to_number(Number::Integer(160)))];
//!
//! let entry = memory::find("Protections", "cov", "threshold").unwrap();
//! assert_eq!((entry.setting.address(), entry.setting.unit()), (0x9278, "50.6 mV"));
//!
//! // An error names a setting by its address.
//! let entry = memory::ALL.iter().find(|entry| entry.setting.address() == 0x9278).unwrap();
//! assert_eq!(entry.constant, "COV_THRESHOLD");
//! ```

pub(crate) mod image;
pub(crate) mod rules;
mod table;

use bms_core::ti;
pub use bms_core::ti::{Kind, Number, SettingError, Value};
pub use rules::contradictions;
pub use table::*;

/// Marks a setting as one of this family.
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
