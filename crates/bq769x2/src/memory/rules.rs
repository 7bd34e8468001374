//! Settings that are each in range, but wrong for the board or with each other.

use super::image::{Addresses, Image};
use super::*;
use crate::registers::{PinFunction, Regulators};
use crate::{Chip, Circuit, ConfigError, Keys, Pin, Protection, Role};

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
    let (security, comm_type) = (new.get(SECURITY_SETTINGS), new.get(COMM_TYPE));
    if Keys::of(new) != Keys::of(old) {
        Keys::check(&Keys::of(new).words())?;
    }
    check_config(old.get(REG12_CONFIG), new, chip, on_spi)?;
    if old.get(FET_OPTIONS).host_fet_en() && !new.get(FET_OPTIONS).host_fet_en() {
        Err(ConfigError::HostFets)
    } else if security != old.get(SECURITY_SETTINGS) && security.into_bits() != 0 {
        Err(ConfigError::SecuritySettings)
    } else if comm_type != old.get(COMM_TYPE) && !COMM_TYPES.contains(&comm_type) {
        Err(ConfigError::CommType)
    } else {
        Ok(())
    }
}

/// Applies those rules of [`check`] that a `Config` alone can break. The regulators were `running`.
pub(crate) fn check_config(
    running: Regulators,
    new: &Image,
    chip: Chip,
    on_spi: bool,
) -> Result<(), ConfigError> {
    let (regulators, latches) = (new.get(REG12_CONFIG), new.get(ENABLED_PROTECTIONS_C));
    let (heat, failures) = (new.get(ENABLED_PROTECTIONS_B), new.get(ENABLED_PF_A));
    let is_taken = |pin| on_spi && new.pin(pin).pin_fxn() != PinFunction::Unused;
    let watches_cells = heat.otc() || heat.otd() || heat.utc() || heat.utd() || failures.sot();
    if latches.covl() && new.get(COVL_LATCH_LIMIT) == 0
        || latches.ocdl() && new.get(OCDL_LATCH_LIMIT) == 0
        || latches.scdl() && new.get(SCDL_LATCH_LIMIT) == 0
    {
        Err(ConfigError::LatchLimit)
    } else if watches_cells && !has_sensor(new, Role::Cell) {
        Err(ConfigError::NoSensor(Role::Cell))
    } else if (heat.otf() || failures.sotf()) && !has_sensor(new, Role::Fet) {
        Err(ConfigError::NoSensor(Role::Fet))
    } else if is_taken(Pin::Cfetoff) {
        Err(ConfigError::PinInUse(Pin::Cfetoff))
    } else if is_taken(Pin::Hdq) {
        Err(ConfigError::PinInUse(Pin::Hdq))
    } else if changes_running_regulator(running, regulators) {
        Err(ConfigError::RegulatorRunning)
    } else if chip == Chip::Bq76922 && regulators.reg2_en() {
        Err(ConfigError::NoReg2)
    } else {
        Ok(())
    }
}

/// Refuses raw settings that contradict each other, or the chip's.
pub(crate) fn check_order(old: &Image, new: &Image) -> Result<(), ConfigError> {
    // What the chip holds already does not keep other settings from being changed.
    let is_new = |pair: &&Pair| pair.is_swapped(new) && !pair.is_swapped(old);
    let swapped = PAIRS.iter().find(is_new);
    swapped.map_or(Ok(()), |&Pair { low, high, .. }| Err(ConfigError::Order { low, high }))
}

/// Returns the pairs among `settings` that contradict each other, such as an undervoltage threshold above
/// that of overvoltage. The first of each pair must be the lower.
///
/// This needs no chip. A protection counts as enabled unless `settings` disable it.
pub fn contradictions(settings: &[Assignment]) -> impl Iterator<Item = [Assignment; 2]> {
    let mut image = Image::EMPTY;
    image.store(ENABLED_PROTECTIONS_A.address(), &[0xFF; 2]);
    settings.iter().flat_map(Assignment::bytes).for_each(|(at, byte)| image.store(at, &[byte]));
    let given = |address| settings.iter().rfind(|setting| setting.address() == address).copied();
    let swapped = PAIRS.iter().filter(move |pair| pair.is_swapped(&image));
    swapped.filter_map(move |pair| Some([given(pair.low)?, given(pair.high)?]))
}

