//! Each example.

use super::*;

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
fn bq769x2_prints_a_pack_simulated_and_through_i2c_dev() {
    let simulated =
        run("bq769x2", |command| _ = command.args(["--part", "bq769142", "--cells", "13"]));
    assert_holds(&simulated.out, &["simulated", "cell 13  3.720 V", "47.58 V", "-2.00 A"]);
    assert!(!simulated.out.contains("cell 14"));

    let linux = on_device("bq769x2", "I2C", "bq769x2", &[]);
    assert!(linux.succeeded, "{}", linux.errors);
    for cell in 0..16 {
        assert_holds(&linux.out, &[&format!("cell {:2}  3.{}0 V", cell + 1, 60 + cell)]);
    }
    assert_holds(
        &linux.out,
        &["0x08 without CRC", "58.80 V", "2.00 A", "25 °C", "4.352 V", "under off"],
    );
}

#[test]
fn adbms6830_prints_and_checks_a_chain_simulated_and_through_spidev() {
    for done in [run("adbms6830", |_| ()), on_device("adbms6830", "SPI", "adbms6830", &[])] {
        assert!(done.succeeded, "{}", done.errors);
        assert_holds(&done.out, &["cell  1  3.6000 V  3.600 V", "cell 31  3.9000 V  3.900 V"]);
        assert_holds(&done.out, &["device 1: 61.36 V, die 25 °C, flags none", "0 problems"]);
    }
}

#[test]
fn bq76907_prints_a_pack_and_its_loop_simulated_and_through_i2c_dev() {
    let simulated =
        run("bq76907", |command| _ = command.args(["--part", "bq76905", "--cells", "4"]));
    assert_holds(
        &simulated.out,
        &["simulated", "cell 4   3.630 V", "14.46 V", "-2.00 A", "73.2ms"],
    );

    let linux = on_device("bq76907", "I2C", "bq76907", &[]);
    assert!(linux.succeeded, "{}", linux.errors);
    assert_holds(&linux.out, &["0x08 without CRC", "cell 7   3.660 V", "25.41 V", "-2.00 A"]);
    assert_holds(&linux.out, &["25 °C", "23.4ms   117.2ms", "47.9ms", "257.8ms"]);
}

#[test]
fn current_calibration_removes_the_error() {
    // 1.17 % of 100 A, less 8 µV over 0.5 mΩ.
    let out = run("current_calibration", |_| ()).out;
    assert_holds(
        &out,
        &["Healthy", "-100 A        -1.15 A        0.00 A", "53.20 LSB, 0.81 %", "0.12 %"],
    );
}

#[test]
fn mixed_string_points_out_the_odd_cell() {
    let out = run("mixed_string", |_| ()).out;
    let marked: Vec<_> = out.lines().filter(|line| line.contains("odd")).collect();
    assert!(matches!(marked[..], [line] if line.starts_with("cell  9  3.412 V")), "{out}");
    assert_holds(&out, &["cell 12", "isolator"]);
}

fn numbers(line: &str) -> Vec<f64> {
    line.split([' ', ',']).filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn active_balancing_is_faster_and_loses_less_than_bleeding() {
    let out = run("active_balancing", |_| ()).out;
    let row = |name| numbers(out.lines().find(|line| line.starts_with(name)).expect(&out));
    // The spread, the hours and the watt-hours.
    let (active, passive) = (row("active"), row("passive"));
    assert!(active[0] < 1.0 && passive[0] < 1.0, "{out}");
    assert!(active[1] < passive[1] && active[2] < passive[2] / 4.0, "{out}");
    assert_holds(&out, &["10.0 %", "0 hazards"]);
}

#[test]
fn accuracy_compares_the_chemistries() {
    let out = run("accuracy", |_| ()).out;
    let row = numbers(out.lines().find(|line| line.starts_with(" 50 %    5 mV")).expect(&out));
    // 8.4 and 0.33 mV for each point.
    assert!((0.5..0.75).contains(&row[2]) && row[4] > 10.0, "{out}");
}

fn follow_log(name: &str, text: &str) -> Run {
    let file = BUILT.join(name);
    std::fs::write(&file, text).unwrap();
    run("state_of_charge", |command| _ = command.arg(&file).args(["nmc", "1000", "50"]))
}

#[test]
fn state_of_charge_reads_columns_by_name_and_names_a_bad_line() {
    let text = "\u{feff}Voltage_mV,note,time_s,current_ma\r\n3700,a,0,-9\r\n\r\n3690,\"b,c\",360,-1000\r\n";
    let done = follow_log("good.csv", text);
    assert!(done.succeeded && done.out.starts_with("time_s,soc_pct"), "{}", done.errors);
    let rows: Vec<_> = done.out.lines().skip(1).map(|line| numbers(line)[..2].to_vec()).collect();
    assert_eq!(rows, [[0.0, 50.0], [360.0, 40.0]]);

    for (row, cause) in [
        ("3700,a,400,x", "line 5: current_ma must be a number"),
        ("NaN,a,400,0", "line 5: voltage_mv must be a number"),
        ("3.7,a,400,0", "line 5: voltage_mv must be a number from 500 to 6000"),
        ("3700,a,359,0", "line 5: time_s goes back"),
        ("3700,400,0", "line 5: 3 fields"),
        ("3700,\"a,400,0\n3700,b,401,0", "line 5: a quote is not closed"),
        (&"9".repeat(100_001), "line 5: it is longer than"),
    ] {
        let failed = follow_log("bad.csv", &format!("{text}{row}"));
        assert!(!failed.succeeded);
        assert_holds(&failed.errors, &[cause]);
    }
    assert_holds(&follow_log("bad.csv", "time_s,current_ma\n").errors, &["line 1", "voltage_mv"]);

    let last = numbers(run("state_of_charge", |_| ()).out.lines().last().unwrap());
    assert!((last[1] - last[3]).abs() < last[2].min(5.0), "{last:?}");
}

#[test]
fn state_of_charge_takes_semicolons_and_tabs() {
    for text in [
        "time_s;current_ma;voltage_mv\n0;0;3700\n360;-1000,0;3690,5\n",
        "time_s\tcurrent_ma\tvoltage_mv\tnote\r0\t0\t3700\t19\" rack\r360\t-1000\t3690\ta,b",
    ] {
        let done = follow_log("parted.csv", text);
        assert_eq!(
            numbers(done.out.lines().last().unwrap())[..2],
            [360.0, 40.0],
            "{}",
            done.errors
        );
    }
}

#[test]
fn state_of_charge_reads_every_row_of_a_pipe() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let rows: String = (0..3_000).map(|time| format!("{time},-500,3700\n")).collect();
    let text = format!("time_s,current_ma,voltage_mv\n{rows}");
    std::thread::spawn(move || std::io::Write::write_all(&mut writer, text.as_bytes()));
    let done = run("state_of_charge", |command| {
        command.args(["/dev/stdin", "nmc", "1000", "50"]).stdin(reader.try_clone().unwrap());
    });
    assert_eq!(done.out.lines().count(), 3_001, "{}", done.errors);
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
        (on_device("bq769x2", "I2C", "silent", &[]), "wake the chip"),
        (on_device("bq769x2", "I2C", "bq769x2", &["--part", "BQ76942"]), "0x7695"),
        (on_device("bq76907", "I2C", "silent", &[]), "raise TS"),
        (on_device("msxvi", "SPI", "silent", &[]), "check its supply"),
        (on_device("adbms1818", "SPI", "chain2", &["--mode", "0"]), "SPI mode"),
    ] {
        assert!(!failed.succeeded);
        assert_holds(&failed.errors, &[cause]);
    }
}
