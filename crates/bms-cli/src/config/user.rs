//! Whoever is at the terminal: their answers, and their Ctrl-C.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::failure::Outcome;
use crate::signals;

/// A signal must not end the program while the chip is unsealed or in CONFIG_UPDATE, so it only sets
/// this flag.
pub struct User(pub Arc<AtomicBool>);

impl User {
    pub fn new() -> Outcome<Self> {
        signals::catch().map(Self)
    }

    pub fn has_interrupted(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn confirms(&self, question: &str) -> bool {
        _ = write!(io::stderr(), "{question} [y/N] ");
        // A read goes on through a signal, so it needs a thread that can be left behind.
        let (sender, answer) = mpsc::channel();
        thread::spawn(move || sender.send(io::stdin().lines().next().and_then(Result::ok)));
        while !self.has_interrupted() {
            match answer.recv_timeout(Duration::from_millis(50)) {
                Ok(Some(line)) => {
                    return matches!(line.trim().to_lowercase().as_str(), "y" | "yes");
                }
                Err(RecvTimeoutError::Timeout) => {}
                _ => break,
            }
        }
        false
    }
}
