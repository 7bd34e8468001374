//! The examples as real programs: simulated, and through the kernel's interface with its ioctls
//! answered by the library in `tests/preload`.
#![cfg(target_os = "linux")]

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

/// The folder with the examples and the preload library, built once. It is a folder of its own so
/// that this build does not replace files that the running one uses.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("linux");
    let status = Command::new(env!("CARGO"))
        .args([
            "build",
            "--quiet",
            "-p",
            "bms-workspace",
            "--examples",
            "-p",
            "bms-preload",
            "--lib",
        ])
        .env("CARGO_TARGET_DIR", &target)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .status();
    assert!(status.unwrap().success());
    target.join("debug")
});

struct Run {
    succeeded: bool,
    out: String,
    errors: String,
}

fn run(example: &str, prepare: impl FnOnce(&mut Command)) -> Run {
    let mut command = Command::new(BUILT.join("examples").join(example));
    prepare(&mut command);
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        succeeded: output.status.success(),
        out: text(output.stdout),
        errors: text(output.stderr),
    }
}

/// `bus` is `SPI` or `I2C`.
fn on_device(example: &str, bus: &str, scene: &str, options: &[&str]) -> Run {
    let file = BUILT.join(format!("{example}-{scene}{}", options.concat()));
    std::fs::write(&file, "").unwrap();
    run(example, |command| {
        command.arg(&file).args(options).env("LD_PRELOAD", BUILT.join("libbms_preload.so"));
        command.env(format!("BMS_SIM_{bus}"), &file).env("BMS_SIM_SCENE", scene);
    })
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

#[test]
fn msxvi_prints_the_same_pack_simulated_and_through_spidev() {
    let (simulated, linux) = (run("msxvi", |_| ()), on_device("msxvi", "SPI", "msxvi", &[]));
    assert!(simulated.succeeded && linux.succeeded, "{}{}", simulated.errors, linux.errors);
    assert!(simulated.out.starts_with("Simulated") && !linux.out.contains("Simulated"));

    let battery = bms_sim::msxvi::Msxvi::new();
    for out in [&simulated.out, &linux.out] {
        let halves =
            out.lines().flat_map(|line| line.split('│')).filter(|half| half.contains(" V"));
        let rows: Vec<Vec<f64>> = halves
            .map(|half| half.split(' ').filter_map(|word| word.parse().ok()).collect())
            .collect();
        for cell in 0..36 {
            let row = rows.iter().find(|row| row.first() == Some(&(cell as f64 + 1.0))).unwrap();
            assert!(
                (row[1] * 1e6 - f64::from(battery.cell(cell).voltage().as_microvolts())).abs()
                    <= 51.0
            );
            if cell % 18 < 16 {
                let sensor = cell / 18 * 16 + cell % 18;
                let truth =
                    f64::from(battery.thermistor(sensor).temperature().as_centicelsius()) / 100.0;
                assert!(row[2] == sensor as f64 + 1.0 && (row[3] - truth).abs() <= 0.2, "{row:?}");
            }
        }
        assert_holds(out, &["24 s  28 bleeding", "36 s   0 bleeding", "The timer has ended"]);
    }
}

#[test]
fn adbms1818_prints_a_chain_of_two() {
    assert_holds(&run("adbms1818", |_| ()).out, &["Simulated", "cell 36  3.6940 V"]);
    let linux = on_device("adbms1818", "SPI", "chain2", &["--speed", "1000000"]);
    assert!(linux.succeeded, "{}", linux.errors);
    for cell in 0..36 {
        assert_holds(&linux.out, &[&format!("cell {:2}  3.{}00 V", cell + 1, 60 + cell)]);
    }
}

#[test]
fn bq76940_prints_a_pack_simulated_and_through_i2c_dev() {
    let simulated =
        run("bq76940", |command| _ = command.args(["--part", "BQ7693007", "--cells", "7"]));
    assert_holds(&simulated.out, &["simulated", "0x18 with CRC", "cell  7  3.660 V", "-2.00 A"]);
    assert!(!simulated.out.contains("cell  8"));

    let linux = on_device("bq76940", "I2C", "bq76940", &[]);
    assert!(linux.succeeded, "{}", linux.errors);
    for cell in 0..15 {
        assert_holds(&linux.out, &[&format!("cell {:2}  3.{}0 V", cell + 1, 60 + cell)]);
    }
    assert_holds(&linux.out, &["0x08 with CRC", "55.05 V", "25 °C", "30 °C", "35 °C"]);
    assert_holds(&linux.out, &["0.00 A", "charge off, discharge off", "4.177 V for 1s"]);
}

#[test]
fn mixed_string_points_out_the_odd_cell() {
    let out = run("mixed_string", |_| ()).out;
    let marked: Vec<_> = out.lines().filter(|line| line.contains("odd")).collect();
    assert!(matches!(marked[..], [line] if line.starts_with("cell  9  3.412 V")), "{out}");
    assert_holds(&out, &["cell 12", "isolator"]);
}

#[test]
fn failures_name_their_likely_cause() {
    for (failed, cause) in [
        (run("adbms1818", |command| _ = command.arg(BUILT.join("no-such-file"))), "plugged in"),
        (
            run("adbms1818", |command| _ = command.arg(BUILT.join("libbms_preload.d"))),
            "Is it a spidev file",
        ),
        (run("adbms1818", |command| _ = command.args(["--speed", "2000000"])), "10000..=1000000"),
        (on_device("adbms1818", "SPI", "silent", &[]), "device 0 does not answer"),
        (on_device("bq76940", "I2C", "silent", &[]), "boot"),
        (on_device("bq76940", "I2C", "bq76940", &["--part", "BQ7694000"]), "0x08 with CRC"),
        (run("bq76940", |command| _ = command.arg(BUILT.join("no-such-file"))), "i2c-dev"),
        (run("bq76940", |command| _ = command.args(["--cells", "8"])), "from 9 to 15"),
        (run("bq76940", |command| _ = command.args(["--part", "BQ76"])), "BQ7694003"),
        (on_device("msxvi", "SPI", "silent", &[]), "check its supply"),
        (on_device("adbms1818", "SPI", "chain2", &["--mode", "0"]), "SPI mode"),
    ] {
        assert!(!failed.succeeded);
        assert_holds(&failed.errors, &[cause]);
    }
}
