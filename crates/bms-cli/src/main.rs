#![doc = include_str!("../README.md")]

mod board;
mod bus;
mod chip;
mod config;
mod diagnose;
mod failure;
mod monitor;
mod options;
mod read;
mod session;
mod signals;
mod simulate;
mod watch;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use board::Board;
use failure::{Failure, Outcome, Unheeded};
use options::{Command, Options};
use session::Session;

fn main() -> ExitCode {
    let (code, message) = match run(Options::parse()) {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => return ExitCode::FAILURE,
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    _ = writeln!(io::stderr(), "error: {message}");
    ExitCode::from(code)
}

/// Returns whether all is well.
fn run(Options { command, board }: Options) -> Outcome<bool> {
    let out = &mut Unheeded(io::stdout());
    let session = || Board::new(&board).map(Session::new);
    match command {
        Command::Read(options) => read::run(&mut session()?, &options, &mut io::stdout()),
        Command::Watch { interval } => watch::run(Board::new(&board)?, interval),
        Command::Diagnose(limits) => diagnose::run(&mut session()?, &limits, out),
        Command::Dump => dump(&mut session()?, out),
        Command::Config(command) => config::run(command, &board, out),
    }
}

fn dump(session: &mut Session, out: &mut impl Write) -> Outcome<bool> {
    let rows = session.open()?.dump()?;
    let width = rows.iter().map(|row| row.name.chars().count()).max().unwrap_or(0);
    for row in &rows {
        let (Ok(text) | Err(text)) = &row.value;
        writeln!(out, "{:width$}  {text}", row.name)?;
    }
    Ok(rows.iter().all(|row| row.value.is_ok()))
}
