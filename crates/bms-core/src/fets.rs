//! The pack's two switches.

/// The charge and discharge FETs. `true` is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Fets {
    /// CHG.
    pub charge: bool,
    /// DSG.
    pub discharge: bool,
}

impl Fets {
    /// Both off.
    pub const OFF: Self = Self { charge: false, discharge: false };
    /// Both on.
    pub const ON: Self = Self { charge: true, discharge: true };
    /// The charge FET alone.
    pub const CHARGE: Self = Self { charge: true, discharge: false };
    /// The discharge FET alone.
    pub const DISCHARGE: Self = Self { charge: false, discharge: true };

    /// Those that are on in either.
    #[must_use]
    pub const fn or(self, other: Self) -> Self {
        Self { charge: self.charge | other.charge, discharge: self.discharge | other.discharge }
    }

    /// Those that are on in both.
    #[must_use]
    pub const fn and(self, other: Self) -> Self {
        Self { charge: self.charge & other.charge, discharge: self.discharge & other.discharge }
    }

    /// Those that are on here and off in `other`.
    #[must_use]
    pub const fn without(self, other: Self) -> Self {
        self.and(Self { charge: !other.charge, discharge: !other.discharge })
    }
}

impl core::fmt::Display for Fets {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let word = |on| if on { "on" } else { "off" };
        write!(f, "charge {}, discharge {}", word(self.charge), word(self.discharge))
    }
}
