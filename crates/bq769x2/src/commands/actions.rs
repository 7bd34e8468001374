//! The subcommands without data.

use crate::registers::Security;

macro_rules! commands {
    ($($name:ident = $code:literal, $micros:literal, $access:ident, $doc:literal;)*) => {
        /// A subcommand without data. Send it with [`send`](crate::Bq769x2::send).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        #[repr(u16)]
        pub enum Command {
            $(#[doc = $doc] $name = $code,)*
        }

        impl Command {
            /// Every one of them.
            pub const ALL: &'static [Self] = &[$(Self::$name),*];

            /// Its number.
            pub const fn code(self) -> u16 {
                self as u16
            }

            /// The least access that it needs.
            pub const fn access(self) -> Security {
                match self {
                    $(Self::$name => Security::$access,)*
                }
            }

            /// TI's typical time.
            pub(crate) const fn micros(self) -> u32 {
                match self {
                    $(Self::$name => $micros,)*
                }
            }
        }
    };
}

commands! {
    ExitDeepSleep = 0x000E, 500, Sealed, "Returns from DEEPSLEEP.";
    DeepSleep = 0x000F, 500, Sealed, "Enters DEEPSLEEP, when sent twice in a row.";
    Shutdown = 0x0010, 500, Sealed, "Shuts down. A sealed chip needs it twice; on others the second skips the delays.";
    Reset = 0x0012, 1000, Unsealed, "Restarts with the settings in OTP.";
    PdsgTest = 0x001C, 550, Unsealed, "Toggles PDSG while FET_EN is clear.";
    FuseToggle = 0x001D, 500, Unsealed, "Toggles FUSE, **which can blow the fuse**.";
    PchgTest = 0x001E, 900, Unsealed, "Toggles PCHG while FET_EN is clear.";
    ChgTest = 0x001F, 550, Unsealed, "Toggles CHG while FET_EN is clear.";
    DsgTest = 0x0020, 550, Unsealed, "Toggles DSG while FET_EN is clear.";
    FetEnable = 0x0022, 500, Unsealed, "Toggles FET_EN.";
    PfEnable = 0x0024, 500, Unsealed, "Toggles PF_EN.";
    Seal = 0x0030, 500, Unsealed, "Seals.";
    ResetPassq = 0x0082, 600, Sealed, "Restarts the accumulated charge and time.";
    PtoRecover = 0x008A, 500, Sealed, "Clears the precharge time-out.";
    SetCfgUpdate = 0x0090, 2000, Unsealed, "Enters CONFIG_UPDATE.";
    ExitCfgUpdate = 0x0092, 1000, Sealed, "Leaves it.";
    DsgPdsgOff = 0x0093, 550, Sealed, "Holds DSG and PDSG off.";
    ChgPchgOff = 0x0094, 550, Sealed, "Holds CHG and PCHG off.";
    AllFetsOff = 0x0095, 550, Sealed, "Holds all four FETs off.";
    AllFetsOn = 0x0096, 500, Sealed, "Lets all four come on.";
    SleepEnable = 0x0099, 500, Sealed, "Allows SLEEP.";
    SleepDisable = 0x009A, 500, Sealed, "Forbids SLEEP, and wakes.";
    OcdlRecover = 0x009B, 500, Sealed, "Releases the overcurrent latch.";
    ScdlRecover = 0x009C, 500, Sealed, "Lets the short-circuit latch count down.";
    LoadDetectRestart = 0x009D, 500, Sealed, "Restarts the load detector after its time-out.";
    LoadDetectOn = 0x009E, 500, Sealed, "Turns its source on, if its Active Time is 0.";
    LoadDetectOff = 0x009F, 500, Sealed, "Turns it off again.";
    CfetoffLow = 0x2800, 500, Sealed, "Drives CFETOFF low, if it is an output.";
    DfetoffLow = 0x2801, 500, Sealed, "Drives DFETOFF low, if it is an output.";
    AlertLow = 0x2802, 500, Sealed, "Drives ALERT low, if it is an output.";
    HdqLow = 0x2806, 500, Sealed, "Drives HDQ low, if it is an output.";
    DchgLow = 0x2807, 500, Sealed, "Drives DCHG low, if it is an output.";
    DdsgLow = 0x2808, 500, Sealed, "Drives DDSG low, if it is an output.";
    CfetoffHigh = 0x2810, 500, Sealed, "Drives CFETOFF high, if it is an output.";
    DfetoffHigh = 0x2811, 500, Sealed, "Drives DFETOFF high, if it is an output.";
    AlertHigh = 0x2812, 500, Sealed, "Drives ALERT high, if it is an output.";
    HdqHigh = 0x2816, 500, Sealed, "Drives HDQ high, if it is an output.";
    DchgHigh = 0x2817, 500, Sealed, "Drives DCHG high, if it is an output.";
    DdsgHigh = 0x2818, 500, Sealed, "Drives DDSG high, if it is an output.";
    PfForceA = 0x2857, 500, Sealed, "The first half of forcing a permanent fail.";
    PfForceB = 0x29A3, 800, Sealed, "The second half.";
    SwapCommMode = 0x29BC, 500, Unsealed, "Applies Comm Type, I2C Address and SPI Configuration.";
    SwapToI2c = 0x29E7, 500, Unsealed, "Changes to I2C without CRC.";
    SwapToSpi = 0x7C35, 500, Unsealed, "Changes to SPI with CRC.";
    SwapToHdq = 0x7C40, 500, Unsealed, "Changes to HDQ, which this driver does not speak.";
}
