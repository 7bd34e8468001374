//! `bms watch`, in a terminal that `script` provides.
#![cfg(target_os = "linux")]

mod support;

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use support::BMS;

struct Watch {
    script: Child,
    /// The process of `bms`.
    pid: String,
    seen: Vec<u8>,
}

impl Watch {
    /// Starts it, and waits for its first reading.
    fn start() -> Self {
        let watch = format!("sh -c 'echo pid $$ .; exec \"{BMS}\" watch --sim --chip bq76952'");
        let line = format!("stty cols 80 rows 24; {watch}; echo status $?; stty -a");
        let mut command = Command::new("script");
        command.args(["-qec", &line, "/dev/null"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut script, mut seen) = (command.spawn().unwrap(), Vec::new());
        while !seen.ends_with(b"spread") {
            let mut byte = [0];
            script.stdout.as_mut().unwrap().read_exact(&mut byte).unwrap();
            seen.extend(byte);
        }
        let text = String::from_utf8_lossy(&seen);
        let pid = text.split(' ').nth(1).unwrap().to_string();
        Self { script, pid, seen }
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.pid);
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn assert_restores_the_terminal(mut self) {
        self.script.stdout.take().unwrap().read_to_end(&mut self.seen).unwrap();
        let text = String::from_utf8_lossy(&self.seen);
        let (shown, after) = text.split_once("\x1b[?1049l").unwrap();
        assert!(shown.contains("3.8440") && shown.contains("retries"));
        assert!(["status 0", " icanon", " echo "].iter().all(|part| after.contains(part)));
        assert!(text.contains("\x1b[?25h") && self.script.wait().unwrap().success());
    }
}

#[test]
fn q_restores_the_terminal() {
    let mut watch = Watch::start();
    watch.script.stdin.as_mut().unwrap().write_all(b"q").unwrap();
    watch.assert_restores_the_terminal();
}

#[test]
fn a_signal_restores_the_terminal() {
    for name in ["HUP", "TERM"] {
        let watch = Watch::start();
        watch.signal(name);
        watch.assert_restores_the_terminal();
    }
}

#[test]
fn it_ends_when_its_terminal_closes() {
    let mut watch = Watch::start();
    watch.script.kill().unwrap();
    watch.script.wait().unwrap();
    // A process that has ended has no program, even before its parent collects it.
    let program = format!("/proc/{}/exe", watch.pid);
    let has_ended = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        std::fs::read_link(&program).is_err()
    });
    if !has_ended {
        watch.signal("KILL");
    }
    assert!(has_ended);
}
