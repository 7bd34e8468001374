//! What settings must not do, alone or together.

use bms_core::ti::check_address;

use super::image::Image;
use super::*;
use crate::config::{COLD_STEP, HOT_STEP};
use crate::{Circuit, ConfigError, Keys};

pub(crate) fn assign(image: &mut Image, settings: &[Assignment]) {
    for (address, byte) in settings.iter().flat_map(Assignment::bytes) {
        image.store(address, &[byte]);
    }
}

/// A copy to change. A custom part would seal itself at the exit, before its FETs can be released.
pub(crate) fn editable(image: &Image) -> Image {
    let mut copy = image.clone();
    copy.update(SECURITY_SETTINGS, |security| security.with_seal(false));
    copy
}

/// The address that the chip takes from these settings.
pub(crate) fn address(image: &Image) -> u8 {
    match image.get(I2C_ADDRESS) {
        0 => 0x08,
        address => address,
    }
}

/// Judges the step from `old` to `new`.
pub(crate) fn check(old: &Image, new: &Image, circuit: &Circuit) -> Result<(), ConfigError> {
    let refuse = |is_wrong: bool, error| if is_wrong { Err(error) } else { Ok(()) };
    let (a, b) = (new.get(ENABLED_PROTECTIONS_A), new.get(ENABLED_PROTECTIONS_B));
    check_address(address(new))?;
    Keys([new.get(FULL_ACCESS_KEY_STEP_1), new.get(FULL_ACCESS_KEY_STEP_2)]).check()?;
    refuse(
        new.get(SECURITY_SETTINGS) != old.get(SECURITY_SETTINGS).with_seal(false),
        ConfigError::SecuritySettings,
    )?;

    let (found, cells) = (new.get(VCELL_MODE), circuit.cell_count() as u8);
    refuse(
        found != old.get(VCELL_MODE) && found != cells,
        ConfigError::VcellMode { found, cells },
    )?;

    let (before, fets) = (old.get(FET_OPTIONS), new.get(FET_OPTIONS));
    let loses_control =
        before.host_fetoff_en() && !fets.host_fetoff_en() || !before.fet_en() && fets.fet_en();
    refuse(loses_control, ConfigError::HostFets)?;

    let alarms = new.get(DEFAULT_ALARM_MASK);
    refuse(alarms.xchg() || alarms.xdsg(), ConfigError::LevelAlarm)?;
    refuse(new.get(LATCH_LIMIT) != 0 && !a.curlatch(), ConfigError::LatchLimit)?;
    let shutdown = new.get(SHUTDOWN_CELL_VOLTAGE);
    refuse(a.cuv() && shutdown != 0 && shutdown >= new.get(CUV_THRESHOLD), ConfigError::Shutdown)?;
    let checks_wires =
        new.get(OPEN_WIRE_NORMAL_CHECK_TIME) != 0 || new.get(OPEN_WIRE_SLEEP_CHECK_TIME).cowsen();
    refuse(checks_wires && !(a.cov() && a.cuv()), ConfigError::OpenWire)?;
    let needs_sensor = b.otc() || b.otd() || b.utc() || b.utd();
    let has_sensor = circuit.thermistor.is_some() && !new.get(DA_CONFIG).tsmode();
    refuse(needs_sensor && !has_sensor, ConfigError::NoSensor)?;

    for (address, is_undefined) in [
        (CURR_GAIN.address(), new.get(CURR_GAIN) == 0),
        (CC1_GAIN.address(), new.get(CC1_GAIN) == 0),
        (
            BALANCING_MIN_TEMP_THRESHOLD.address(),
            matches!(new.get(BALANCING_MIN_TEMP_THRESHOLD), 128..=254),
        ),
        (BALANCING_MAX_TEMP_THRESHOLD.address(), new.get(BALANCING_MAX_TEMP_THRESHOLD) >= 128),
        (OTINT_RECOVERY.address(), matches!(new.get(OTINT_RECOVERY), 1..25)),
    ] {
        refuse(is_undefined, ConfigError::Undefined { address })?;
    }
    Ok(())
}

/// Refuses raw settings that contradict each other, or the chip's.
pub(crate) fn check_order(old: &Image, new: &Image) -> Result<(), ConfigError> {
    // What the chip holds already does not keep other settings from being changed.
    for ((was_swapped, ..), (is_swapped, low, high)) in pairs(old).into_iter().zip(pairs(new)) {
        if is_swapped && !was_swapped {
            return Err(ConfigError::Order { low, high });
        }
    }
    Ok(())
}

/// Pairs of settings of which the first must stand for the lower value, each with whether it does not.
fn pairs(image: &Image) -> [(bool, u16, u16); 9] {
    let (a, b) = (image.get(ENABLED_PROTECTIONS_A), image.get(ENABLED_PROTECTIONS_B));
    // A thermistor's higher code is colder.
    let window = |is_on: bool, cold: u16, hot: u16, [cold_step, hot_step]: [i32; 2]| {
        let counts = |address, step: i32| step * i32::from(image.byte(address));
        (is_on && counts(cold, cold_step) <= counts(hot, hot_step), cold, hot)
    };
    // A recovery beyond its threshold would end the fault while its cause lasts. 0 turns it off.
    let recovery = |is_on: bool, low: u16, high: u16| {
        let [colder, hotter] = [image.byte(low), image.byte(high)];
        (is_on && colder != 0 && hotter != 0 && colder < hotter, low, high)
    };
    let steps = [COLD_STEP, HOT_STEP];
    [
        (
            a.cuv() && a.cov() && image.get(CUV_THRESHOLD) >= image.get(COV_THRESHOLD),
            CUV_THRESHOLD.address(),
            COV_THRESHOLD.address(),
        ),
        window(b.utc() && b.otc(), UTC_THRESHOLD.address(), OTC_THRESHOLD.address(), steps),
        window(b.utd() && b.otd(), UTD_THRESHOLD.address(), OTD_THRESHOLD.address(), steps),
        window(
            true,
            BALANCING_MIN_TEMP_THRESHOLD.address(),
            BALANCING_MAX_TEMP_THRESHOLD.address(),
            [1, 1],
        ),
        recovery(b.utc(), UTC_THRESHOLD.address(), UTC_RECOVERY.address()),
        recovery(b.utd(), UTD_THRESHOLD.address(), UTD_RECOVERY.address()),
        recovery(b.otc(), OTC_RECOVERY.address(), OTC_THRESHOLD.address()),
        recovery(b.otd(), OTD_RECOVERY.address(), OTD_THRESHOLD.address()),
        (
            b.otint() && image.get(OTINT_RECOVERY) > image.get(OTINT_THRESHOLD),
            OTINT_RECOVERY.address(),
            OTINT_THRESHOLD.address(),
        ),
    ]
}
