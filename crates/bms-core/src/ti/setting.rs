//! The values behind the subcommand window: how each is stored, and what it may hold.
//!
//! `F` is a driver's own type for its family, so that one family's setting cannot reach another.

use core::fmt;
use core::marker::PhantomData;

use crate::ErrorKind;

/// How a value is stored. Its lowest byte comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Kind {
    /// One byte without a sign.
    U1,
    /// Two bytes without a sign.
    U2,
    /// One byte with a sign.
    I1,
    /// Two bytes with a sign.
    I2,
    /// Four bytes with a sign.
    I4,
    /// One byte of bit fields.
    H1,
    /// Two bytes of bit fields.
    H2,
    /// An IEEE 754 single.
    F4,
}

impl Kind {
    /// The number of bytes.
    pub const fn size(self) -> usize {
        match self {
            Self::U1 | Self::I1 | Self::H1 => 1,
            Self::U2 | Self::I2 | Self::H2 => 2,
            Self::I4 | Self::F4 => 4,
        }
    }

    /// The code at the start of `bytes`: an integer's value, or a float's bits.
    pub const fn decode(self, bytes: [u8; 4]) -> i32 {
        let code = i32::from_le_bytes(bytes);
        match self {
            Self::U1 | Self::H1 => code as u8 as i32,
            Self::U2 | Self::H2 => code as u16 as i32,
            Self::I1 => code as i8 as i32,
            Self::I2 => code as i16 as i32,
            Self::I4 | Self::F4 => code,
        }
    }

    const fn number(self, code: i32) -> Number {
        match self {
            Self::F4 => Number::Float(f32::from_bits(code as u32)),
            _ => Number::Integer(code),
        }
    }

    /// For the table, which is evaluated while compiling.
    const fn code(self, value: f64) -> i32 {
        match self {
            Self::F4 => (value as f32).to_bits() as i32,
            _ => value as i32,
        }
    }
}

/// A type that a register or a setting holds.
pub trait Value: Copy {
    /// How it is stored.
    const KIND: Kind;
    /// From an integer's value, or a float's bits.
    fn from_code(code: i32) -> Self;
    /// The reverse.
    fn into_code(self) -> i32;
}

macro_rules! integers {
    ($($int:ty: $kind:ident),*) => {$(
        impl Value for $int {
            const KIND: Kind = Kind::$kind;

            fn from_code(code: i32) -> Self {
                code as $int
            }

            fn into_code(self) -> i32 {
                self.into()
            }
        }
    )*};
}

integers!(u8: U1, u16: U2, i8: I1, i16: I2, i32: I4);

impl Value for f32 {
    const KIND: Kind = Kind::F4;

    fn from_code(code: i32) -> Self {
        f32::from_bits(code as u32)
    }

    fn into_code(self) -> i32 {
        self.to_bits() as i32
    }
}

/// The value of a setting whose type is known only at run time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Number {
    /// Any but a float.
    Integer(i32),
    /// A float.
    Float(f32),
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => value.fmt(f),
        }
    }
}

/// Why a setting does not take a value.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SettingError {
    /// The value is outside the range, or is a float for an integer or the reverse.
    #[error("the setting at {address:#06x} must be from {min} to {max}, not {asked}")]
    Range {
        /// The setting.
        address: u16,
        /// The value that was refused.
        asked: Number,
        /// The lowest value allowed.
        min: Number,
        /// The highest value allowed.
        max: Number,
    },
    /// The value sets bits that must stay 0.
    #[error("the setting at {address:#06x} must not have the reserved bits {bits:#x}")]
    Reserved {
        /// The setting.
        address: u16,
        /// Those of them that are set.
        bits: u16,
    },
}

impl crate::Error for SettingError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

/// A direct command that holds a `T`. It can be written if `WRITABLE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register<F, T, const WRITABLE: bool>(u8, PhantomData<(F, T)>);

impl<F, T, const WRITABLE: bool> Register<F, T, WRITABLE> {
    #[doc(hidden)]
    pub const fn at(address: u8) -> Self {
        Self(address, PhantomData)
    }

    /// The address of its first byte.
    pub const fn address(&self) -> u8 {
        self.0
    }
}

/// A setting of data memory that holds a `T`. With `T` = [`Number`] it may be any setting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting<F, T> {
    address: u16,
    kind: Kind,
    reserved: u16,
    // Positive floats are in the order of their bits, so one comparison serves every kind.
    min: i32,
    max: i32,
    default: Option<i32>,
    unit: &'static str,
    types: PhantomData<(F, T)>,
}

impl<F, T: Value> Setting<F, T> {
    #[doc(hidden)]
    pub const fn new(
        address: u16,
        default: &[f64],
        [min, max]: [f64; 2],
        reserved: u16,
        unit: &'static str,
    ) -> Self {
        let kind = T::KIND;
        let default = if let [default] = default { Some(kind.code(*default)) } else { None };
        let (min, max) = (kind.code(min), kind.code(max));
        Self { address, kind, reserved, min, max, default, unit, types: PhantomData }
    }

    /// Checks `value`, and makes it ready to be written.
    pub fn to(&self, value: T) -> Result<Assignment<F>, SettingError> {
        self.to_number(self.kind.number(value.into_code()))
    }
}

impl<F, T> Setting<F, T> {
    /// The address of its first byte.
    pub const fn address(&self) -> u16 {
        self.address
    }

    /// How it is stored.
    pub const fn kind(&self) -> Kind {
        self.kind
    }

    /// The lowest value.
    pub const fn min(&self) -> Number {
        self.kind.number(self.min)
    }

    /// The highest value.
    pub const fn max(&self) -> Number {
        self.kind.number(self.max)
    }

