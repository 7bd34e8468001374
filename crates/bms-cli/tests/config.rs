//! `bms config`.

mod support;

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

use support::*;

const SHORT: &str = include_str!("data/short.gg.csv");
const LONG: &str = include_str!("data/long.gg.csv");
const RUST: &str = include_str!("data/settings.rs");
include!("data/settings.rs");

const ON_CHIP: &str = "--sim --chip bq76952";

fn scratch() -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR"))
        .join(format!("{:x}.gg.csv", RandomState::new().hash_one(0)))
}

fn config_with(words: &str, contents: impl AsRef<[u8]>, input: &str) -> Run {
    let file = scratch();
    std::fs::write(&file, contents).unwrap();
    let run = answering(&format!("config {words}"), Some(&file), input);
    std::fs::remove_file(file).unwrap();
    run
}

fn config(words: &str, contents: impl AsRef<[u8]>) -> Run {
    config_with(words, contents, "")
}

#[test]
fn the_constant_gives_a_chip_the_values_of_the_file() {
    assert_eq!([SHORT, LONG].map(|file| config("rust", file).expect(0, &[]).out), [RUST; 2]);
    let board =
        bms_sim::bq769x2::Board::builder(bms_sim::bq769x2::Part::Bq76952).inputs(0x87FF).build();
    let circuit =
        bq769x2::Circuit::new(bq769x2::Chip::Bq76952, 12, bq769x2::Resistance::from_microohms(500));
    let circuit = circuit.unwrap().with_inputs(bq769x2::InputMask::from_bits(0x87FF)).unwrap();
    bq769x2::Bq769x2::new(board.i2c(), board.delay(), circuit)
        .init_with(bq769x2::Config::new(), SETTINGS)
        .unwrap();
    // 30 V in steps of 10 mV, 30 mV in steps of 2, 45 µs as 3 steps of 15 from 1, and 7.5684 / 0.5.
    assert_eq!(board.memory(0x9241, 2), 3_000_u16.to_le_bytes());
    assert_eq!(
        [0x9282, 0x9287, 0x9261, 0x92A6].map(|at| board.memory(at, 1)[0]),
        [15, 4, 0xBC, 0xFB]
    );
    assert_eq!(board.memory(0x91A8, 4), 15.1368_f32.to_le_bytes());
}

#[test]
fn a_file_loads_however_it_was_saved() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    for file in [SHORT, LONG] {
        let bare = file.replace("one, two", "").replace('"', "");
        let wrapped: String =
            file.lines().map(|line| format!("\"{}\";;\n", line.replace('"', "\"\""))).collect();
        for variant in [
            format!("\u{feff}{file}").into_bytes(),
            utf16(&format!("\u{feff}{}", bare.replace(',', "\t")), u16::to_le_bytes),
            utf16(file, u16::to_be_bytes),
            encoding_rs::WINDOWS_1252.encode(&file.replace('Ω', "?")).0.into(),
            encoding_rs::WINDOWS_1252.decode(file.as_bytes()).0.as_bytes().into(),
            format!(
                "sep=;\n{}",
                bare.replace(',', ";").replace('.', ",").replace("\r\n", ";;;\r\n;;;\n")
            )
            .into(),
            file.replace("0.500", "0,5").replace("\r\n", "\r").into(),
            file.to_uppercase().into(),
            file.replace("one, two", "one\r\ntwo").into(),
            wrapped.into(),
        ] {
            assert_eq!(
                config("rust", &variant).expect(0, &[]).out,
                RUST,
                "{}",
                String::from_utf8_lossy(&variant)
            );
        }
    }
}

#[test]
fn check_lists_every_bad_value_with_its_line() {
    let file =
        SHORT.replace("\"83\"", "\"111\"").replace("\"30\"", "\"33\"").replace("\"45\"", "\"2\"");
    let problems = [
        "line 16: Protections / COV",
        "20 × 50.6mV to 110",
        "line 17",
        "32 mV and 34 mV",
        "line 18",
        "problems: 3",
    ];
    config("check", file).expect(1, &problems);
    for (old, new, cause) in [
        ("30000", "30,000", "thousands"),
        ("30000", "5.000", "thousands"),
        ("30000", "", "not a number"),
        ("30000", "99999999999999", "out of range"),
        ("\"bc\"", "\"1.00E+02\"", "spreadsheet"),
        ("\"bc\"", "\"bf\"", "reserved bits"),
        ("0.500", "0", "out of range"),
        ("0.500", "nan", "not a number"),
        ("\"0.500\"", "0,500", "decimal comma"),
        ("\"0.0\"", "\"1.5\"", "tenths"),
        ("\"45\",\"µs\"", "\"45\",\"s\"", "the unit is \"s\""),
        ("\"83\",\"50.6mV\"", "\"4200\",\"mV\"", "the unit"),
        (",\"-5\",\"°C\"", ",\"-5\"", "has 4"),
        (",\"-5\",\"°C\"", ",\"-5", "quote is not closed"),
        ("87ff", "0fff", "Vcell Mode"),
        ("\"UTC\"", "\"UTX\"", "no setting"),
        ("\"Capacity Gain\",\"0.500\"", "\"CC Gain\",\"0.600\"", "line 9 gives it another value"),
        ("7692", "7607", "no BQ769x2"),
    ] {
        config("check", SHORT.replace(old, new)).expect(1, &["line ", cause]);
    }
    config("check", "").expect(1, &["no settings"]);
    config("check", b"PK\x03\x04\0\0\0").expect(1, &["not text"]);
    config("check", SHORT.repeat(1_500)).expect(1, &["over 1 MB"]);
    config("check", "a\n".repeat(5_001)).expect(1, &["over 5000 lines"]);
    config("check", SHORT.to_string() + &"\"\",,\n".repeat(100_000)).expect(0, &[]);
    answering("config check", Some(&scratch()), "").expect(2, &["cannot read"]);
}

