//! The one simulation of this process.

use std::mem::MaybeUninit;
use std::os::unix::fs::MetadataExt;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{env, fs, process};

use bms_sim::Clock;
use libc::c_int;

use crate::i2cdev::I2cdev;
use crate::scene::{self, Scene};
use crate::spidev::Spidev;

const SCENE_VARIABLE: &str = "BMS_SIM_SCENE";

pub struct World {
    pub clock: Clock,
    pub spidev: Spidev,
    pub i2cdev: I2cdev,
}

struct Shared(World);

// SAFETY: the simulator's handles are `Rc`s. All of them live inside this one value, which is only
// reached through a mutex, and no caller of `with` keeps a clone of one.
unsafe impl Send for Shared {}

/// Runs `action` on the simulation, unless no scene was chosen.
pub fn with<T: Send>(action: impl FnOnce(&mut World) -> T) -> Option<T> {
    static WORLD: OnceLock<Option<Mutex<Shared>>> = OnceLock::new();
    let world = WORLD.get_or_init(|| build().map(|world| Mutex::new(Shared(world)))).as_ref()?;
    Some(action(&mut world.lock().unwrap_or_else(PoisonError::into_inner).0))
}

fn build() -> Option<World> {
    let name = env::var_os(SCENE_VARIABLE)?;
    let Some(Scene { spidev, bus }) = name.to_str().and_then(scene::build) else {
        eprintln!("bms-preload: {SCENE_VARIABLE} is {name:?}, not one of {}", scene::NAMES);
        process::exit(2);
    };
    Some(World { clock: bus.clock().clone(), spidev, i2cdev: I2cdev::new(&bus) })
}

/// Whether `fd` is open on the ordinary file that the environment variable names.
pub fn is_file_of(variable: &str, fd: c_int) -> bool {
    let Some(Ok(named)) = env::var_os(variable).map(fs::metadata) else { return false };
    let mut open = MaybeUninit::<libc::stat64>::uninit();
    // SAFETY: `fstat64` takes any number as a descriptor, and has room for its answer.
    if unsafe { libc::fstat64(fd, open.as_mut_ptr()) } != 0 {
        return false;
    }
    // SAFETY: `fstat64` succeeded, so it filled the structure.
    let open = unsafe { open.assume_init() };
    named.is_file() && (open.st_dev, open.st_ino) == (named.dev(), named.ino())
}
