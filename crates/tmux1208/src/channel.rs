//! The truth tables as types.

/// A channel of a multiplexer with `LINES` address lines: [`Channel`] or [`Pair`].
pub trait Address<const LINES: usize>: Copy + sealed::Sealed {
    /// The levels that select it, A0 first. `true` is high.
    fn levels(self) -> [bool; LINES];
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! channels {
    ($(#[$doc:meta])* $name:ident, $lines:literal, $count:literal: $($channel:ident)*, $($gray:ident)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $name {
            $(#[doc = concat!("Source ", stringify!($channel), ".")] $channel,)*
        }

        impl $name {
            /// Every channel, in the order of its number.
            pub const ALL: [Self; $count] = [$(Self::$channel),*];

            /// Every channel, in an order in which one address line changes at each step, the step
            /// from the last back to the first included. It passes through no other channel even
            /// without an EN pin.
            pub const GRAY_ORDER: [Self; $count] = [$(Self::$gray),*];

            /// The address: 0 for S1.
            pub const fn index(self) -> usize {
                self as usize
            }

            /// The channel with the address `index`, if there is one.
            pub const fn from_index(index: usize) -> Option<Self> {
                if index < $count { Some(Self::ALL[index]) } else { None }
            }
        }

        impl sealed::Sealed for $name {}

        impl Address<$lines> for $name {
            fn levels(self) -> [bool; $lines] {
                core::array::from_fn(|line| self.index() >> line & 1 != 0)
            }
        }
    };
}

channels! {
    /// The source that a TMUX1208 connects to D.
    Channel, 3, 8: S1 S2 S3 S4 S5 S6 S7 S8, S1 S2 S4 S3 S7 S8 S6 S5
}

channels! {
    /// The two sources that a TMUX1209 connects: SxA to DA and SxB to DB.
    Pair, 2, 4: S1 S2 S3 S4, S1 S2 S4 S3
}
