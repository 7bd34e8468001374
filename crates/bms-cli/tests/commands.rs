//! `read`, `watch`, `diagnose` and `dump` on the simulators.

mod support;

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use support::*;

/// Each with its number of inputs.
const CHIPS: [(&str, usize); 16] = [
    ("adbms1818", 18),
    ("LTC6813", 18),
    ("ltc6812", 15),
    ("ltc6811", 12),
    ("ltc6804", 12),
    ("Adbms6830", 16),
    ("bq76920", 5),
    ("bq76930", 10),
    ("bq76940", 15),
    ("bq76922", 5),
    ("bq76942", 10),
    ("bq769142", 14),
    ("BQ76952", 16),
    ("bq76972", 16),
    ("bq76905", 5),
    ("bq76907", 7),
];

fn object(run: &Run) -> Value {
    serde_json::from_str(run.out.lines().next().unwrap()).unwrap()
}

#[test]
fn every_chip_is_read_checked_and_dumped() {
    for (chip, count) in CHIPS {
        let read = object(&bms(&format!("read --sim --chip {chip} --format json")).expect(0, &[]));
        let cells = read["cells_uv"].as_array().unwrap();
        // The second cell is at 63.33 % of the simulator's NMC curve.
        assert!(
            cells.len() == count && cells[1].as_i64().unwrap().abs_diff(3_844_100) < 600,
            "{read}"
        );
        let sensors = read["temperatures_c"].as_object().unwrap();
        assert!(
            !sensors.is_empty()
                && sensors.values().all(|sensor| (sensor.as_f64().unwrap() - 25.0).abs() < 0.5)
        );
        // The flags of an ADBMS6830B that has slept tell nothing.
        let faults = if chip == "Adbms6830" { Value::Null } else { json!([]) };
        assert!(
            read["faults"] == faults
                && read["current_ma"].is_null() != chip.to_lowercase().starts_with("bq")
        );

        bms(&format!("--chip {chip} --sim read"))
            .expect(0, &["simulated", "cell 2     3.84", "spread"]);
        bms(&format!("diagnose --sim --chip {chip}"))
            .expect(0, &["cell wires         pass", " 0 did not"]);
        bms(&format!("dump --sim --chip {chip}")).expect(0, &["=0"]);
    }
    bms("dump --sim --chip ltc6813 --devices 2").expect(0, &["device 2 ConfigA", "refon=0"]);
    bms("read --sim --chip adbms6830").expect(0, &["faults     unknown", "`bms diagnose` clears"]);
    // The values after power-up.
    let cleared =
        ["vref2=-32768 itmp=32767\n", "c16v=-32768\n", "g10v=-32768 vmv=-32768 vpv=-32768"];
    assert!(!bms("dump --sim --chip adbms6830").expect(0, &cleared).out.contains("[-"));
    bms("dump --sim --chip bq76952")
        .expect(0, &["0x12 BATTERY_STATUS", "COV / Threshold", "86 × 50.6 mV"]);
}

#[test]
fn each_fault_is_found_and_placed() {
    for (chip, _) in CHIPS {
        let run = |fault| bms(&format!("diagnose --sim --chip {chip} --fault {fault}"));
        let wire =
            if chip.to_lowercase().starts_with("bq") { "inputs {2, 3}" } else { "open wire: C2" };
        run("open-wire").expect(1, &["cell wires         FAIL", wire, "likely cause"]);
        run("thermistor").expect(1, &["thermistors        FAIL"]);
        run("unplugged").expect(1, &["no answer"]);
    }
    bms("diagnose --sim --chip adbms6830 --devices 3 --fault reference")
        .expect(1, &["FAIL: device 1: the second reference"]);
    bms("diagnose --sim --chip adbms1818 --gpio-swing 3500 --bleed-drop 50")
        .expect(0, &["0 skipped"]);
}

#[test]
fn what_can_be_read_is_printed_beside_what_cannot() {
    let run = bms("read --sim --chip ltc6811 --cells 2,3,1 --fault unplugged --format json");
    let read = object(&run.expect(1, &["device 3: no answer: check"]));
    let is_valid: Vec<_> = read["cells_uv"].as_array().unwrap().iter().map(Value::is_i64).collect();
    assert_eq!(
        (is_valid, &read["faults"]),
        (vec![true, true, true, true, true, false], &Value::Null)
    );
    bms("read --sim --chip bq76907 --fault thermistor").expect(1, &["cell 7     3.8", "invalid"]);
}

#[test]
fn a_log_has_a_row_for_each_reading() {
    let run = bms("read --sim --chip bq76942 --cells 3 --format csv --interval 1ms --count 3")
        .expect(0, &[]);
    let lines: Vec<_> = run.out.lines().collect();
    assert_eq!(
        lines[0],
        "time_s,cell1_uv,cell2_uv,cell3_uv,ts1_c,die_c,current_ma,balancing,faults,problems"
    );
    assert!(
        lines.len() == 4
            && lines[3].contains(",3805000,3844000,3819000,")
            && lines[3].ends_with(",none,none,")
    );
    let run = bms("read --sim --chip adbms1818 --devices 12 --format json --interval 0 --count 2")
        .expect(0, &[]);
    assert_eq!(
        (run.out.lines().count(), object(&run)["cells_uv"].as_array().unwrap().len()),
        (2, 216)
    );
}

