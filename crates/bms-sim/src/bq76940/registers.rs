//! Register addresses and bits.

pub(super) const SYS_STAT: usize = 0x00;
pub(super) const CELLBAL1: usize = 0x01;
pub(super) const CELLBAL3: usize = 0x03;
pub(super) const SYS_CTRL1: usize = 0x04;
pub(super) const SYS_CTRL2: usize = 0x05;
pub(super) const PROTECT1: usize = 0x06;
pub(super) const PROTECT2: usize = 0x07;
pub(super) const PROTECT3: usize = 0x08;
pub(super) const OV_TRIP: usize = 0x09;
pub(super) const UV_TRIP: usize = 0x0A;
pub(super) const CC_CFG: usize = 0x0B;
pub(super) const VC1_HI: usize = 0x0C;
pub(super) const BAT_HI: usize = 0x2A;
pub(super) const TS1_HI: usize = 0x2C;
pub(super) const CC_HI: usize = 0x32;
pub(super) const CC_LO: usize = 0x33;
pub(super) const ADCGAIN1: usize = 0x50;
pub(super) const ADCOFFSET: usize = 0x51;
pub(super) const ADCGAIN2: usize = 0x59;

// SYS_STAT
pub(super) const CC_READY: u8 = 0x80;
pub(super) const DEVICE_XREADY: u8 = 0x20;
pub(super) const OVRD_ALERT: u8 = 0x10;
pub(super) const UV: u8 = 0x08;
pub(super) const OV: u8 = 0x04;
pub(super) const SCD: u8 = 0x02;
pub(super) const OCD: u8 = 0x01;

// SYS_CTRL1
pub(super) const LOAD_PRESENT: u8 = 0x80;
pub(super) const ADC_EN: u8 = 0x10;
pub(super) const TEMP_SEL: u8 = 0x08;
pub(super) const SHUT_A: u8 = 0x02;
pub(super) const SHUT_B: u8 = 0x01;

// SYS_CTRL2
pub(super) const DELAY_DIS: u8 = 0x80;
pub(super) const CC_EN: u8 = 0x40;
pub(super) const CC_ONESHOT: u8 = 0x20;
pub(super) const DSG_ON: u8 = 0x02;
pub(super) const CHG_ON: u8 = 0x01;

// PROTECT1
pub(super) const RSNS: u8 = 0x80;

/// The registers up to CC_CFG after a boot, before the chip sets ADC_EN.
pub(super) const RESET: [u8; 12] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0xAC, 0x97, 0];
/// The bits that a write stores in each of them.
pub(super) const STORED: [u8; 12] =
    [0, 0x1F, 0x1F, 0x1F, 0x1F, 0xFF, 0xBF, 0x7F, 0xFF, 0xFF, 0xFF, 0x3F];
/// Those of the stored bits that have to stay 0.
pub(super) const RESERVED: [u8; 12] = [0, 0, 0, 0, 0x04, 0x1C, 0x20, 0, 0x0F, 0, 0, 0];
