//! The examples and the tool as real programs: simulated, and through the kernel's interface with its ioctls
//! answered by the library in `tests/preload`.
#![cfg(target_os = "linux")]

mod examples;
mod tool;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

/// The folder with the programs and the preload library, built once. It is a folder of its own so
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
            "-p",
            "bms-cli",
            "--bins",
        ])
        .env("CARGO_TARGET_DIR", &target)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .status();
    assert!(status.unwrap().success());
    target.join("debug")
});

struct Run {
    succeeded: bool,
    code: Option<i32>,
    out: String,
    errors: String,
}

fn run(example: &str, prepare: impl FnOnce(&mut Command)) -> Run {
    let mut command =
        Command::new(BUILT.join(if example == "bms" { "" } else { "examples" }).join(example));
    prepare(&mut command);
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        succeeded: output.status.success(),
        code: output.status.code(),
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
