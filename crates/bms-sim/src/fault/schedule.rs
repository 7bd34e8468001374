//! Numbering transactions, and what waits for each.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::Fault;
use crate::index;

type Hook = Box<dyn FnOnce()>;

/// The faults and hooks of one bus or link.
#[derive(Default)]
pub(crate) struct Schedule {
    next: u64,
    faults: Vec<(u64, Fault)>,
    hooks: Vec<(u64, Hook)>,
    /// Every transaction fails.
    pub failing: bool,
}

impl Schedule {
    /// The number of the next transaction.
    pub fn next(&self) -> u64 {
        self.next
    }

    /// `devices` is how many there are for the fault to name.
    #[track_caller]
    pub fn add_fault(&mut self, transaction: u64, fault: Fault, devices: usize) {
        self.check_future(transaction);
        if let Fault::LostFrom { device } | Fault::Reset { device } = fault {
            index::from_zero("device", device, devices);
        }
        self.faults.push((transaction, fault));
    }

    #[track_caller]
    pub fn add_hook(&mut self, transaction: u64, hook: Hook) {
        self.check_future(transaction);
        self.hooks.push((transaction, hook));
    }

    pub fn pending(&self) -> usize {
        self.faults.len() + self.hooks.len()
    }

    /// Drops all that waits, and stops failing. The numbering goes on.
    pub fn clear(&mut self) {
        *self = Self { next: self.next, ..Self::default() };
    }

    /// Numbers a transaction, and gives up its faults and hooks. The caller runs the hooks once it
    /// has let go of this, since they may schedule more.
    pub fn begin(&mut self) -> (u64, Vec<Fault>, Vec<Hook>) {
        let number = self.next;
        self.next += 1;
        let mut faults = take_due(&mut self.faults, number);
        faults.extend(self.failing.then_some(Fault::ErrorBefore));
        (number, faults, take_due(&mut self.hooks, number))
    }

    #[track_caller]
    fn check_future(&self, transaction: u64) {
        let next = self.next;
        assert!(transaction >= next, "transaction {transaction} is past: the next is {next}");
    }
}

fn take_due<T>(waiting: &mut Vec<(u64, T)>, transaction: u64) -> Vec<T> {
    let due: Vec<_>;
    (due, *waiting) = waiting.drain(..).partition(|entry| entry.0 == transaction);
    due.into_iter().map(|(_, item)| item).collect()
}
