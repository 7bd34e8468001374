//! How a command ends early.

use std::fmt::Display;
use std::io;

#[derive(Debug)]
pub enum Failure {
    /// The call is wrong.
    Usage(String),
    /// The adapter, the chip or a file has failed.
    Failed(String),
    /// Whoever reads the output has seen enough.
    Closed,
}

pub type Outcome<T = ()> = Result<T, Failure>;

pub fn usage(message: impl Display) -> Failure {
    Failure::Usage(message.to_string())
}

pub fn failed(message: impl Display) -> Failure {
    Failure::Failed(message.to_string())
}

/// A failed write of the output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::Closed,
            _ => failed(format!("cannot write the output: {error}")),
        }
    }
}

/// Tells the user something beside the output.
pub fn note(message: impl Display) {
    _ = io::Write::write_all(&mut io::stderr(), format!("note: {message}\n").as_bytes());
}
