//! The settings that are made of fields.

use bitfield_struct::bitfield;
use bms_core::{Bits, field_enum};

/// The time of one conversion. Faster is noisier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Speed {
    /// 2.93 ms.
    Us2930 = 0,
    /// 1.46 ms.
    Us1460 = 1,
    /// 732 µs.
    Us732 = 2,
    /// 366 µs.
    Us366 = 3,
}

field_enum!(Speed: Us2930 Us1460 Us732; Us366);

/// How much longer a loop takes for its idle slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Slowdown {
    /// No longer.
    X1 = 0,
    /// Twice as long.
    X2 = 1,
    /// Four times.
    X4 = 2,
    /// Eight times.
    X8 = 3,
}

field_enum!(Slowdown: X1 X2 X4; X8);

/// A pause before the cells are measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Settling {
    /// None.
    None = 0,
    /// 1 ms.
    Ms1 = 1,
    /// 2 ms.
    Ms2 = 2,
    /// 4 ms.
    Ms4 = 3,
    /// 8 ms.
    Ms8 = 4,
    /// 16 ms.
    Ms16 = 5,
    /// 32 ms.
    Ms32 = 6,
    /// 64 ms.
    Ms64 = 7,
}

field_enum!(Settling: None Ms1 Ms2 Ms4 Ms8 Ms16 Ms32; Ms64);

/// How the current is converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CurrentMode {
    /// Without a break.
    Continuous = 0,
    /// With the loop's idle slots. While there are any, CC1 and the charge stand still.
    Slowed = 1,
    /// 16 times as slowly, with CC1 every 4 s.
    LowPower = 2,
    /// Not at all.
    Off = 3,
}

field_enum!(CurrentMode: Continuous Slowed LowPower; Off);

/// Power Config.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PowerConfig {
    /// SLEEP is allowed from the start.
    pub sleep_en: bool,
    /// The slow oscillator runs in DEEPSLEEP.
    pub dpslp_lfo: bool,
    /// Shut down if that oscillator fails.
    pub lfowd: bool,
    /// Shut down at a die temperature of about 120 °C.
    pub otsd: bool,
    /// While balancing, the loop is twice this slow.
    #[bits(2)]
    pub cb_loop_slow: Slowdown,
    /// How slow it is otherwise.
    #[bits(2)]
    pub loop_slow: Slowdown,
}

/// I2C Config.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct I2cConfig {
    /// A CRC follows each data byte.
    pub crc: bool,
    /// A transaction that outlasts the long time-out is ended.
    pub i2cbbto: bool,
    #[bits(6)]
    __: u8,
    /// The long time-out, in half seconds. 0 is off.
    #[bits(3)]
    pub i2clltot: Bits<3>,
    /// It needs both lines low, and not SCL alone.
    pub i2cllto: bool,
    /// The time-out for a high SCL: 64, 512, 1 or 15 ms.
    #[bits(2)]
    pub i2ccshtot: Bits<2>,
    /// That time-out is on.
    pub i2ccshto: bool,
    /// A time-out of 25 ms for a low SCL is on.
    pub i2ccslto: bool,
}

/// DA Config.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct DaConfig {
    /// The shared slot.
    #[bits(2)]
    pub ssadcspeed: Speed,
    /// The current.
    #[bits(2)]
    pub iadcspeed: Speed,
    /// Each cell.
    #[bits(2)]
    pub cvadcspeed: Speed,
    /// How the current is converted.
    #[bits(2)]
    pub ccmode: CurrentMode,
    /// TS is a plain input, and not a thermistor.
    pub tsmode: bool,
    #[bits(7)]
    __: u8,
}

/// FET Options.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FetOptions {
    /// A sealed chip takes PROT_RECOVERY.
    pub protrcvr: bool,
    /// The drivers may use PWM.
    pub pwm_en: bool,
    /// The chip turns the FETs on by itself, from the end of CONFIG_UPDATE on.
    pub fet_en: bool,
    /// The FETs are in series, and the chip turns one on to spare its body diode.
    pub sfet: bool,
    /// CHG stays on in SLEEP.
    pub sleepchg: bool,
    /// The host may force a FET on.
    pub host_feton_en: bool,
    /// The host may hold a FET off.
    pub host_fetoff_en: bool,
    /// The detector on CHG is on.
    pub chgdeten: bool,
}

/// Balancing Configuration.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct BalancingConfiguration {
    /// The chip never balances.
    pub cb_no_cmd: bool,
    /// The pause after the switches open.
    #[bits(3)]
    pub cbdly: Settling,
    #[bits(4)]
    __: u8,
}

/// Cell Open Wire SLEEP Check Time.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct OpenWireSleep {
    /// 0 to 3 check once in 8, 4, 2 or 1 bursts; 4 to 7 check 2, 4, 8 or 16 times in each.
    #[bits(3)]
    pub cowstime: Bits<3>,
    /// The wires are checked in SLEEP.
    pub cowsen: bool,
    /// The pause after a check in NORMAL.
    #[bits(3)]
    pub cowdly: Settling,
    __: bool,
}

/// Security Settings. A reset clears them.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SecuritySettings {
    /// Once sealed, the keys no longer unseal.
    pub perm_seal: bool,
    /// CONFIG_UPDATE cannot be entered again.
    pub lock_cfg: bool,
    /// Seal on leaving CONFIG_UPDATE.
    pub seal: bool,
    #[bits(5)]
    __: u8,
}
