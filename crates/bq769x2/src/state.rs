//! What the driver remembers, whichever bus it is on.

use bms_core::ti::Framing;
use bms_core::{Fets, LinkStats};

use crate::Interface;
use crate::memory::POWER_CONFIG;
use crate::memory::image::Image;
use crate::registers::{BatteryStatus, Security};

/// Where the driver's copy of data memory comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Nowhere,
    /// The user's word for a sealed chip.
    Assumed,
    Chip,
}

/// What must still be done, because a call is under way, failed or was cancelled.
#[derive(Clone, Copy)]
pub(crate) struct Owed {
    /// The chip may be in CONFIG_UPDATE.
    pub leave: bool,
    /// It may hold Security Settings that were meant for OTP.
    pub security: bool,
    pub fets_off: bool,
    pub balancing_off: bool,
    /// The chip may differ from the image.
    pub settings: bool,
    /// A voltage gain is to return to 0, which cannot be seen outside CONFIG_UPDATE.
    pub gains: bool,
    /// FET_EN and PF_EN may differ from Mfg Status Init.
    pub enables: bool,
    pub sleep: bool,
    /// Microseconds until every result is new.
    pub settling: u32,
    pub charge: bool,
}

impl Owed {
    const NOTHING: Self = Self {
        leave: false,
        security: false,
        fets_off: false,
        balancing_off: false,
        settings: false,
        gains: false,
        enables: false,
        sleep: false,
        settling: 0,
        charge: false,
    };
}

// In this order, a Cortex-M0 reaches the small fields with its short offsets.
#[repr(C)]
pub(crate) struct State {
    pub owed: Owed,
    pub source: Source,
    /// POR has been seen clear. A chip that runs on its OTP has it set all the time.
    pub por_was_clear: bool,
    pub lost: bool,
    /// The chip was seen starting since this was last cleared.
    pub restarted: bool,
    /// The chip may not be measuring.
    pub frozen: bool,
    /// The FETs that the host holds off, and those that it allows. About the others it has said
    /// nothing, and the chip cannot be asked.
    pub held: Fets,
    pub permitted: Fets,
    /// What replaces the SLEEP bit of Power Config.
    pub sleep: Option<bool>,
    /// The last good reading of the bottom cell.
    pub first_cell: Option<i16>,
    pub charge_seconds: u32,
    pub is_charge_lost: bool,
    /// Alarms that have been cleared on the chip and not yet returned.
    pub alarms: u16,
    /// This driver has replaced one of the factory's voltage gains.
    pub has_written_gains: bool,
    pub image: Image,
}

impl State {
    pub const NEW: Self = Self {
        image: Image::EMPTY,
        source: Source::Nowhere,
        por_was_clear: false,
        lost: false,
        restarted: false,
        frozen: false,
        held: Fets::OFF,
        permitted: Fets::OFF,
        sleep: None,
        first_cell: None,
        charge_seconds: 0,
        is_charge_lost: false,
        alarms: 0,
        has_written_gains: false,
        owed: Owed::NOTHING,
    };

    pub fn note(&mut self, battery: BatteryStatus) {
        let is_starting = battery.sec() == Security::Starting;
        let was_reset = battery.por() && self.por_was_clear;
        self.lost |= was_reset;
        self.restarted |= is_starting || was_reset;
        self.is_charge_lost |= is_starting || was_reset;
        self.frozen |= is_starting || battery.cfgupdate();
    }

    pub fn hold(&mut self, fets: Fets) {
        (self.held, self.permitted) = (self.held.or(fets), self.permitted.without(fets));
    }

    /// Owes the time of a full scan after `extra_us`: three loops of at most 63 ms, slowed as
    /// configured, and the 250 ms in which temperatures, CC1 and the FETs follow. A tenth is added
    /// for the chip's clock.
    pub fn owe_scan(&mut self, extra_us: u32) {
        let scan = (189_000 << self.image.get(POWER_CONFIG).loop_slow().get()) + 250_000 + extra_us;
        self.owed.settling = self.owed.settling.max(scan + scan / 10);
    }
}

/// How the chip was last reached.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub framing: Framing,
    pub is_known: bool,
    /// An exchange has failed, and a reset may have changed the framing.
    pub in_doubt: bool,
    /// The address and CRC that the chip starts with.
    pub home: (u8, Option<bool>),
    /// What `set_interface` asked for.
    pub wanted: Option<Interface>,
    /// The subcommand whose answer may still be in the buffer.
    pub last_code: Option<u16>,
    /// OTP_WRITE may be the last subcommand that the chip got.
    pub may_burn: bool,
    pub retries: u8,
    pub stats: LinkStats,
}

impl Line {
    pub const fn new(address: u8, crc: Option<bool>, retries: u8) -> Self {
        // Every order code with SPI has a CRC, and I2C needs no guess.
        let framing = Framing { address, crc: !matches!(crc, Some(false)), stops: false };
        let home = (address, crc);
        Self {
            framing,
            is_known: false,
            in_doubt: false,
            home,
            wanted: None,
            last_code: None,
            may_burn: false,
            retries,
            stats: LinkStats::new(),
        }
    }
}
