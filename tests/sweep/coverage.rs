//! No public call of a driver is left out of its rig.

use std::fs;
use std::path::Path;

/// Their `pub` functions belong to private types.
const PRIVATE: [&str; 2] = ["transport.rs", "wire.rs"];

#[test]
fn every_call_that_does_io_is_swept() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut missing = vec![];
    for driver in ["adbms1818", "adbms6830", "bq76907", "bq76940", "bq769x2"] {
        let read = |file| fs::read_to_string(root.join(format!("tests/sweep/{driver}_{file}")));
        let rig = read("rig/calls.rs").or_else(|_| read("rig.rs")).unwrap();
        // These two run without faults.
        let is_swept = |body: &&str| !body.starts_with("new(") && !body.starts_with("recover(");
        let swept: String = rig.split("async fn ").filter(is_swept).collect();

        let mut calls = vec![];
        for file in fs::read_dir(root.join(format!("crates/{driver}/src/driver"))).unwrap() {
            let path = file.unwrap().path();
            if !PRIVATE.iter().any(|name| path.ends_with(name)) {
                let source = fs::read_to_string(path).unwrap();
                let name = |rest: &str| rest.split(['(', '<']).next().unwrap().to_owned();
                calls.extend(source.split("pub async fn ").skip(1).map(name));
            }
        }
        assert!(calls.iter().any(|call| call == "measure_cells"), "{driver} has moved");
        calls.retain(|call| {
            ["(", "::<"].iter().all(|end| !swept.contains(&format!(".{call}{end}")))
        });
        missing.extend(calls.iter().map(|call| format!("{driver}::{call}")));
    }
    assert_eq!(missing, [""; 0]);
}
