//! `bms` on device files.

use super::*;

/// `bus` is `spi` or `i2c`.
fn bms(scene: &str, bus: &str, words: &str) -> Run {
    let file = BUILT.join(format!("bms-{scene}-{bus}"));
    std::fs::write(&file, "").unwrap();
    run("bms", |command| {
        command
            .args(words.split(' '))
            .arg(format!("--{bus}"))
            .arg(&file)
            .current_dir(env!("CARGO_MANIFEST_DIR"));
        command.env("LD_PRELOAD", BUILT.join("libbms_preload.so")).env("BMS_SIM_SCENE", scene);
        command.env(format!("BMS_SIM_{}", bus.to_uppercase()), &file);
    })
}

#[test]
fn every_family_is_read_checked_and_dumped_through_the_kernels_interface() {
    for (scene, bus, chip, parts) in [
        ("chain2", "spi", "adbms1818 --devices 2", &["cell 36    3.9500 V"][..]),
        ("adbms6830", "spi", "adbms6830 --devices 2", &["cell 31    3.9000 V"]),
        ("bq76940", "i2c", "bq76940 --thermistor-pins 1,3", &["cell 15    3.7", "ts3        3"]),
        ("bq769x2", "i2c", "bq76952", &["cell 16    3.7500 V", "-2.000 A"]),
        ("bq769x2", "spi", "bq76952 --shunt 2m", &["cell 16    3.7500 V", "-1.000 A"]),
        ("bq76907", "i2c", "bq76907", &["cell 7     3.6600 V"]),
    ] {
        for command in ["read", "diagnose", "dump"] {
            let done = bms(scene, bus, &format!("{command} --chip {chip}"));
            assert!(done.succeeded, "{command} {chip}: {}{}", done.out, done.errors);
            assert_holds(&done.out, if command == "read" { parts } else { &[] });
        }
    }
}

#[test]
fn settings_are_applied_on_both_buses() {
    for bus in ["i2c", "spi"] {
        let done = bms(
            "bq769x2",
            bus,
            "config apply crates/bms-cli/tests/data/long.gg.csv --chip bq76952 --yes",
        );
        assert!(done.succeeded && done.out.contains("verified"), "{}", done.errors);
    }
}

#[test]
fn a_failure_exits_with_1_and_says_what_to_try() {
    let on = |path: &str| {
        run("bms", |command| _ = command.args(["read", "--chip", "bq76952", "--spi", path]))
    };
    for (failed, cause) in [
        (on("no-such-file"), "modprobe spidev"),
        (on("Cargo.toml"), "Is it a spidev file"),
        (bms("silent", "spi", "read --chip adbms6830"), "check its supply"),
        (bms("silent", "i2c", "read --chip bq76952"), "wake the chip"),
        (bms("silent", "i2c", "dump --chip bq76930"), "boot"),
        (bms("chain2", "spi", "read --chip adbms1818 --devices 3"), "device 3: no answer"),
        (bms("chain2", "spi", "read --chip adbms6830 --devices 2"), "check --chip"),
        (bms("bq769x2", "i2c", "read --chip bq76942"), "0x7695"),
        (bms("bq76940", "i2c", "read --chip bq76940 --crc off"), "with a CRC"),
    ] {
        assert_eq!(failed.code, Some(1), "{cause}");
        assert_holds(&failed.errors, &[cause]);
    }
}
