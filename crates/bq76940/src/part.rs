//! The chips, their order codes, and how cells are wired to them.

use core::fmt;

use bms_core::string::InputMask;
use bms_core::{OutOfRange, Voltage};

use crate::{Address, Interface};

/// The inputs of one group, which has an ADC, a TS pin and a CELLBAL register of its own.
pub(crate) const GROUP: usize = 5;

/// A member of the family. No register tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Chip {
    /// 3 to 5 cells.
    Bq76920,
    /// 6 to 10 cells.
    Bq76930,
    /// 9 to 15 cells.
    Bq76940,
}

impl Chip {
    /// How many groups of five inputs it has. Each has one TS pin.
    pub const fn groups(self) -> usize {
        match self {
            Self::Bq76920 => 1,
            Self::Bq76930 => 2,
            Self::Bq76940 => 3,
        }
    }

    /// From a part number in any letter case, which may go on as an order code does.
    pub fn from_number(number: &str) -> Option<Self> {
        let start = number.as_bytes().get(..7)?;
        [(Self::Bq76920, b"BQ76920"), (Self::Bq76930, b"BQ76930"), (Self::Bq76940, b"BQ76940")]
            .into_iter()
            .find_map(|(chip, name)| start.eq_ignore_ascii_case(name).then_some(chip))
    }

    /// The inputs that it has.
    pub const fn inputs(self) -> InputMask {
        InputMask::from_bits((1 << (GROUP * self.groups())) - 1)
    }

    /// The inputs that carry `cells` cells when they are wired as the datasheet prescribes. There are
    /// none for a count that the chip does not take.
    ///
    /// ```
    /// let chip = bq76940::Chip::from_number("bq7692003PWR").unwrap();
    /// assert!(chip.inputs().iter().eq(1..=5));
    /// assert!(chip.wiring(4).unwrap().iter().eq([1, 2, 3, 5]));
    /// assert_eq!(chip.wiring(2), None);
    /// ```
    pub const fn wiring(self, cells: usize) -> Option<InputMask> {
        if let Ok(inputs) = self.wired(cells) { Some(inputs) } else { None }
    }

    pub(crate) const fn wired(self, cells: usize) -> Result<InputMask, OutOfRange<usize>> {
        let (groups, most) = (self.groups(), GROUP * self.groups());
        if cells < 3 * groups || cells > most {
            return Err(OutOfRange::new("the number of cells", cells, 3 * groups, most));
        }
        // Input 4 of each group is the first to go, from the top group down, and then input 3.
        let (mut bits, mut spare, mut group, mut input) =
            ((1 << most) - 1, most - cells, groups, 4);
        while spare > 0 {
            if group == 0 {
                (group, input) = (groups, 3);
            }
            (group, spare) = (group - 1, spare - 1);
            bits &= !(1 << (GROUP * group + input - 1));
        }
        Ok(InputMask::from_bits(bits))
    }

    /// The time until every cell and BAT hold a new result, with a tenth to spare for the clock.
    pub(crate) const fn settling_us(self) -> u32 {
        let first_cells_ms = match self {
            Self::Bq76920 => 250,
            Self::Bq76930 => 400,
            Self::Bq76940 => 800,
        };
        (first_cells_ms + 250) * 1_100
    }
}

macro_rules! parts {
    ($($part:ident $number:literal $chip:ident $address:ident $crc:literal $regout:literal,)*) => {
        /// An order code. It fixes the chip, its address, its CRC and its regulator.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum Part {
            $(
                #[doc = concat!(
                    "[`Chip::", stringify!($chip), "`] at [`Address::", stringify!($address),
                    "`]; CRC: ", $crc, "; REGOUT: ", $regout, " mV."
                )]
                $part,
            )*
        }

        impl Part {
            /// Every order code.
            pub const ALL: &[Self] = &[$(Self::$part),*];

            const fn facts(self) -> (&'static str, Chip, Interface, i32) {
                match self {
                    $(Self::$part => {
                        ($number, Chip::$chip, Interface::new(Address::$address, $crc), $regout)
                    })*
                }
            }
        }
    };
}

parts! {
    Bq7692000 "BQ7692000" Bq76920 X08 false 2500,
    Bq7692001 "BQ7692001" Bq76920 X08 true 2500,
    Bq7692002 "BQ7692002" Bq76920 X08 false 3300,
    Bq7692003 "BQ7692003" Bq76920 X08 true 3300,
    Bq7692006 "BQ7692006" Bq76920 X18 false 3300,
    Bq7693000 "BQ7693000" Bq76930 X08 false 2500,
    Bq7693001 "BQ7693001" Bq76930 X08 true 2500,
    Bq7693002 "BQ7693002" Bq76930 X08 false 3300,
    Bq7693003 "BQ7693003" Bq76930 X08 true 3300,
    Bq7693006 "BQ7693006" Bq76930 X18 false 3300,
    Bq7693007 "BQ7693007" Bq76930 X18 true 3300,
    Bq7694000 "BQ7694000" Bq76940 X08 false 2500,
    Bq7694001 "BQ7694001" Bq76940 X08 true 2500,
    Bq7694002 "BQ7694002" Bq76940 X08 false 3300,
    Bq7694003 "BQ7694003" Bq76940 X08 true 3300,
    Bq7694006 "BQ7694006" Bq76940 X18 false 3300,
}

impl Part {
    /// The part with a number such as `BQ7694003` or `bq7694003dbtr`. Letters for the package are
    /// ignored.
    pub fn from_number(number: &str) -> Option<Self> {
        let (stem, package) = number.as_bytes().split_at_checked(9)?;
        let is_named = |part: &Self| stem.eq_ignore_ascii_case(part.facts().0.as_bytes());
        let found = Self::ALL.iter().copied().find(is_named);
        found.filter(|_| package.iter().all(u8::is_ascii_alphabetic))
    }

    /// The chip.
    pub const fn chip(self) -> Chip {
        self.facts().1
    }

    /// Its address and CRC.
    pub const fn interface(self) -> Interface {
        self.facts().2
    }

    /// The voltage of REGOUT, which is also the level of its I2C pins.
    pub const fn regout(self) -> Voltage {
        Voltage::from_millivolts(self.facts().3)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.facts().0)
    }
}