/// Two settings of which `low` must be below `high` while the protections `needs` are enabled.
struct Pair {
    low: u16,
    high: u16,
    kind: Kind,
    may_be_equal: bool,
    needs: u32,
}

impl Pair {
    const fn new<T: Value>(low: Setting<T>, high: Setting<T>, may_be_equal: bool) -> Self {
        Self { low: low.address(), high: high.address(), kind: T::KIND, may_be_equal, needs: 0 }
    }

    const fn of(mut self, protection: Protection) -> Self {
        self.needs |= 1 << protection as u8;
        self
    }

    fn is_swapped(&self, image: &Image) -> bool {
        let enabled = image.code(ENABLED_PROTECTIONS_A.address(), Kind::U2) as u32;
        let (low, high) = (image.code(self.low, self.kind), image.code(self.high, self.kind));
        enabled & self.needs == self.needs && low >= high + i32::from(self.may_be_equal)
    }
}

const PAIRS: &[Pair] = {
    use Protection::*;
    &[
        Pair::new(CUV_THRESHOLD, COV_THRESHOLD, false).of(Undervoltage).of(Overvoltage),
        Pair::new(UTC_THRESHOLD, OTC_THRESHOLD, false).of(ChargeTooCold).of(ChargeTooHot),
        Pair::new(UTD_THRESHOLD, OTD_THRESHOLD, false).of(DischargeTooCold).of(DischargeTooHot),
        Pair::new(UTINT_THRESHOLD, OTINT_THRESHOLD, false).of(DieTooCold).of(DieTooHot),
        // A recovery beyond its threshold would end the fault while its cause lasts.
        Pair::new(UTC_THRESHOLD, UTC_RECOVERY, true).of(ChargeTooCold),
        Pair::new(UTD_THRESHOLD, UTD_RECOVERY, true).of(DischargeTooCold),
        Pair::new(UTINT_THRESHOLD, UTINT_RECOVERY, true).of(DieTooCold),
        Pair::new(OTC_RECOVERY, OTC_THRESHOLD, true).of(ChargeTooHot),
        Pair::new(OTD_RECOVERY, OTD_THRESHOLD, true).of(DischargeTooHot),
        Pair::new(OTINT_RECOVERY, OTINT_THRESHOLD, true).of(DieTooHot),
        Pair::new(OTF_RECOVERY, OTF_THRESHOLD, true).of(FetTooHot),
        Pair::new(PRECHARGE_START_VOLTAGE, PRECHARGE_STOP_VOLTAGE, true),
        Pair::new(BALANCING_MIN_CELL_TEMP, BALANCING_MAX_CELL_TEMP, false),
        Pair::new(CELL_BALANCE_STOP_DELTA_CHARGE, CELL_BALANCE_MIN_DELTA_CHARGE, true),
        Pair::new(CELL_BALANCE_STOP_DELTA_RELAX, CELL_BALANCE_MIN_DELTA_RELAX, true),
    ]
};

fn has_sensor(image: &Image, role: Role) -> bool {
    let da = image.get(DA_CONFIGURATION);
    da.tint_en() && da.tint_fett() == (role == Role::Fet)
        || Pin::ALL.into_iter().any(|pin| Role::of(image.pin(pin)) == Some(role))
}

fn changes_running_regulator(old: Regulators, new: Regulators) -> bool {
    old.reg1_en() && new.reg1_en() && old.reg1v() != new.reg1v()
        || old.reg2_en() && new.reg2_en() && old.reg2v() != new.reg2v()
}
