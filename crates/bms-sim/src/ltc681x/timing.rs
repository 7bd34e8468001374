//! The datasheets' times.

use super::command::{Bank, Conversion};
use super::{Timing, Variant};
use crate::clock::{MICROSECOND, Nanos};
use crate::isospi::Limits;

/// An ADC mode, as a column of the tables below.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Khz27,
    Khz14,
    Khz7,
    Khz3,
    Khz2,
    Khz1,
    Hz422,
    Hz26,
}

impl Mode {
    pub fn new(md: u8, adcopt: bool) -> Self {
        let modes = if adcopt {
            [Self::Khz1, Self::Khz14, Self::Khz3, Self::Khz2]
        } else {
            [Self::Hz422, Self::Khz27, Self::Khz7, Self::Hz26]
        };
        modes[usize::from(md)]
    }
}

/// Typical microseconds in each mode, with the reference already up.
type Row = [u32; 8];

const CELLS: Row = [1121, 1296, 2343, 3041, 4437, 7230, 12816, 201_325];
const ONE_CELL: Row = [203, 232, 407, 523, 756, 1221, 2152, 33570];
const AUX: Row = [1825, 2116, 3862, 5025, 7353, 12007, 21316, 335_498];
const GPIO_PAIR: Row = [380, 439, 788, 1000, 1500, 2400, 4300, 67100];
const ONE_AUX: Row = [200, 229, 403, 520, 753, 1200, 2100, 34000];
const STATUS: Row = [742, 858, 1556, 2022, 2953, 4814, 8538, 134_211];
const CELLS_AND_GPIOS: Row = [1511, 1744, 3140, 4071, 5933, 9657, 17104, 268_450];
const CELLS_AND_SUM: Row = [1331, 1534, 2756, 3571, 5200, 8458, 14974, 234_902];
const OVERLAP: Row = [384, 442, 791, 1024, 1490, 2420, 4282, 67119];
const LTC6812_CELLS: Row = [937, 1083, 1956, 2537, 3701, 6028, 10683, 167_774];
const LTC6812_CELLS_AND_GPIOS: Row = [1328, 1531, 2753, 3568, 5197, 8455, 14971, 234_899];
const LTC6812_CELLS_AND_SUM: Row = [1147, 1322, 2369, 3067, 4463, 7256, 12842, 201_351];
// The LTC6804 has no 1 kHz or 422 Hz mode. The LTC6811 has, and takes the ADBMS1818's times there.
const TWELVE_CELLS: Row = [1113, 1288, 2335, 3033, 4430, 7230, 12816, 201_317];
const TWELVE_SINGLE: Row = [201, 230, 405, 521, 754, 1221, 2152, 33568];
const TWELVE_STATUS: Row = [748, 865, 1563, 2028, 2959, 4814, 8538, 134_218];
const LTC6804_CELLS_AND_GPIOS: Row = [1564, 1736, 3133, 4064, 5925, 9657, 17104, 268_442];
const MUX_CHECK: Row = [400; 8];
/// When the sampling of six cells ends and calibration begins.
const SAMPLING: Row = [291, 466, 815, 1513, 2909, 5702, 11287, 178_851];

/// The time for which one cell is sampled.
pub(super) fn sampling_step(mode: Mode) -> Nanos {
    Nanos::from(SAMPLING[mode as usize]) * MICROSECOND / 6
}

impl Timing {
    fn pick(self, typical: Nanos, maximum: Nanos) -> Nanos {
        if self == Self::Typical { typical } else { maximum }
    }

    pub(super) fn wake(self, variant: Variant) -> Nanos {
        MICROSECOND * if variant.is_ltc6804() { self.pick(100, 300) } else { self.pick(200, 400) }
    }

    pub(super) fn reference(self) -> Nanos {
        MICROSECOND * self.pick(3_500, 4_400)
    }

    pub(super) fn conversion(self, variant: Variant, conversion: Conversion, mode: Mode) -> Nanos {
        let nanos_per_micro = self.pick(1_000, if variant.is_ltc6804() { 1_070 } else { 1_062 });
        Nanos::from(row(variant, conversion)[mode as usize]) * nanos_per_micro
    }
}

fn row(variant: Variant, conversion: Conversion) -> &'static Row {
    use Conversion::{Aux, Cells, CellsAndGpios, CellsAndSum, SelfTest, Status};

    let twelve = !variant.has_three_adcs();
    let fifteen = variant == Variant::Ltc6812;
    match conversion {
        Cells { select: 0, .. } | SelfTest { bank: Bank::Cells, .. } => match variant.inputs() {
            18 => &CELLS,
            15 => &LTC6812_CELLS,
            _ => &TWELVE_CELLS,
        },
        Aux { select: 0, .. } | SelfTest { bank: Bank::Aux, .. } if twelve => &TWELVE_CELLS,
        Aux { select: 0, .. } | SelfTest { bank: Bank::Aux, .. } => &AUX,
        Status { select: 0, .. } | SelfTest { bank: Bank::Status, .. } if twelve => &TWELVE_STATUS,
        Status { select: 0, .. } | SelfTest { bank: Bank::Status, .. } => &STATUS,
        Cells { .. } | Aux { .. } | Status { .. } if twelve => &TWELVE_SINGLE,
        Cells { .. } => &ONE_CELL,
        Aux { select: 1..=4, .. } => &GPIO_PAIR,
        Aux { .. } | Status { .. } => &ONE_AUX,
        CellsAndGpios { .. } if variant.is_ltc6804() => &LTC6804_CELLS_AND_GPIOS,
        CellsAndGpios { .. } if fifteen => &LTC6812_CELLS_AND_GPIOS,
        CellsAndGpios { .. } => &CELLS_AND_GPIOS,
        CellsAndSum { .. } if fifteen => &LTC6812_CELLS_AND_SUM,
        CellsAndSum { .. } => &CELLS_AND_SUM,
        Conversion::Overlap { .. } => &OVERLAP,
        Conversion::MuxCheck => &MUX_CHECK,
    }
}

/// The bus timing that `devices` chips need, with cables of up to `metres` between them.
pub(super) fn limits(variant: Variant, devices: usize, bridge: bool, metres: u32) -> Limits {
    let chain = (devices > 1 && !variant.is_addressed()).then_some(70 * devices as Nanos);
    let cable = 900 + 10 * Nanos::from(metres);
    let gap = chain.map_or(650, |delay| 900 + delay);
    let hold = chain.map_or(800, |delay| 950 + delay);
    Limits {
        period: cable.max(1_000),
        gap: if variant.has_three_adcs() { gap.max(2_000) } else { gap },
        hold: if bridge || metres > 10 { hold.max(cable).max(1_000) } else { hold },
        setup: cable.max(1_000),
    }
}
