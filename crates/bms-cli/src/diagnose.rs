//! `bms diagnose`.

use std::io::Write;

use bms_core::Verdict;

use crate::chip::{Chip, Family};
use crate::failure::{Outcome, usage};
use crate::monitor::{Finding, advice};
use crate::options::Limits;
use crate::session::Session;

/// For each check, the likely cause of a failure, and why it may be skipped.
const HINTS: &[(&str, &str, &str)] = &[
    (
        "cell wires",
        "a sense wire, its fuse or filter resistor is open, or --cells or --inputs do not fit",
        "",
    ),
    (
        "open-wire current",
        "that sense wire, its fuse or its filter resistor is open",
        "the chip's settings turn it off",
    ),
    (
        "sum of cells",
        "a sense wire or the top supply wire is open, or the cells are not as given",
        "the chip is sealed",
    ),
    (
        "cell mode",
        "the chip protects other inputs than those with a cell: set Vcell Mode",
        "the chip is sealed",
    ),
    (
        "thermistors",
        "the thermistor or one of its wires",
        "none is given with --thermistor-pins, or known from a BQ769x2's settings",
    ),
    (
        "GPIO wires",
        "that thermistor's wire or pull-up",
        "give --gpio-swing and --thermistor; the LTC6811 and LTC6804 lack it",
    ),
    (
        "GPIO redundancy",
        "noise on that GPIO, or a damaged chip",
        "give --gpio-swing and --thermistor",
    ),
    (
        "discharge path",
        "that cell's bleed resistor or transistor",
        "give --bleed-drop, which bleeds each cell briefly",
    ),
    ("sense path", "", "it needs two outputs of the host: see the driver's `test_sense_path`"),
    ("reference", "too much load on the reference's pin, its capacitor, or a damaged chip", ""),
    ("supplies", "the regulator that feeds VREG, or too hot a die", ""),
    (
        "redundancy",
        "the filter or bleed switch of that input, or a damaged chip",
        "this part lacks it",
    ),
    ("regulator", "too much load on REGOUT", "the chip's settings turn it off"),
    ("permanent fails", "see the PF registers in `bms dump`", ""),
    ("chip ready", "a transient, or a cell group without its supply", ""),
    ("ALERT pin", "a second protector, or noise on the pin", ""),
    ("fault flags", "a supply that has dipped, or a damaged chip", ""),
];

/// Whoever gives an option expects its check to run.
fn refuse_unused(chip: Chip, limits: &Limits) -> Outcome {
    let is_ltc = matches!(chip.family(), Family::Stack { .. }) && chip != Chip::Adbms6830;
    let tests_gpios = matches!(chip.family(), Family::Stack { gpios: 9.., .. });
    let unused = [
        (limits.gpio_swing.is_some() && !tests_gpios, "--gpio-swing"),
        (limits.bleed_drop.is_some() && !is_ltc, "--bleed-drop"),
        (limits.pin_capacitance.is_some() && !is_ltc, "--pin-capacitance"),
        (limits.own_wires && chip != Chip::Adbms6830, "--own-wires"),
    ];
    match unused.iter().find(|(is_unused, _)| *is_unused) {
        Some((_, option)) => Err(usage(format!("no check of the {chip} uses {option}"))),
        None => Ok(()),
    }
}

pub fn run(session: &mut Session, limits: &Limits, out: &mut impl Write) -> Outcome<bool> {
    refuse_unused(session.board.chip, limits)?;
    let mut monitor = session.open()?;
    // A check that is cut short leaves its test settings on the chip.
    crate::signals::catch_once()?;
    let findings = monitor.diagnose(limits)?;
    let is_chain = session.board.inputs.len() > 1;
    let mut text = format!("{}\n", session.board.title());
    let (mut passed, mut problems, mut skipped) = (0, 0, 0);
    for group in findings.chunk_by(|one, other| one.check == other.check) {
        let name = &group[0].check;
        let hints = HINTS.iter().find(|(check, ..)| check == name);
        let (cause, why_skipped) =
            hints.map_or(("a damaged chip", "this part lacks it"), |&(_, cause, why)| (cause, why));
        let is_odd =
            |finding: &&Finding| !matches!(finding.verdict, Verdict::Pass | Verdict::Skipped);
        let odd: Vec<_> = group.iter().filter(is_odd).collect();
        if group[0].verdict == Verdict::Skipped {
            skipped += 1;
            text += &format!("{name:19}skipped: {why_skipped}\n");
        } else if odd.is_empty() {
            passed += 1;
            text += &format!("{name:19}pass\n");
        }
        problems += usize::from(!odd.is_empty());
        for Finding { device, verdict, .. } in odd {
            let device = if is_chain { format!("device {}: ", device + 1) } else { String::new() };
            text += &match verdict {
                Verdict::Unreadable(reason) => {
                    format!("{name:19}NOT CHECKED: {device}{reason}: {}\n", advice(*reason))
                }
                Verdict::Fail(finding) => {
                    format!("{name:19}FAIL: {device}{finding}\n{:19}likely cause: {cause}\n", "")
                }
                _ => String::new(),
            };
        }
    }
    writeln!(out, "{text}{passed} passed, {problems} did not, {skipped} skipped")?;
    Ok(problems == 0)
}
