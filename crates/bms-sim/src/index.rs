//! Refusal of device, cell and pin numbers that do not exist.

use core::fmt::Debug;
use core::ops::RangeInclusive;

/// Returns `index` if it is below `count`, and otherwise panics at the caller's line.
#[track_caller]
pub(crate) fn from_zero(what: &str, index: usize, count: usize) -> usize {
    assert!(index < count, "there is no {what} {index}: the range is 0..{count}");
    index
}

/// Turns a datasheet number in `1..=count` into an index, or panics at the caller's line.
#[track_caller]
pub(crate) fn from_one(what: &str, number: usize, count: usize) -> usize {
    assert!((1..=count).contains(&number), "there is no {what} {number}: the range is 1..={count}");
    number - 1
}

/// Panics at the caller's line unless `part` takes this many cells.
#[track_caller]
pub(crate) fn check_cells(part: impl Debug, cells: usize, range: RangeInclusive<usize>) {
    assert!(range.contains(&cells), "{part:?} cannot take {cells} cells: the range is {range:?}");
}