#[test]
fn a_log_goes_on_through_a_loose_plug() {
    let run = bms("read --sim --chip bq76920 --fault loose --format json --interval 3.3 --count 3")
        .expect(1, &[]);
    let is_valid = run
        .out
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["cells_uv"][4].is_i64());
    assert_eq!(is_valid.collect::<Vec<_>>(), [true, false, true]);
}

#[test]
fn the_options_of_a_board_reach_its_driver() {
    for options in [
        "--chip bq76952 --inputs 0x8003 --address 0x10 --crc --shunt 250u",
        "--chip bq76905 --cells 3 --crc on --thermistor xh103",
        "--chip bq76920 --cells 3 --address 0x18 --crc off",
        "--chip ltc6804 --address 3,1,9 --cells 1",
        "--chip adbms6830 --inputs 0b1011 --thermistor 100000:3950 --pull-up 100000 --thermistor-pins 10,2",
    ] {
        let read = object(&bms(&format!("read --sim --format json {options}")).expect(0, &[]));
        assert_eq!(read["cells_uv"].as_array().unwrap().len(), 3, "{options}");
    }
}

#[test]
fn a_wrong_call_exits_with_2_and_says_why() {
    for (words, cause) in [
        ("read --sim", "--chip"),
        ("read --sim --chip bq9", "bq76952"),
        ("read --chip bq76952", "one of --spi"),
        ("read --chip bq76952 --sim --i2c x", "one of --spi"),
        ("read --chip ltc6811 --i2c x", "use --spi"),
        ("read --chip bq76940 --spi x", "use --i2c"),
        ("read --chip bq76940 --sim --devices 2", "no chain"),
        ("read --chip bq76940 --sim --cells 3", "from 9 to 15"),
        ("read --chip bq76907 --sim --cells 200", "from 2 to 7"),
        ("read --chip bq76952 --sim --inputs 0x10003", "input"),
        ("read --chip bq76952 --sim --shunt 0", "shunt"),
        ("read --chip bq76952 --sim --address 0xFF", "address"),
        ("read --chip ltc6811 --sim --cells 24 --devices 2", "of each device"),
        ("read --chip ltc6811 --sim --inputs 0x1000", "input"),
        ("read --chip ltc6811 --sim --cells 3,4 --devices 3", "there are 3"),
        ("read --chip ltc6811 --sim --address 1,1", "address"),
        ("read --chip ltc6811 --sim --thermistor-pins 6", "1 to 5"),
        ("read --chip ltc6811 --sim --devices 33", "1..=32"),
        ("read --chip ltc6811 --sim --interval nan", "number"),
        ("read --chip ltc6811 --sim --count 0", "--count"),
        ("diagnose --chip ltc6811 --spi x --fault loose", "--sim"),
        ("diagnose --chip adbms6830 --sim --bleed-drop 50", "uses --bleed-drop"),
        ("diagnose --chip ltc6811 --sim --gpio-swing 3500", "uses --gpio-swing"),
        ("read --chip bq76940 --i2c x --speed 100000", "leave --speed out"),
        ("watch --chip ltc6811 --sim", "needs a terminal"),
        ("config export --chip bq76907 --sim", "BQ769x2"),
    ] {
        assert_eq!(bms(words).expect(2, &[cause]).out, "");
    }
}

#[test]
fn a_closed_pipe_ends_a_log_quietly() {
    let mut command = Command::new(BMS);
    command.args("read --sim --chip ltc6804 --interval 0".split(' '));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn a_closed_pipe_changes_no_verdict() {
    for (words, code) in [
        ("diagnose --sim --chip ltc6811 --fault open-wire", 1),
        ("dump --sim --chip ltc6811 --fault unplugged", 1),
        ("dump --sim --chip ltc6811", 0),
        ("config check Cargo.toml", 1),
        ("config apply tests/data/short.gg.csv --sim --chip bq76952", 1),
        ("config apply tests/data/short.gg.csv --sim --chip bq76952 --yes", 0),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let run = Command::new(BMS).args(words.split(' ')).stdout(closed).output().unwrap();
        assert_eq!(run.status.code(), Some(code), "{words}");
        let is_written = String::from_utf8(run.stderr).unwrap().contains("held off");
        assert_eq!(is_written, words.ends_with("--yes"), "{words}");
    }
}

#[test]
fn numbers_may_be_written_as_people_write_them() {
    let read = |words: &[&str]| {
        let run =
            Command::new(BMS).args(["read", "--sim", "--count", "1"]).args(words).output().unwrap();
        String::from_utf8([run.stdout, run.stderr].concat()).unwrap()
    };
    let shunt = |text| read(&["--chip", "bq76940", "--shunt", text]);
    assert!(shunt("0,5m").contains("cell 1") && shunt("0,5m") == shunt("500u"));
    assert!(shunt("1,000u").contains("thousands or decimals"));
    assert!(shunt("0.001").contains("in milliohms"));
    let sensor = ["--chip", "ltc6813", "--pull-up", "4.7k", "--thermistor", "10k:3950"];
    assert!(read(&sensor).contains("d1_gpio1   25.0"));
    let chain = read(&["--chip", "ltc6813", "--cells", "12, 11", "--interval", "1h"]);
    assert!(chain.contains("cell 23") && !chain.contains("cell 24"), "{chain}");
}
