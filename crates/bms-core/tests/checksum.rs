//! Checksums against published vectors and a bit-by-bit calculation.

use bms_core::checksum::{crc8, pec10, pec15};
use bms_core::{Reason, isospi};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn bit_by_bit(bytes: &[u8], width: u32, polynomial: u32, start: u32) -> u32 {
    let bits =
        bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| u32::from(byte >> bit & 1)));
    bits.fold(start, |register, bit| {
        let feedback = bit ^ register >> (width - 1);
        (register << 1 & ((1 << width) - 1)) ^ (feedback * polynomial)
    })
}

#[test]
fn published_vectors() {
    assert_eq!(isospi::command(0x0001), [0x00, 0x01, 0x3D, 0x6E]);
    assert_eq!(isospi::command(0x0020), [0x00, 0x20, 0x00, 0x00]);
    assert_eq!((pec15(&[0xFF; 6]), pec15(&[0x00; 6])), (0x664C, 0xC212));
    let block = [0x93, 0x61, 0xBB, 0x1E, 0xAE, 0x22, 0x9A, 0x1C];
    assert!(isospi::is_intact(&block));
    assert_eq!(isospi::seal([0x93, 0x61, 0xBB, 0x1E, 0xAE, 0x22]), block);
}

#[test]
fn a_stuck_line_is_never_data() {
    for (block, reason) in [([0xFF; 8], Reason::NoResponse), ([0x00; 8], Reason::Checksum)] {
        assert!(!isospi::is_intact(&block));
        assert_eq!(isospi::blame(&block), reason);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn tables_agree_with_shift_registers(bytes: Vec<u8>) {
        prop_assert_eq!(u32::from(pec15(&bytes)), bit_by_bit(&bytes, 15, 0x4599, 0x10) << 1);
        prop_assert_eq!(u32::from(crc8(&bytes)), bit_by_bit(&bytes, 8, 0x07, 0));
    }

    #[test]
    fn the_counter_is_under_the_short_pec(data: [u8; 6], counter in 0..64_u8) {
        // Two bits that bring the register from 0x004 to its start of 0x010 make it whole bytes.
        let bits = data.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte)) << 6 | u64::from(counter);
        let pec = bit_by_bit(&bits.to_be_bytes()[1..], 10, 0x08F, 0x004) as u16;
        prop_assert_eq!(pec10(&data, counter) & 0x3FF, pec);

        let mut good = isospi::seal_counted(data);
        prop_assert_eq!((&good[..6], isospi::counter(&good)), (&data[..], Some(0)));
        good[6..].copy_from_slice(&(u16::from(counter) << 10 | pec).to_be_bytes());
        prop_assert_eq!(isospi::counter(&good), Some(counter));
        for bit in 0..64 {
            let mut block = good;
            block[bit / 8] ^= 1 << (bit % 8);
            prop_assert_eq!(isospi::counter(&block), None);
        }
    }

    #[test]
    fn every_flipped_bit_is_caught(data: [u8; 6]) {
        let good = isospi::seal(data);
        prop_assert!(isospi::is_intact(&good));
        for bit in 0..64 {
            let mut block = good;
            block[bit / 8] ^= 1 << (bit % 8);
            prop_assert!(!isospi::is_intact(&block));
        }
    }
}
