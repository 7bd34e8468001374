//! Running the binary.
#![allow(dead_code)]

use std::io::Write;
use std::process::{Command, Stdio};

pub const BMS: &str = env!("CARGO_BIN_EXE_bms");

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub errors: String,
}

impl Run {
    /// `parts` may be in either stream.
    #[track_caller]
    pub fn expect(self, code: i32, parts: &[&str]) -> Self {
        let holds = |part: &&str| self.out.contains(part) || self.errors.contains(part);
        assert!(
            self.code == code && parts.iter().all(holds),
            "not {code} with {parts:?}:\n{}{}{}",
            self.code,
            self.out,
            self.errors
        );
        self
    }
}

pub fn answering(words: &str, file: Option<&std::path::Path>, input: &str) -> Run {
    let mut command = Command::new(BMS);
    command.args(words.split_whitespace()).args(file);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let (output, text) =
        (child.wait_with_output().unwrap(), |bytes| String::from_utf8(bytes).unwrap());
    Run {
        code: output.status.code().unwrap(),
        out: text(output.stdout),
        errors: text(output.stderr),
    }
}

pub fn bms(words: &str) -> Run {
    answering(words, None, "")
}
