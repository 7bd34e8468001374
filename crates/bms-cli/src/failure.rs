//! How a command ends early.

use std::fmt::Display;
use std::io;

#[derive(Debug)]
pub enum Failure {
    /// The call is wrong.
    Usage(String),
    /// The adapter, the chip or a file has failed.
    Failed(String),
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
        failed(format!("cannot write the output: {error}"))
    }
}

/// Whether whoever reads the output has seen enough.
pub fn is_closed<T>(written: &io::Result<T>) -> bool {
    written.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// An output whose reader may leave early. The command still runs to its end, and to its verdict.
pub struct Unheeded<W>(pub W);

impl<W: io::Write> io::Write for Unheeded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes);
        if is_closed(&written) { Ok(bytes.len()) } else { written }
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.0.flush();
        if is_closed(&flushed) { Ok(()) } else { flushed }
    }
}

/// Tells the user something beside the output.
pub fn note(message: impl Display) {
    _ = io::Write::write_all(&mut io::stderr(), format!("note: {message}\n").as_bytes());
}
