//! Data memory: little-endian settings at unaligned addresses.

use alloc::vec;
use alloc::vec::Vec;

use crate::ViolationKind;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    U1,
    I1,
    U2,
    I2,
    F4,
}

/// One setting. The values of a float are its bits.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub address: u16,
    pub kind: Kind,
    pub min: i32,
    pub max: i32,
    pub default: i32,
    pub reserved: u16,
}

impl Field {
    pub const fn size(self) -> u16 {
        match self.kind {
            Kind::U1 | Kind::I1 => 1,
            Kind::U2 | Kind::I2 => 2,
            Kind::F4 => 4,
        }
    }

    /// The setting `index` places further in a row of settings like this one.
    pub const fn nth(self, index: usize) -> Self {
        Self { address: self.address + index as u16 * self.size(), ..self }
    }
}

/// Declares a constant for each setting, and `ALL` with all of them.
macro_rules! fields {
    ($($name:ident: $address:literal $kind:ident, $min:expr, $max:expr, $default:expr
        $(, $reserved:literal)?;)*) => {
        $(pub(super) const $name: $crate::ti::Field = $crate::ti::Field {
            address: $address,
            kind: $crate::ti::Kind::$kind,
            min: $min,
            max: $max,
            default: $default,
            reserved: 0 $(| $reserved)?,
        };)*
        pub(super) static ALL: &[$crate::ti::Field] = &[$($name),*];
    };
}
pub(crate) use fields;

#[derive(Clone)]
pub(crate) struct Memory {
    /// In the order of their addresses.
    fields: &'static [Field],
    base: u16,
    bytes: Vec<u8>,
    /// Whether each byte belongs to a setting of this part.
    mapped: Vec<bool>,
}

impl Memory {
    /// The defaults of those `fields` that the part has.
    pub fn new(fields: &'static [Field], has: impl Fn(Field) -> bool) -> Self {
        let (base, last) = (fields[0].address, fields[fields.len() - 1]);
        let size = usize::from(last.address + last.size() - base);
        let mut memory = Self { fields, base, bytes: vec![0; size], mapped: vec![false; size] };
        for &field in fields.iter().filter(|&&field| has(field)) {
            let start = usize::from(field.address - base);
            memory.mapped[start..][..field.size().into()].fill(true);
            memory.set(field, field.default);
        }
        memory
    }

    #[inline]
    pub fn get(&self, field: Field) -> i32 {
        let bytes = &self.bytes[usize::from(field.address - self.base)..];
        match field.kind {
            Kind::U1 => bytes[0].into(),
            Kind::I1 => (bytes[0] as i8).into(),
            Kind::U2 => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
            Kind::I2 => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
            Kind::F4 => i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        }
    }

    /// Whether any of `bits` is set in a setting.
    #[inline]
    pub fn is_set(&self, field: Field, bits: i32) -> bool {
        self.get(field) & bits != 0
    }

    pub fn set(&mut self, field: Field, value: i32) {
        self.put(field.address, &value.to_le_bytes()[..field.size().into()]);
    }

    /// Everything from the first setting to the last.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    /// Any span. It reads 0 where there is no setting.
    pub fn read(&self, address: u16, length: usize) -> Vec<u8> {
        (0..length).map(|i| self.index(address, i).map_or(0, |index| self.bytes[index])).collect()
    }

    /// Stores the bytes that belong to a setting, and returns the address of the first other one.
    pub fn put(&mut self, address: u16, data: &[u8]) -> Option<u16> {
        let mut stray = None;
        for (i, &byte) in data.iter().enumerate() {
            match self.index(address, i) {
                Some(index) => self.bytes[index] = byte,
                None => stray = stray.or(Some(address.wrapping_add(i as u16))),
            }
        }
        stray
    }

    /// The same for a test, which is told of its mistake.
    #[track_caller]
    pub fn put_or_panic(&mut self, address: u16, data: &[u8]) {
        if let Some(stray) = self.put(address, data) {
            panic!("this part has no setting at {stray:#06X}");
        }
    }

    /// The same for the host. Returns the first thing that is wrong with the write.
    pub fn write(&mut self, address: u16, data: &[u8]) -> Option<ViolationKind> {
        if let Some(address) = self.put(address, data) {
            return Some(ViolationKind::NoSuchSetting { address });
        }
        // A setting that two blocks share is judged when its last byte arrives.
        let span = usize::from(address)..usize::from(address) + data.len();
        let ends_here = |field: &&Field| span.contains(&(field.address + field.size() - 1).into());
        let bad = self.fields.iter().filter(ends_here).find(|&&field| {
            !(field.min..=field.max).contains(&self.get(field))
                || self.is_set(field, field.reserved.into())
        });
        bad.map(|field| ViolationKind::BadSetting { address: field.address })
    }

    fn index(&self, address: u16, offset: usize) -> Option<usize> {
        let index = (usize::from(address) + offset).checked_sub(self.base.into())?;
        self.mapped.get(index)?.then_some(index)
    }
}
