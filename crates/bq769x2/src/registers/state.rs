//! The registers that show or steer what the chip does now.

use bitfield_struct::bitfield;
use bms_core::field_enum;

/// Control Status.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ControlStatus {
    /// The load detector's source was on when LD was last measured.
    pub ld_on: bool,
    /// The load detector has given up.
    pub ld_timeout: bool,
    /// The chip is in DEEPSLEEP.
    pub deepsleep: bool,
    #[bits(13)]
    __: u16,
}

/// How much the chip lets the host do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Security {
    /// It has not finished starting.
    Starting = 0,
    /// Everything. A blank chip starts here.
    FullAccess = 1,
    /// All but changing data memory.
    Unsealed = 2,
    /// Measurements, FETs, balancing and power modes.
    Sealed = 3,
}

field_enum!(Security: Starting FullAccess Unsealed; Sealed);

/// Battery Status.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct BatteryStatus {
    /// The chip is in CONFIG_UPDATE.
    pub cfgupdate: bool,
    /// It is precharging.
    pub pchg_mode: bool,
    /// It may sleep.
    pub sleep_en: bool,
    /// It has had a full reset since it last left CONFIG_UPDATE.
    pub por: bool,
    /// Its own watchdog caused the last reset.
    pub wd: bool,
    /// The open-wire current is flowing.
    pub cow_chk: bool,
    /// A write to OTP is waiting.
    pub otpw: bool,
    /// OTP cannot be written now.
    pub otpb: bool,
    /// The security state.
    #[bits(2)]
    pub sec: Security,
    /// FUSE was high when last sampled.
    pub fuse: bool,
    /// A protection has tripped.
    pub ss: bool,
    /// A permanent fail has tripped.
    pub pf: bool,
    /// A shutdown is pending.
    pub sd_cmd: bool,
    __: bool,
    /// The chip is in SLEEP.
    pub sleep: bool,
}

/// The sources of ALERT: in Alarm Status, Alarm Raw Status, Alarm Enable and Default Alarm Mask.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Alarms {
    /// SLEEP has ended.
    pub wake: bool,
    /// A loop over the cells has ended.
    pub adscan: bool,
    /// Balancing runs.
    pub cb: bool,
    /// FUSE is driven.
    pub fuse: bool,
    /// The stack is below Shutdown Stack Voltage.
    pub shutv: bool,
    /// DSG is off.
    pub xdsg: bool,
    /// CHG is off.
    pub xchg: bool,
    /// Everything has been measured.
    pub fullscan: bool,
    __: bool,
    /// Start-up has ended.
    pub initcomp: bool,
    /// Start-up has begun.
    pub initstart: bool,
    /// A permanent fail's alert passes its mask.
    pub msk_pfalert: bool,
    /// A protection's alert passes its mask.
    pub msk_sfalert: bool,
    /// A permanent fail has tripped.
    pub pf: bool,
    /// A protection of group A has tripped.
    pub ssa: bool,
    /// A protection of group B or C has tripped.
    pub ssbc: bool,
}

/// FET Status. Its order and sense differ from those of [`FetControl`].
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FetStatus {
    /// CHG is on.
    pub chg_fet: bool,
    /// PCHG is on.
    pub pchg_fet: bool,
    /// DSG is on.
    pub dsg_fet: bool,
    /// PDSG is on.
    pub pdsg_fet: bool,
    /// The DCHG pin is asserted.
    pub dchg_pin: bool,
    /// The DDSG pin is asserted.
    pub ddsg_pin: bool,
    /// The ALERT pin is asserted.
    pub alrt_pin: bool,
    __: bool,
}

/// The FETs that the host holds off.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FetControl {
    /// DSG.
    pub dsg_off: bool,
    /// PDSG.
    pub pdsg_off: bool,
    /// CHG.
    pub chg_off: bool,
    /// PCHG.
    pub pchg_off: bool,
    #[bits(4)]
    __: u8,
}

/// Manufacturing Status, and Mfg Status Init, which lacks the test bits.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ManufacturingStatus {
    /// PCHG is on for a test.
    pub pchg_test: bool,
    /// CHG is on for a test.
    pub chg_test: bool,
    /// DSG is on for a test.
    pub dsg_test: bool,
    __: bool,
    /// The chip drives the FETs. Without it, only the test commands do.
    pub fet_en: bool,
    /// PDSG is on for a test.
    pub pdsg_test: bool,
    /// Permanent fails are checked.
    pub pf_en: bool,
    /// Permanent fails and MANU_DATA go to OTP in service.
    pub otpw_en: bool,
    #[bits(8)]
    __: u8,
}

/// What OTP_WR_CHECK and OTP_WRITE answer.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct OtpFlags {
    /// BAT is above 12 V.
    pub hv: bool,
    /// BAT is below 10 V.
    pub lv: bool,
    /// The die is too hot.
    pub ht: bool,
    /// A value's bits have been changed too often.
    pub nodata: bool,
    /// All eight signatures are used.
    pub nosig: bool,
    /// OTP is locked, or the chip is not in FULLACCESS and CONFIG_UPDATE.
    pub lock: bool,
    __: bool,
    /// The write is possible, or done.
    pub ok: bool,
}
