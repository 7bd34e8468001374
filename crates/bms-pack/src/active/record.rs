//! What has been moved, and its form in an EEPROM.

use core::time::Duration;

use bms_core::{Charge, OutOfRange};
use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use super::CELLS;
use crate::within;

/// The room for one copy. There are two.
pub(crate) const SLOT: usize = 128;

const MAGIC: u8 = 0xB5;
const VERSION: u8 = 1;
/// Of version 1, up to its CRC.
const LENGTH: usize = 116;
const CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// The net charge that balancing has moved, by current × time. Positive charge went in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Record {
    /// For each cell, by the converter of the cells. One that keeps taking more than the others leaks.
    pub cells: [Charge; CELLS],
    /// For the whole pack, by the converter between two packs.
    pub pack: Charge,
    /// For how long a converter was confirmed to run.
    pub time: Duration,
}

/// What one of the two places holds.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Blank,
    Broken,
    Foreign(u8),
    Valid { sequence: u32, record: Record },
}

impl Slot {
    pub fn decode(bytes: &[u8; SLOT]) -> Self {
        let [magic, version, length, ..] = *bytes;
        let checked =
            bytes.split_at_checked(length.into()).filter(|_| magic == MAGIC && length >= 8);
        let is_intact = checked.is_some_and(|(body, rest)| {
            rest.first_chunk() == Some(&CRC.checksum(body).to_le_bytes())
        });
        if !is_intact {
            return if *bytes == [0xFF; SLOT] { Self::Blank } else { Self::Broken };
        } else if version != VERSION || usize::from(length) != LENGTH {
            return Self::Foreign(version);
        }
        let number = |index: usize| {
            let mut value = [0; 8];
            value
                .iter_mut()
                .skip(2)
                .zip(bytes.iter().skip(8 + 6 * index))
                .for_each(|(slot, byte)| *slot = *byte);
            i64::from_le_bytes(value) >> 16
        };
        let charge = |index| Charge::from_microcoulombs(number(index).saturating_mul(1_000));
        let time = Duration::from_millis(number(CELLS + 1).max(0) as u64);
        let record = Record { cells: core::array::from_fn(charge), pack: charge(CELLS), time };
        Self::Valid {
            sequence: u32::from_le_bytes([bytes[4], bytes[5], bytes[6], bytes[7]]),
            record,
        }
    }

    pub fn encode(sequence: u32, record: &Record) -> [u8; LENGTH + 4] {
        const MOST: i64 = (1 << 47) - 1;
        let charges = record
            .cells
            .iter()
            .chain([&record.pack])
            .map(|charge| charge.as_microcoulombs() / 1_000);
        let numbers = charges.chain([record.time.as_millis().min(MOST as u128) as i64]);
        let numbers =
            numbers.flat_map(|number| number.clamp(-MOST, MOST).to_le_bytes().into_iter().take(6));
        let head = [MAGIC, VERSION, LENGTH as u8, 0].into_iter().chain(sequence.to_le_bytes());
        let mut bytes = [0; LENGTH + 4];
        bytes.iter_mut().zip(head.chain(numbers)).for_each(|(slot, byte)| *slot = byte);
        let [body @ .., a, b, c, d] = &mut bytes;
        [*a, *b, *c, *d] = CRC.checksum(body).to_le_bytes();
        bytes
    }
}

/// Where a [`Journal`](crate::Journal) has its 256 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Eeprom {
    pub(crate) address: u8,
    /// With two address bytes, the first of them.
    pub(crate) block: Option<u8>,
    pub(crate) write_time: Duration,
}

impl Eeprom {
    /// All of a 24LC02B or its like at 0x50, with one address byte and 5 ms for each page of 8.
    pub const C02: Self = Self { address: 0x50, block: None, write_time: Duration::from_millis(5) };

    /// At another seven-bit address.
    pub fn with_address(self, address: u8) -> Result<Self, OutOfRange<u8>> {
        Ok(Self { address: within!("the EEPROM's address", address, 0x08, 0x77), ..self })
    }

    /// For a part with two address bytes and pages of up to 128: the 256 bytes from 256 × `block` on.
    #[must_use]
    pub const fn with_block(self, block: u8) -> Self {
        Self { block: Some(block), ..self }
    }

    /// How long a page takes, up to 100 ms.
    pub fn with_write_time(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        Ok(Self {
            write_time: within!("the write time", time, Duration::ZERO, Duration::from_millis(100)),
            ..self
        })
    }
}