#[test]
fn values_that_contradict_each_other_fail_the_check() {
    let limits = "Protections,CUV,Threshold,80,50.6mV\nProtections,COV,Threshold,50,50.6mV\n";
    for (rows, cause) in [
        (limits, "must be the lower"),
        ("Protections,OTC,Recovery,60,°C\nProtections,OTC,Threshold,55,°C", "must be the lower"),
        (
            "Calibration,Current,CC Gain,0.5,mΩ\nCalibration,Current,Capacity Gain,0.55,mΩ",
            "same shunt",
        ),
    ] {
        config("check", rows).expect(1, &["line 1", "line 2", cause, "problems: 1"]);
        assert_eq!(config("rust", rows).expect(1, &[cause]).out, "");
        config(&format!("apply {ON_CHIP} --yes"), rows).expect(1, &["nothing is done"]);
    }
    // Without CUV, its threshold does not matter.
    config("check", format!("{limits}Settings,Protection,Enabled Protections A,88,Hex"))
        .expect(0, &[]);
    // The chip has CUV at 50.
    let half =
        "Protections,COV,Threshold,49,50.6mV\nSettings,Protection,Enabled Protections A,8c,Hex";
    config(&format!("apply {ON_CHIP} --yes"), half).expect(1, &["stay below Protections / COV"]);
}

#[test]
fn no_control_character_of_a_file_is_printed() {
    for row in [
        "* bqz Firmware Version @",
        "* Device Number @",
        "Protections,COV,@,83,50.6mV",
        "Protections,COV,Threshold,@,50.6mV",
        "Protections,COV,Threshold,83,@",
    ] {
        let run = config("check", row.replace('@', "\x1b[31m\x07\u{9b}red"));
        let text = run.out + &run.errors;
        assert!(text.contains("red") && !text.contains(['\x1b', '\x07', '\u{9b}']), "{text:?}");
    }
}

#[test]
fn a_note_after_the_unit_is_ignored_but_a_second_row_is_not() {
    let row = "Protections,COV,Threshold,83,50.6mV";
    config("rust", format!("{row},\"4.2 V, by test\",me")).expect(0, &["Integer(83)"]);
    config("check", format!("{row},5\" cell")).expect(0, &[]);
    config("check", format!("{row},Protections,CUV,Threshold,50,50.6mV"))
        .expect(1, &["another row"]);
}

#[cfg(unix)]
#[test]
fn an_export_that_fails_leaves_no_file() {
    let file = scratch();
    let line = format!("ulimit -f 4; exec '{BMS}' config export {ON_CHIP} '{}'", file.display());
    let run = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
    assert_eq!((run.status.code(), file.exists()), (Some(1), false), "{run:?}");
}

#[test]
fn a_stray_quote_loses_no_row() {
    assert_eq!(config("rust", format!("# For the 19\" rack\n{SHORT}")).expect(0, &[]).out, RUST);
    for strays in [1, 2] {
        config("check", LONG.replacen("one, two", "19\" rack", strays))
            .expect(1, &["line 8: a quote is not closed"]);
    }
}

