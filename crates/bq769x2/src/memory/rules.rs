//! Settings that are each in range, but wrong for the board or with each other.

use super::image::{Addresses, Image};
use super::*;
use crate::registers::{PinFunction, Regulators};
use crate::{Chip, Circuit, ConfigError, Keys, Pin, Role};

/// The values of Comm Type that are not reserved.
const COMM_TYPES: [u8; 11] = [0x00, 0x03, 0x04, 0x07, 0x08, 0x09, 0x0F, 0x10, 0x11, 0x12, 0x1E];

/// Puts `settings` into `image`.
pub(crate) fn assign(
    image: &mut Image,
    circuit: &Circuit,
    settings: &[Assignment],
) -> Result<(), ConfigError> {
    let defined = Addresses::of(circuit.chip());
    for setting in settings {
        let address = setting.address();
        if !setting.bytes().all(|(address, _)| defined.contains(address)) {
            return Err(ConfigError::NoSuchSetting { address });
        }
        setting.bytes().for_each(|(address, byte)| image.store(address, &[byte]));
        if address == VCELL_MODE.address() && !protects_all_cells(image, circuit) {
            return Err(ConfigError::VcellMode { wired: circuit.inputs().bits() as u16 });
        }
    }
    Ok(())
}

/// Whether Vcell Mode names the inputs that have a cell, and no others.
pub(crate) fn protects_all_cells(image: &Image, circuit: &Circuit) -> bool {
    match image.get(VCELL_MODE) {
        0 => circuit.inputs() == circuit.chip().inputs(),
        inputs => circuit.inputs().bits() == inputs.into(),
    }
}

/// Refuses a change from `old` to `new` that the chip would take, to the user's harm.
pub(crate) fn check(old: &Image, new: &Image, chip: Chip, on_spi: bool) -> Result<(), ConfigError> {
    let (before, after) = (old.get(REG12_CONFIG), new.get(REG12_CONFIG));
    let latches = new.get(ENABLED_PROTECTIONS_C);
    let heat = new.get(ENABLED_PROTECTIONS_B);
    let security = new.get(SECURITY_SETTINGS);
    let failures = new.get(ENABLED_PF_A);
    if Keys::of(new) != Keys::of(old) {
        Keys::check(&Keys::of(new).words())?;
    }
    let is_used = |pin| new.pin(pin).pin_fxn() != PinFunction::Unused;
    let rules = [
        (
            latches.covl() && new.get(COVL_LATCH_LIMIT) == 0
                || latches.ocdl() && new.get(OCDL_LATCH_LIMIT) == 0
                || latches.scdl() && new.get(SCDL_LATCH_LIMIT) == 0,
            ConfigError::LatchLimit,
        ),
        (
            (heat.otc() || heat.otd() || heat.utc() || heat.utd() || failures.sot())
                && !has_sensor(new, Role::Cell),
            ConfigError::NoSensor(Role::Cell),
        ),
        (
            (heat.otf() || failures.sotf()) && !has_sensor(new, Role::Fet),
            ConfigError::NoSensor(Role::Fet),
        ),
        (on_spi && is_used(Pin::Cfetoff), ConfigError::PinInUse(Pin::Cfetoff)),
        (on_spi && is_used(Pin::Hdq), ConfigError::PinInUse(Pin::Hdq)),
        (
            old.get(FET_OPTIONS).host_fet_en() && !new.get(FET_OPTIONS).host_fet_en(),
            ConfigError::HostFets,
        ),
        (changes_running_regulator(before, after), ConfigError::RegulatorRunning),
        (chip == Chip::Bq76922 && after.reg2_en(), ConfigError::NoReg2),
        (
            security != old.get(SECURITY_SETTINGS) && security.into_bits() != 0,
            ConfigError::SecuritySettings,
        ),
        (
            new.get(COMM_TYPE) != old.get(COMM_TYPE) && !COMM_TYPES.contains(&new.get(COMM_TYPE)),
            ConfigError::CommType,
        ),
    ];
    rules.into_iter().find(|rule| rule.0).map_or(Ok(()), |rule| Err(rule.1))
}

fn has_sensor(image: &Image, role: Role) -> bool {
    let da = image.get(DA_CONFIGURATION);
    da.tint_en() && da.tint_fett() == (role == Role::Fet)
        || Pin::ALL.into_iter().any(|pin| Role::of(image.pin(pin)) == Some(role))
}

fn changes_running_regulator(old: Regulators, new: Regulators) -> bool {
    old.reg1_en() && new.reg1_en() && old.reg1v() != new.reg1v()
        || old.reg2_en() && new.reg2_en() && old.reg2v() != new.reg2v()
}
