//! The record of active balancing in an EEPROM.

use super::{DelayNs, I2c, flavour};
use crate::active::{Eeprom, JournalError, Record, SLOT, Slot};

/// Every EEPROM has pages of at least this size.
const PAGE: usize = 8;

/// Keeps a [`Record`] in an EEPROM, so that **a power cut at any byte leaves the old one or the new**.
///
/// There are two places of 128 bytes, and each save goes to the one that does not hold the latest
/// record. A page takes about a million writes, so save after a burst and not at every poll.
///
/// | Bytes | Format 1, lowest byte first |
/// |---|---|
/// | 0 to 3 | 0xB5, the format's number, the length up to the CRC (116), 0 |
/// | 4 to 7 | a number that rises with each save, and wraps |
/// | 8 to 103 | each cell's charge in millicoulombs: six bytes with a sign |
/// | 104 to 115 | the pack's charge, and the time in milliseconds, likewise |
/// | 116 to 119 | the CRC-32 of Ethernet over all before it |
///
/// The bus has no checksum. The journal outlasts one corrupted bit in a save, but on a larger part
/// a corrupted address can put a page outside its 256 bytes.
///
/// Every later format keeps the first three bytes and the CRC after its length.
#[derive(Clone, Copy, Debug)]
pub struct Journal(Eeprom);

/// The latest record, with its place and its number.
type Latest = Option<(usize, u32, Record)>;

#[flavour]
impl Journal {
    /// Does no I/O.
    pub const fn new(eeprom: Eeprom) -> Self {
        Self(eeprom)
    }

    /// The latest record, or `None` if none was ever saved whole.
    pub async fn load<I: I2c>(
        &self,
        i2c: &mut I,
    ) -> Result<Option<Record>, JournalError<I::Error>> {
        Ok(self.latest(i2c).await?.map(|(.., record)| record))
    }

    /// Saves `record` and reads it back. After an error or a dropped future, the latest record is this
    /// one or the one before. The EEPROM may then be busy for one more page's time.
    pub async fn save<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        record: &Record,
    ) -> Result<(), JournalError<I::Error>> {
        let Some((place, sequence, _)) = self.latest(i2c).await? else {
            // With one copy, a bit that decays would look like a first save that was cut short.
            self.put(i2c, delay, 0, 0, record).await?;
            return self.put(i2c, delay, 1, 1, record).await;
        };
        self.put(i2c, delay, 1 - place, sequence.wrapping_add(1), record).await
    }

    async fn put<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        place: usize,
        sequence: u32,
        record: &Record,
    ) -> Result<(), JournalError<I::Error>> {
        let bytes = Slot::encode(sequence, record);
        match self.write(i2c, delay, place, &bytes).await {
            // A page whose address was corrupted may have hit the other place.
            Err(JournalError::NotVerified) => self.write(i2c, delay, place, &bytes).await,
            outcome => outcome,
        }
    }

    /// Makes both places blank, whatever they hold.
    pub async fn erase<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
    ) -> Result<(), JournalError<I::Error>> {
        // The latest goes last, so that a power cut brings back no older one.
        let last = self.latest(i2c).await.ok().flatten().map_or(0, |(place, ..)| place);
        self.write(i2c, delay, 1 - last, &[0xFF; SLOT]).await?;
        self.write(i2c, delay, last, &[0xFF; SLOT]).await
    }

    async fn latest<I: I2c>(&self, i2c: &mut I) -> Result<Latest, JournalError<I::Error>> {
        let slots =
            [Slot::decode(&self.read(i2c, 0).await?), Slot::decode(&self.read(i2c, 1).await?)];
        match slots {
            [Slot::Foreign(version), _] | [_, Slot::Foreign(version)] => {
                Err(JournalError::Version(version))
            }
            [Slot::Valid { sequence: first, .. }, Slot::Valid { sequence, record }]
                if sequence.wrapping_sub(first) as i32 > 0 =>
            {
                Ok(Some((1, sequence, record)))
            }
            [Slot::Valid { sequence, record }, _] => Ok(Some((0, sequence, record))),
            [_, Slot::Valid { sequence, record }] => Ok(Some((1, sequence, record))),
            // The first save of all goes to the first place, and may have been cut short.
            [_, Slot::Blank] => Ok(None),
            _ => Err(JournalError::Corrupt),
        }
    }

    /// Reads until two answers agree. A flipped bit must not make the latest record look broken, or the
    /// next save would go on top of it.
    async fn read<I: I2c>(
        &self,
        i2c: &mut I,
        place: usize,
    ) -> Result<[u8; SLOT], JournalError<I::Error>> {
        let mut last = None;
        for _ in 0..4 {
            let mut bytes = [0; SLOT];
            for half in [0, 64] {
                let head = [self.0.block.unwrap_or(0), (place * SLOT + half) as u8];
                let part = bytes.get_mut(half..half + 64).unwrap_or_default();
                i2c.write_read(self.0.address, self.trim(&head), part)
                    .await
                    .map_err(JournalError::Bus)?;
            }
            if last.replace(bytes) == Some(bytes) {
                return Ok(bytes);
            }
        }
        Err(JournalError::Unsteady)
    }

    async fn write<I: I2c>(
        &self,
        i2c: &mut I,
        delay: &mut impl DelayNs,
        place: usize,
        bytes: &[u8],
    ) -> Result<(), JournalError<I::Error>> {
        let (mut rest, mut at) = (bytes, (place * SLOT) as u8);
        while let Some((page, later)) = rest.split_first_chunk::<PAGE>() {
            let mut frame = [self.0.block.unwrap_or(0), at, 0, 0, 0, 0, 0, 0, 0, 0];
            frame.iter_mut().skip(2).zip(page).for_each(|(slot, byte)| *slot = *byte);
            let written = i2c.write(self.0.address, self.trim(&frame)).await;
            // Adapters differ in how they report a busy chip, so this waits and does not poll.
            delay.delay_us(self.0.write_time.subsec_micros() + 500).await;
            written.map_err(JournalError::Bus)?;
            (rest, at) = (later, at.wrapping_add(PAGE as u8));
        }
        self.read(i2c, place)
            .await?
            .starts_with(bytes)
            .then_some(())
            .ok_or(JournalError::NotVerified)
    }

    /// Drops the first address byte for a part that takes only one.
    fn trim<'a>(&self, frame: &'a [u8]) -> &'a [u8] {
        frame.get(usize::from(self.0.block.is_none())..).unwrap_or_default()
    }
}
