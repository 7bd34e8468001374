//! The subcommands: their numbers, forms, access and times.

use core::ops::RangeInclusive;

use super::Security::{self, FullAccess, Sealed, Unsealed};
use crate::clock::{MICROSECOND, Nanos};

pub(super) const DATA_MEMORY: RangeInclusive<u16> = 0x9180..=0x9344;
/// The time in microseconds of whatever TI gives none for.
const USUAL: Nanos = 660;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Command,
    Read,
    /// With this many bytes.
    Write(usize),
    /// With this many bytes, and the access that a write needs.
    ReadWrite(usize, Security),
    Memory,
}

#[derive(Clone, Copy)]
pub(super) struct Subcommand {
    pub form: Form,
    pub access: Security,
    pub time: Nanos,
}

macro_rules! subcommands {
    ($($name:ident: $code:literal, $form:expr, $access:expr, $micros:expr;)*) => {
        $(pub(super) const $name: u16 = $code;)*

        pub(super) fn describe(code: u16) -> Option<Subcommand> {
            use Form::*;
            let (form, access, micros) = match code {
                $($name => ($form, $access, $micros),)*
                // The outputs: bit 4 is the level, and the low bits are the pin.
                0x2800..=0x2818 if matches!(code & 0xF, 0..=2 | 6..=8) => (Command, Sealed, 500),
                _ if DATA_MEMORY.contains(&code) => (Memory, Unsealed, USUAL),
                _ => return None,
            };
            Some(Subcommand { form, access, time: micros * MICROSECOND })
        }
    };
}

subcommands! {
    DEVICE_NUMBER: 0x0001, Read, Sealed, 400;
    FW_VERSION: 0x0002, Read, Sealed, 400;
    HW_VERSION: 0x0003, Read, Sealed, 400;
    IROM_SIG: 0x0004, Read, Sealed, 8_500;
    STATIC_CFG_SIG: 0x0005, Read, Sealed, 450;
    PREV_MACWRITE: 0x0007, Read, Sealed, USUAL;
    DROM_SIG: 0x0009, Read, Sealed, 650;
    EXIT_DEEPSLEEP: 0x000E, Command, Sealed, 500;
    DEEPSLEEP: 0x000F, Command, Sealed, 500;
    SHUTDOWN: 0x0010, Command, Sealed, 500;
    RESET: 0x0012, Command, Unsealed, USUAL;
    PDSGTEST: 0x001C, Command, Unsealed, 550;
    FUSE_TOGGLE: 0x001D, Command, Unsealed, 500;
    PCHGTEST: 0x001E, Command, Unsealed, 900;
    CHGTEST: 0x001F, Command, Unsealed, 550;
    DSGTEST: 0x0020, Command, Unsealed, 550;
    FET_ENABLE: 0x0022, Command, Unsealed, 500;
    PF_ENABLE: 0x0024, Command, Unsealed, 500;
    SEAL: 0x0030, Command, Unsealed, 500;
    SECURITY_KEYS: 0x0035, ReadWrite(8, FullAccess), FullAccess, USUAL;
    SAVED_PF_STATUS: 0x0053, Read, Sealed, 500;
    MANUFACTURING_STATUS: 0x0057, Read, Sealed, 605;
    MANU_DATA: 0x0070, ReadWrite(32, FullAccess), Sealed, 660;
    DASTATUS1: 0x0071, Read, Sealed, 660;
    DASTATUS2: 0x0072, Read, Sealed, 660;
    DASTATUS3: 0x0073, Read, Sealed, 660;
    DASTATUS4: 0x0074, Read, Sealed, 660;
    DASTATUS5: 0x0075, Read, Sealed, 660;
    DASTATUS6: 0x0076, Read, Sealed, 660;
    DASTATUS7: 0x0077, Read, Sealed, 660;
    CUV_SNAPSHOT: 0x0080, Read, Sealed, 660;
    COV_SNAPSHOT: 0x0081, Read, Sealed, 660;
    RESET_PASSQ: 0x0082, Command, Sealed, 600;
    CB_ACTIVE_CELLS: 0x0083, ReadWrite(2, Sealed), Sealed, 560;
    CB_SET_LVL: 0x0084, Write(2), Sealed, 480;
    CBSTATUS1: 0x0085, Read, Sealed, 575;
    CBSTATUS2: 0x0086, Read, Sealed, 575;
    CBSTATUS3: 0x0087, Read, Sealed, 575;
    PTO_RECOVER: 0x008A, Command, Sealed, 500;
    SET_CFGUPDATE: 0x0090, Command, FullAccess, 2_000;
    EXIT_CFGUPDATE: 0x0092, Command, Sealed, 1_000;
    DSG_PDSG_OFF: 0x0093, Command, Sealed, 550;
    CHG_PCHG_OFF: 0x0094, Command, Sealed, 550;
    ALL_FETS_OFF: 0x0095, Command, Sealed, 550;
    ALL_FETS_ON: 0x0096, Command, Sealed, 500;
    FET_CONTROL: 0x0097, Write(1), Sealed, 495;
    REG12_CONTROL: 0x0098, Write(1), Sealed, 450;
    SLEEP_ENABLE: 0x0099, Command, Sealed, 500;
    SLEEP_DISABLE: 0x009A, Command, Sealed, 500;
    OCDL_RECOVER: 0x009B, Command, Sealed, 500;
    SCDL_RECOVER: 0x009C, Command, Sealed, 500;
    LOAD_DETECT_RESTART: 0x009D, Command, Sealed, 500;
    LOAD_DETECT_ON: 0x009E, Command, Sealed, 500;
    LOAD_DETECT_OFF: 0x009F, Command, Sealed, 500;
    OTP_WR_CHECK: 0x00A0, Read, Unsealed, 580;
    OTP_WRITE: 0x00A1, Read, Unsealed, 580;
    PF_FORCE_A: 0x2857, Command, Sealed, 500;
    PF_FORCE_B: 0x29A3, Command, Sealed, 800;
    SWAP_COMM_MODE: 0x29BC, Command, Unsealed, 500;
    SWAP_TO_I2C: 0x29E7, Command, Unsealed, 500;
    SWAP_TO_SPI: 0x7C35, Command, Unsealed, 500;
    SWAP_TO_HDQ: 0x7C40, Command, Unsealed, 500;
    READ_CAL1: 0xF081, Read, Unsealed, 630;
    CAL_CUV: 0xF090, Read, Unsealed, USUAL;
    CAL_COV: 0xF091, Read, Unsealed, USUAL;
}