    /// The value on a blank chip, unless the factory trims it.
    pub const fn default(&self) -> Option<Number> {
        match self.default {
            Some(code) => Some(self.kind.number(code)),
            None => None,
        }
    }

    /// What one step means, such as `50.6 mV`. It is empty for a plain number or bit fields.
    pub const fn unit(&self) -> &'static str {
        self.unit
    }

    /// The setting `index` places further in a row of equal ones.
    #[doc(hidden)]
    #[must_use]
    pub const fn nth(mut self, index: usize) -> Self {
        self.address = self.address.wrapping_add(index.wrapping_mul(self.kind.size()) as u16);
        self
    }

    /// The same setting without its type.
    pub const fn untyped(&self) -> Setting<F, Number> {
        let Self { address, kind, reserved, min, max, default, unit, .. } = *self;
        Setting { address, kind, reserved, min, max, default, unit, types: PhantomData }
    }

    /// The value at the start of `bytes`.
    pub const fn decode(&self, bytes: [u8; 4]) -> Number {
        self.kind.number(self.kind.decode(bytes))
    }

    /// [`to`](Self::to) for constants and tools.
    pub const fn to_number(&self, asked: Number) -> Result<Assignment<F>, SettingError> {
        let Self { address, kind, .. } = *self;
        let (code, fits) = match asked {
            Number::Integer(code) => (code, !matches!(kind, Kind::F4)),
            Number::Float(value) => (value.to_bits() as i32, matches!(kind, Kind::F4)),
        };
        if !fits || code < self.min || code > self.max {
            return Err(SettingError::Range { address, asked, min: self.min(), max: self.max() });
        }
        match code as u16 & self.reserved {
            0 => Ok(Assignment { address, kind, code, family: PhantomData }),
            bits => Err(SettingError::Reserved { address, bits }),
        }
    }
}

/// A setting with a value that it may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Assignment<F> {
    address: u16,
    kind: Kind,
    code: i32,
    family: PhantomData<F>,
}

impl<F> Assignment<F> {
    /// The address of the setting.
    pub const fn address(&self) -> u16 {
        self.address
    }

    /// The value.
    pub const fn value(&self) -> Number {
        self.kind.number(self.code)
    }

    /// Each byte with its address.
    pub fn bytes(&self) -> impl Iterator<Item = (u16, u8)> + Clone {
        let bytes = self.code.to_le_bytes().into_iter().take(self.kind.size());
        bytes.zip(0..4).map(|(byte, offset)| (self.address.wrapping_add(offset), byte))
    }
}

impl<F> fmt::Debug for Assignment<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x} := {}", self.address, self.value())
    }
}

/// A row of a driver's table of settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry<F> {
    /// TI's class, such as `Protections`.
    pub class: &'static str,
    /// TI's subclass, such as `COV`.
    pub subclass: &'static str,
    /// TI's name, such as `Threshold`.
    pub name: &'static str,
    /// The name of the driver's constant, such as `COV_THRESHOLD`.
    pub constant: &'static str,
    /// The setting.
    pub setting: Setting<F, Number>,
}

impl<F> Entry<F> {
    #[doc(hidden)]
    pub const fn new(
        [class, subclass, name, constant]: [&'static str; 4],
        setting: Setting<F, Number>,
    ) -> Self {
        Self { class, subclass, name, constant, setting }
    }
}

/// The row with TI's three names, in any letter case.
#[doc(hidden)]
pub fn find<'a, F>(table: &'a [Entry<F>], names: [&str; 3]) -> Option<&'a Entry<F>> {
    let is_named = |entry: &&Entry<F>| {
        [entry.class, entry.subclass, entry.name]
            .iter()
            .zip(names)
            .all(|(own, name)| own.eq_ignore_ascii_case(name))
    };
    table.iter().find(is_named)
}

/// Declares a constant for each row, and `ALL`. A row is: address, constant, TI's name, type,
/// default, range, reserved bits, unit and a remark.
#[doc(hidden)]
#[macro_export]
macro_rules! ti_settings {
    ($family:ty; $($class:literal $subclass:literal {$(
        $address:literal $constant:ident $name:literal: $type:ty $(= $default:literal)?,
        $min:literal ..= $max:literal $(! $reserved:literal)?, $unit:literal $(, $remark:literal)?;
    )*})*) => {
        $($(
            #[doc = concat!($class, " / ", $subclass, " / ", $name, ". ", $($remark)?)]
            ///
            /// | Address | Lowest | Highest | Default | Unit |
            /// |---|---|---|---|---|
            #[doc = concat!(
                "|", stringify!($address), "|", stringify!($min), "|", stringify!($max), "|",
                $(stringify!($default),)? "|", $unit, "|"
            )]
            pub const $constant: $crate::ti::Setting<$family, $type> = $crate::ti::Setting::new(
                $address,
                &[$($default as f64)?],
                [$min as f64, $max as f64],
                0 $(| $reserved)?,
                $unit,
            );
        )*)*

        /// Every setting, class by class. It takes no flash in a program that does not use it.
        pub static ALL: &[$crate::ti::Entry<$family>] = &[$($($crate::ti::Entry::new(
            [$class, $subclass, $name, stringify!($constant)],
            $constant.untyped(),
        ),)*)*];
    };
}

/// Makes types of `bitfield-struct` a [`Value`].
#[doc(hidden)]
#[macro_export]
macro_rules! ti_values {
    ($kind:ident: $($type:ty),*) => {$(
        impl $crate::ti::Value for $type {
            const KIND: $crate::ti::Kind = $crate::ti::Kind::$kind;

            fn from_code(code: i32) -> Self {
                Self::from_bits(code as _)
            }

            fn into_code(self) -> i32 {
                self.into_bits().into()
            }
        }
    )*};
}