#[test]
fn a_long_row_with_moved_columns_is_refused() {
    config("check", LONG.replacen(r#""0.500""#, "1,5", 1)).expect(1, &["line 9", "decimal comma"]);
    let mut lines: Vec<_> = LONG.lines().map(String::from).collect();
    let next = lines.remove(8);
    lines[7] += &next;
    config("check", lines.join("\n")).expect(1, &["line 8", "another row follows"]);
}

#[test]
fn check_tells_what_apply_would_refuse_or_misread() {
    config("check", "Settings,Manufacturing,Mfg Status Init,00d0,Hex")
        .expect(0, &["line 1", "OTPW_EN"]);
    config("rust", "Security,Settings,Security Settings,07,Hex").expect(0, &["line 1", "locks"]);
    // All ten inputs of a BQ76942.
    let ten = "Settings,Configuration,Vcell Mode,03ff,Hex";
    config("check", ten).expect(0, &[]);
    config("check --chip bq76952", ten).expect(1, &["line 1", "Vcell Mode"]);

    let with_formula = |formula| {
        LONG.replace(r#""30","2","100","","","""#, &format!(r#""30","2","100","","","{formula}""#))
    };
    assert_eq!(config("rust", with_formula("x/2")).expect(0, &[]).out, RUST);
    config("check", with_formula("x")).expect(1, &["line 17", "the formula"]);
}

#[test]
fn apply_shows_all_that_it_changes() {
    let apply = format!("apply {ON_CHIP} --yes");
    config(&apply, SHORT).expect(0, &["Cell 1 Gain: 12", "-> the factory's trim"]);
    let unit = "Settings,Configuration,DA Configuration,07,Hex\n";
    config(&apply, unit).expect(0, &["changes the unit userA", "Dsg Current Threshold"]);
    // With OCD3 enabled, its 4 A would become 400 A.
    let ocd3 = format!("{unit}Settings,Protection,Enabled Protections C,80,Hex\n");
    config(&apply, &ocd3).expect(1, &["must also give Protections / OCD3 / Threshold"]);
    config(&apply, ocd3 + "Protections,OCD3,Threshold,-40,userA").expect(0, &["verified"]);

    let (release, same) =
        (format!("apply {ON_CHIP} --release-fets"), "Protections,COV,Threshold,86,50.6mV");
    config_with(&release, same, "n\n").expect(1, &["turn its FETs on? [y/N]"]);
    config_with(&release, same, "y\n").expect(0, &["FETs are released"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_at_the_question_is_a_no() {
    use std::io::Read;
    use std::process::{Command, Stdio};
    let mut command = Command::new(BMS);
    command.args(format!("config apply tests/data/short.gg.csv {ON_CHIP}").split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (_open_input, mut errors) = (child.stdin.take(), child.stderr.take().unwrap());
    let mut seen = Vec::new();
    while !seen.ends_with(b"[y/N] ") {
        let mut byte = [0];
        errors.read_exact(&mut byte).unwrap();
        seen.extend(byte);
    }
    let kill = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let mut rest = String::new();
    errors.read_to_string(&mut rest).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(rest, "error: interrupted: nothing is written\n");
}

#[test]
fn another_firmwares_addresses_are_not_used() {
    assert!(!config("check", LONG).errors.contains("addresses"));
    let moved = LONG.replace("0x00009278", "0x00009275").replace("0.36", "0.28");
    assert_eq!(
        config("rust", moved).expect(0, &["another firmware's addresses", "0.28"]).out,
        RUST
    );
}

#[test]
fn apply_shows_the_difference_asks_and_verifies() {
    let (apply, change) =
        (format!("apply {ON_CHIP}"), "COV / Threshold: 86 × 50.6mV -> 83 × 50.6mV");
    config(&format!("diff {ON_CHIP}"), LONG).expect(0, &[change, "9 of 12 settings differ"]);
    for answer in ["", "n\n", "yess\n"] {
        config_with(&apply, SHORT, answer).expect(1, &[change, "[y/N]", "nothing is written"]);
    }
    config_with(&apply, SHORT, "Y\n").expect(0, &[change, "verified", "held off"]);
    assert!(
        !config(&format!("{apply} --yes --release-fets"), LONG)
            .expect(0, &["verified"])
            .errors
            .contains("[y/N]")
    );
}

#[test]
fn apply_refuses_what_is_invalid_or_would_reach_otp() {
    for (row, cause) in [
        ("Protections,CUV,Threshold,19,50.6mV", "fails the check"),
        ("Settings,Manufacturing,Mfg Status Init,00c0,Hex", "OTP"),
        ("Security,Settings,Security Settings,04,Hex", "seal or lock"),
    ] {
        assert!(
            !config(&format!("apply {ON_CHIP} --yes"), format!("{SHORT}{row}"))
                .expect(1, &[cause])
                .out
                .contains("verified")
        );
    }
    config(&format!("apply {ON_CHIP} --yes --cells 16"), SHORT)
        .expect(1, &["Vcell Mode", "Nothing is written"]);
}

#[test]
fn an_export_comes_back_whole_and_overwrites_nothing() {
    let text = bms(&format!("config export {ON_CHIP}"))
        .expect(0, &["\"SCD\",\"Delay\",\"15\",\"µs\"\r\n"])
        .out;
    config(&format!("diff {ON_CHIP}"), &text).expect(0, &["0 of 272 settings differ"]);
    config("check --chip bq76942", &text).expect(1, &["Cell 11 Gain: the BQ76942 lacks"]);
    let (file, export) = (scratch(), format!("config export {ON_CHIP}"));
    answering(&export, Some(&file), "").expect(0, &[]);
    answering(&export, Some(&file), "").expect(2, &["new file"]);
    assert_eq!(std::fs::read_to_string(file).unwrap(), text);
}

#[test]
fn the_export_of_every_part_passes_the_check() {
    for chip in ["bq76922", "bq76942", "bq769142", "bq76952", "bq76972"] {
        let text = bms(&format!("config export --sim --chip {chip}")).expect(0, &[]).out;
        config("check", &text).expect(0, &["problems: 0"]);
        config(&format!("diff --sim --chip {chip}"), &text).expect(0, &["0 of "]);
    }
}
