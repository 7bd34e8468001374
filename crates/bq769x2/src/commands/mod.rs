//! The subcommands: those without data, those that answer, and those that take data.
//!
//! Use them with [`send`](crate::Bq769x2::send), [`query`](crate::Bq769x2::query) and
//! [`order`](crate::Bq769x2::order). OTP_WRITE, CAL_CUV and CAL_COV change the chip by being read,
//! and so have methods of their own.

mod actions;
mod replies;

use core::marker::PhantomData;

pub use actions::Command;
pub use replies::*;

use crate::registers::Security::{self, FullAccess, Sealed, Unsealed};
use crate::registers::{FetControl, ManufacturingStatus, Regulators};

/// A subcommand that answers with a `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query<T> {
    pub(crate) request: Request,
    reply: PhantomData<T>,
}

/// A subcommand that takes a `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order<T> {
    pub(crate) code: u16,
    pub(crate) access: Security,
    data: PhantomData<T>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Request {
    pub code: u16,
    /// TI's typical time.
    pub micros: u16,
    /// The fewest bytes that the answer may have.
    pub size: u8,
    pub access: Security,
}

impl Request {
    pub const fn memory(address: u16) -> Self {
        Self { code: address, micros: 660, size: 32, access: Unsealed }
    }
}

impl<T: Data> Query<T> {
    const fn new(code: u16, micros: u16, access: Security) -> Self {
        Self { request: Request { code, micros, size: T::SIZE, access }, reply: PhantomData }
    }

    /// A smaller chip may answer with less.
    pub(crate) const fn at_least(mut self, size: u8) -> Self {
        self.request.size = size;
        self
    }

    /// Its number.
    pub const fn code(&self) -> u16 {
        self.request.code
    }
}

impl<T> Order<T> {
    const fn new(code: u16, access: Security) -> Self {
        Self { code, access, data: PhantomData }
    }

    /// Its number.
    pub const fn code(&self) -> u16 {
        self.code
    }
}

/// 0x7694 on a BQ76942 and 0x7695 on a BQ76952. TI does not publish the others.
pub const DEVICE_NUMBER: Query<u16> = Query::new(0x0001, 400, Sealed);
/// The firmware.
pub const FW_VERSION: Query<Firmware> = Query::new(0x0002, 400, Sealed);
/// The hardware's revision.
pub const HW_VERSION: Query<u16> = Query::new(0x0003, 400, Sealed);
/// The instruction ROM's signature. The chip stops measuring and answering for 9 ms.
pub const IROM_SIG: Query<u16> = Query::new(0x0004, 10_000, Sealed);
/// The signature of the settings but for calibration. Bit 15 says that Config RAM Signature differs.
pub const STATIC_CFG_SIG: Query<u16> = Query::new(0x0005, 450, Sealed);
/// The number of the subcommand before this one.
pub const PREV_MACWRITE: Query<u16> = Query::new(0x0007, 660, Sealed);
/// The data ROM's signature.
pub const DROM_SIG: Query<u16> = Query::new(0x0009, 650, Sealed);
/// The keys.
pub const SECURITY_KEYS: Query<Keys> = Query::new(0x0035, 660, FullAccess);
/// The permanent fails on record.
pub const SAVED_PF_STATUS: Query<SavedFailures> = Query::new(0x0053, 500, Sealed);
/// FET_EN, PF_EN and the test bits.
pub const MANUFACTURING_STATUS: Query<ManufacturingStatus> = Query::new(0x0057, 605, Sealed);
/// The maker's scratchpad.
pub const MANU_DATA: Query<[u8; 32]> = Query::new(0x0070, 660, Sealed);
/// Inputs 1 to 4.
pub const DASTATUS1: Query<[RawPair; 4]> = Query::new(0x0071, 660, Sealed);
/// Inputs 5 to 8.
pub const DASTATUS2: Query<[RawPair; 4]> = Query::new(0x0072, 660, Sealed).at_least(8);
/// Inputs 9 to 12.
pub const DASTATUS3: Query<[RawPair; 4]> = Query::new(0x0073, 660, Sealed).at_least(16);
/// Inputs 13 to 16, on chips that have them.
pub const DASTATUS4: Query<[RawPair; 4]> = Query::new(0x0074, 660, Sealed);
/// Extremes, the slow currents and the chip's own checks.
pub const DASTATUS5: Query<Overview> = Query::new(0x0075, 660, Sealed);
/// The accumulated charge, and the counts of the first five pins.
pub const DASTATUS6: Query<PassedCharge> = Query::new(0x0076, 660, Sealed);
/// The counts of TS3, HDQ, DCHG and DDSG.
pub const DASTATUS7: Query<[i32; 4]> = Query::new(0x0077, 660, Sealed);
/// The millivolts on each input just after the last undervoltage.
pub const CUV_SNAPSHOT: Query<[i16; 16]> = Query::new(0x0080, 660, Sealed).at_least(10);
/// The same for the last overvoltage.
pub const COV_SNAPSHOT: Query<[i16; 16]> = Query::new(0x0081, 660, Sealed).at_least(10);
/// The inputs that are being balanced. Bit 0 is input 1.
pub const CB_ACTIVE_CELLS: Query<u16> = Query::new(0x0083, 560, Sealed);
/// For how many seconds balancing has run without a break.
pub const CBSTATUS1: Query<u16> = Query::new(0x0085, 575, Sealed);
/// For how many seconds inputs 1 to 8 have been balanced since a reset or CONFIG_UPDATE.
pub const CBSTATUS2: Query<[u32; 8]> = Query::new(0x0086, 575, Sealed).at_least(20);
/// The same for inputs 9 to 16.
pub const CBSTATUS3: Query<[u32; 8]> = Query::new(0x0087, 575, Sealed).at_least(8);
/// Whether OTP could be written. It says yes only in CONFIG_UPDATE.
pub const OTP_WR_CHECK: Query<OtpResult> = Query::new(0x00A0, 580, Unsealed);
/// Raw counts for calibration.
pub const READ_CAL1: Query<CalibrationCounts> = Query::new(0xF081, 630, Unsealed);

pub(crate) const OTP_WRITE: Query<OtpResult> = Query::new(0x00A1, 0, Unsealed);
pub(crate) const CAL_CUV: Query<u16> = Query::new(0xF090, 660, Unsealed);
pub(crate) const CAL_COV: Query<u16> = Query::new(0xF091, 660, Unsealed);

/// Replaces the keys.
pub const SET_SECURITY_KEYS: Order<Keys> = Order::new(0x0035, FullAccess);
/// Fills the scratchpad. With OTPW_EN it is **burned**.
pub const SET_MANU_DATA: Order<[u8; 32]> = Order::new(0x0070, FullAccess);
/// Balances these inputs. Bit 0 is input 1.
pub const SET_CB_ACTIVE_CELLS: Order<u16> = Order::new(0x0083, Sealed);
/// Balances the highest cells above so many millivolts.
pub const CB_SET_LVL: Order<i16> = Order::new(0x0084, Sealed);
/// Holds these FETs off, and lets the others come on.
pub const FET_CONTROL: Order<FetControl> = Order::new(0x0097, Sealed);
/// Switches REG1 and REG2 until the next reset or CONFIG_UPDATE.
pub const REG12_CONTROL: Order<Regulators> = Order::new(0x0098, Sealed);
