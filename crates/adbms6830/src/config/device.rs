//! What is written to one device.

use core::time::Duration;

use bms_core::isospi::GpioSet;
use bms_core::string::Scale;
use bms_core::{Bits, OutOfRange, Voltage};

use super::Gpio;
use crate::registers::{ConfigA, ConfigB, Filter};

const THRESHOLD: Scale = Scale::microvolts::<2400>().with_offset(Voltage::from_millivolts(1_500));
/// The values of CTH, in codes of 150 µV.
const MISMATCH: [u16; 8] = [34, 54, 60, 67, 100, 133, 167, 267];

/// What runs in [continuous mode](crate::Adbms6830::start_continuous).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Continuous {
    /// The C-ADCs, every millisecond. Cells may bleed.
    Cells,
    /// The S-ADCs too, and the chip compares the two every 8 ms. No cell may bleed.
    Redundant,
}

/// The configuration of one device.
///
/// ```
/// use adbms6830::{Config, Voltage, const_ok};
///
/// const CONFIG: Config = const_ok!(
///     Config::new().with_limits(Voltage::from_millivolts(2500), Voltage::from_millivolts(4201))
/// );
/// // Both limits moved inwards to the next 2.4 mV step.
/// assert_eq!(CONFIG.undervoltage(), Voltage::from_microvolts(2_500_800));
/// assert_eq!(CONFIG.overvoltage(), Voltage::from_microvolts(4_200_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config {
    pub(crate) a: ConfigA,
    pub(crate) vuv: Bits<12>,
    pub(crate) vov: Bits<12>,
}

const fn threshold(code: Bits<12>) -> Voltage {
    THRESHOLD.voltage(((code.get() << 4) as i16 >> 4) as i32)
}

impl Config {
    /// The reference stays on, all GPIOs are released, the limits are as wide as they go, there is
    /// no filter or soak, and C and S may differ by 10.05 mV, just over their two error limits.
    pub const fn new() -> Self {
        let a = ConfigA::new().with_refon(true).with_gpo(Bits::MAX).with_cth(Bits::from_bits(3));
        Self { a, vuv: Bits::from_bits(0x800), vov: Bits::from_bits(0x7FF) }
    }

    /// Sets the thresholds of the cell flags, from −3.4152 to 6.4128 V and at least one step apart.
    ///
    /// `undervoltage` rounds up and `overvoltage` down. The flags drive no pin: the host must
    /// read them and act.
    pub const fn with_limits(
        self,
        undervoltage: Voltage,
        overvoltage: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let (vuv, vov) =
            (THRESHOLD.code_at_least(undervoltage), THRESHOLD.code_at_most(overvoltage));
        let (name, asked, codes) = match () {
            _ if THRESHOLD.code_at_most(undervoltage) < -0x800 || vuv > 0x7FE => {
                ("the undervoltage limit", undervoltage, [-0x800, 0x7FE])
            }
            _ if vov <= vuv || THRESHOLD.code_at_least(overvoltage) > 0x7FF => {
                ("the overvoltage limit", overvoltage, [vuv + 1, 0x7FF])
            }
            _ => {
                let (vuv, vov) = (Bits::from_bits(vuv as u16), Bits::from_bits(vov as u16));
                return Ok(Self { vuv, vov, ..self });
            }
        };
        Err(OutOfRange::new(name, asked, THRESHOLD.voltage(codes[0]), THRESHOLD.voltage(codes[1])))
    }

    /// Pulls `gpios` down and releases the others. Analog inputs must be released.
    #[must_use]
    pub const fn with_pulled_down(self, gpios: &[Gpio]) -> Self {
        Self { a: self.a.with_gpo(Bits::from_bits(!Gpio::all_of(gpios).0)), ..self }
    }

    /// Whether the reference stays on between conversions. Off saves supply current and makes every
    /// conversion up to 4.4 ms longer.
    #[must_use]
    pub const fn with_reference_on(self, reference_on: bool) -> Self {
        Self { a: self.a.with_refon(reference_on), ..self }
    }

    /// Sets the filter behind [`Bank::Filtered`](crate::Bank::Filtered).
    #[must_use]
    pub const fn with_filter(self, filter: Filter) -> Self {
        Self { a: self.a.with_fc(filter), ..self }
    }

    /// Sets how far the C-ADC and the S-ADC of a cell may differ. It rounds down to 5.1, 8.1, 9,
    /// 10.05, 15, 19.95, 25.05 or 40.05 mV.
    pub const fn with_mismatch(self, mismatch: Voltage) -> Result<Self, OutOfRange<Voltage>> {
        let (min, max) = (Voltage::from_microvolts(5_100), Voltage::from_microvolts(40_050));
        let microvolts = mismatch.as_microvolts();
        if microvolts < min.as_microvolts() || microvolts > max.as_microvolts() {
            return Err(OutOfRange::new("the mismatch", mismatch, min, max));
        }
        let mut code = 7;
        while code > 0 && MISMATCH[code % 8] as i32 * 150 > microvolts {
            code -= 1;
        }
        Ok(Self { a: self.a.with_cth(Bits::from_bits(code as u16)), ..self })
    }

    /// Makes each GPIO or status channel wait before its conversion, as a test current needs to
    /// move a capacitor. It rounds up to 32 µs times a power of two, up to 524 ms. Zero is no wait.
    pub const fn with_soak(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
        let max = Duration::from_micros(32 << 14);
        if time.as_nanos() > max.as_nanos() {
            return Err(OutOfRange::new("the soak", time, Duration::ZERO, max));
        }
        let mut power = 0;
        while power < 14 && 32_000 << power < time.subsec_nanos() {
            power += 1;
        }
        let owa = Bits::from_bits(if power > 7 { power - 7 } else { power });
        let a = self.a.with_soakon(!time.is_zero()).with_owrng(power > 7).with_owa(owa);
        Ok(Self { a, ..self })
    }

    /// The undervoltage threshold after rounding.
    pub const fn undervoltage(&self) -> Voltage {
        threshold(self.vuv)
    }

    /// The overvoltage threshold after rounding.
    pub const fn overvoltage(&self) -> Voltage {
        threshold(self.vov)
    }

    /// The GPIOs that are pulled down.
    pub const fn pulled_down(&self) -> GpioSet {
        GpioSet(!self.a.gpo().get() & 0x3FF)
    }

    /// Whether the reference stays on between conversions.
    pub const fn reference_on(&self) -> bool {
        self.a.refon()
    }

    /// The filter.
    pub const fn filter(&self) -> Filter {
        self.a.fc()
    }

    /// How far C and S may differ, after rounding.
    pub const fn mismatch(&self) -> Voltage {
        Voltage::from_microvolts(self.mismatch_codes() as i32 * 150)
    }

    /// The soak after rounding.
    pub const fn soak(&self) -> Duration {
        Duration::from_micros(self.soak_us() as u64)
    }

    pub(crate) const fn mismatch_codes(&self) -> u16 {
        MISMATCH[self.a.cth().get() as usize]
    }

    pub(crate) const fn soak_us(&self) -> u32 {
        let step = if self.a.owrng() { 4_096 } else { 32 };
        (self.a.soakon() as u32 * step) << self.a.owa().get()
    }

    pub(crate) const fn of(a: ConfigA, b: ConfigB) -> Self {
        Self { a, vuv: b.vuv(), vov: b.vov() }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
