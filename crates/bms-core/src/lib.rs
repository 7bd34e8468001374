#![doc = include_str!("../README.md")]
#![no_std]

mod bits;
pub mod checksum;
mod error;
mod faults;
mod fets;
pub mod isospi;
mod limit;
mod link_stats;
mod mul_div;
pub mod ocv;
mod reading;
mod shunt;
mod steps;
pub mod string;
pub mod thermistor;
pub mod ti;
mod units;
mod verdict;

/// What a monitor can do, one ability a trait.
///
/// A chip implements only what it has. The feature `async` adds the same traits in `asynch`.
#[path = "traits"]
pub mod blocking {
    use maybe_async::must_be_sync as flavour;

    mod abilities;
    mod series;

    pub use abilities::*;
}

/// The traits of [`blocking`] with `async` methods.
#[cfg(feature = "async")]
#[path = "traits"]
#[allow(async_fn_in_trait, clippy::duplicate_mod)]
pub mod asynch {
    use maybe_async::must_be_async as flavour;

    mod abilities;
    mod series;

    pub use abilities::*;
}

pub use bits::Bits;
pub use error::{Error, ErrorKind, ErrorType, OutOfRange};
pub use faults::{Fault, Faults};
pub use fets::Fets;
pub use limit::Limit;
pub use link_stats::LinkStats;
pub use mul_div::mul_div;
pub use reading::{Invalid, Reading, Reason};
pub use shunt::Shunt;
pub use steps::{Step, Stepped};
pub use units::{Capacitance, Charge, Current, Resistance, StateOfCharge, Temperature, Voltage};
pub use verdict::Verdict;

/// Unwraps a `const` `Result` while compiling, so that a bad setting stops the build.
///
/// ```
/// use bms_core::{const_ok, string::InputMask};
///
/// const INPUTS: InputMask = const_ok!(InputMask::of(&[1, 2, 5]));
/// assert_eq!(INPUTS.count(), 3);
/// ```
///
/// ```compile_fail,E0080
/// use bms_core::{const_ok, string::InputMask};
///
/// const INPUTS: InputMask = const_ok!(InputMask::of(&[0]));
/// assert_eq!(INPUTS.count(), 1);
/// ```
#[macro_export]
macro_rules! const_ok {
    ($result:expr) => {
        const {
            match $result {
                ::core::result::Result::Ok(value) => value,
                ::core::result::Result::Err(_) => ::core::panic!(
                    "this setting is refused; evaluate it at run time to read the reason"
                ),
            }
        }
    };
}

/// Does the work of `?` in a `const fn`. A second argument converts the error.
///
/// ```
/// use bms_core::{OutOfRange, const_try};
///
/// const fn double(count: u8) -> Result<u8, OutOfRange<u8>> {
///     Ok(2 * const_try!(OutOfRange::new("the count", count, 1, 16).check()))
/// }
/// assert_eq!(double(16), Ok(32));
/// assert!(double(17).is_err());
/// ```
#[macro_export]
macro_rules! const_try {
    ($result:expr $(, $convert:path)?) => {
        match $result {
            ::core::result::Result::Ok(value) => value,
            ::core::result::Result::Err(error) => {
                $(let error = $convert(error);)?
                return ::core::result::Result::Err(error);
            }
        }
    };
}

/// Turns a TI driver's `Config` and `Circuit` into its `CompiledConfig` while compiling.
///
/// A setting that is refused stops the build, and the compiler's message names it. `Config::compile` or
/// `Config::check` at run time also gives the range.
#[macro_export]
macro_rules! compile_config {
    ($config:expr, $circuit:expr $(,)?) => {
        const {
            match $config.compile(&$circuit) {
                ::core::result::Result::Ok(compiled) => compiled,
                ::core::result::Result::Err(error) => {
                    // A constant can panic with only one string, so the two are joined first.
                    let (lead, subject) =
                        ("the chip cannot apply ".as_bytes(), error.subject().as_bytes());
                    let (mut text, mut at) = ([0; 128], 0);
                    while at < lead.len() + subject.len() {
                        text[at] =
                            if at < lead.len() { lead[at] } else { subject[at - lead.len()] };
                        at += 1;
                    }
                    match ::core::str::from_utf8(text.split_at(at).0) {
                        ::core::result::Result::Ok(text) => ::core::panic!("{}", text),
                        ::core::result::Result::Err(_) => ::core::unreachable!(),
                    }
                }
            }
        }
    };
}

/// Defines the setters of a configuration's fields that are `None` until they are given.
#[doc(hidden)]
#[macro_export]
macro_rules! setters {
    ($($(#[$doc:meta])* $setter:ident($($argument:ident: $type:ty),*) => $field:ident;)*) => {$(
        $(#[$doc])*
        #[allow(unused_parens)]
        pub const fn $setter(self, $($argument: $type),*) -> Self {
            Self { $field: Some(($($argument),*)), ..self }
        }
    )*};
}
