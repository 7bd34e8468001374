//! The host's copy of one device's settings.
//!
//! The chip is never read, changed and written back: a GPIO bit reads its pin, so a released pin
//! that happened to be low would become a pull-down.

use bms_core::Bits;
use bms_core::string::InputMask;
use embedded_hal::digital::PinState;

use crate::commands::{Opcode, opcode::*};
use crate::part::Part;
use crate::registers::{ConfigA, ConfigB, Group, arrived, to_bits, to_group};
use crate::{AdcMode, Config, DeviceSet, DischargeTimer, Gpio, GpioSet, RedundancyPath};

/// CFGA and CFGB together, since most settings span both.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub a: ConfigA,
    pub b: ConfigB,
}

impl Settings {
    pub fn from_groups(a: Group, b: Group) -> Self {
        Self { a: to_bits(a).into(), b: to_bits(b).into() }
    }

    /// The group that `write` writes.
    pub fn group(&self, write: Opcode) -> Group {
        to_group(if write == WRCFGA { self.a.into() } else { self.b.into() })
    }

    /// With one bit of each group inverted that acts only during a conversion.
    pub fn marked(mut self) -> Self {
        self.a.set_vov(Bits::from_bits(self.a.vov().get() ^ 1));
        self.b.set_ps(Bits::from_bits(self.b.ps().get() ^ 1));
        self
    }

    pub fn dcc(&self) -> InputMask {
        InputMask::from_bits(u32::from(self.a.dcc().get()) | u32::from(self.b.dcc().get()) << 12)
    }

    /// [`dcc`](Self::dcc) as read from a chip, whose reserved bits may read as 1.
    pub fn dcc_of<P: Part>(&self) -> InputMask {
        InputMask::from_bits(self.dcc().bits() & ((1 << P::CELLS) - 1))
    }

    pub fn set_dcc(&mut self, inputs: InputMask) {
        self.a.set_dcc(Bits::from_bits(inputs.bits() as u16));
        self.b.set_dcc(Bits::from_bits((inputs.bits() >> 12) as u16));
    }

    /// Written: the released pins. Read: the pins that are high.
    pub fn gpios(&self) -> GpioSet {
        GpioSet(self.a.gpio().get() | self.b.gpio().get() << 5)
    }

    pub fn set_gpios(&mut self, released: GpioSet) {
        self.a.set_gpio(Bits::from_bits(released.0));
        self.b.set_gpio(Bits::from_bits(released.0 >> 5));
    }

    pub fn drive<P: Part>(&mut self, levels: &[(Gpio<P>, PinState)]) {
        let mut released = self.gpios();
        levels
            .iter()
            .for_each(|&(gpio, level)| released.set(gpio.number(), level == PinState::High));
        self.set_gpios(released);
    }

    pub fn is_timed(&self) -> bool {
        self.a.dcto().get() != 0
    }

    /// As read from a chip: a switch is on, and no timer runs.
    pub fn bleeds_without_end<P: Part>(&self) -> bool {
        let timer_runs = self.is_timed() && self.a.dten();
        !timer_runs && !self.dcc_of::<P>().is_empty()
    }

    pub fn end_balancing(&mut self) {
        self.set_dcc(InputMask::NONE);
        self.a.set_dcto(Bits::ZERO);
        self.b.set_dcc0(false);
        self.b.set_dtmen(false);
    }

    /// A device with nothing to bleed gets no timer, so that it can sleep.
    pub fn start_balancing<P>(&mut self, inputs: InputMask, timer: Option<DischargeTimer<P>>) {
        self.end_balancing();
        self.set_dcc(inputs);
        if let Some(timer) = timer.filter(|_| !inputs.is_empty()) {
            self.a.set_dcto(Bits::from_bits(timer.code.into()));
            self.b.set_dtmen(timer.monitor);
        }
    }

    pub fn apply<P: Part>(&mut self, config: &Config<P>) {
        self.a.set_refon(config.reference_on);
        self.a.set_vuv(Bits::from_bits(config.vuv));
        self.a.set_vov(Bits::from_bits(config.vov));
        self.b.set_ps(Bits::from_bits(config.redundancy as u16));
        self.set_gpios(GpioSet(!config.pulled_down.0));
    }

    pub fn config<P: Part>(&self) -> Config<P> {
        let mut config = Config::new().with_reference_on(self.a.refon());
        (config.vuv, config.vov) = (self.a.vuv().get(), self.a.vov().get());
        config.pulled_down = GpioSet(!self.gpios().0 & ((1 << P::GPIOS) - 1));
        config.redundancy = match self.b.ps().get() {
            0 => RedundancyPath::Rotating,
            1 => RedundancyPath::Adc1,
            2 => RedundancyPath::Adc2,
            _ => RedundancyPath::Adc3,
        };
        config
    }

    /// Whether a device that reads as `chip` holds these settings.
    pub fn held_by<P: Part>(&self, chip: &Self) -> bool {
        arrived::<P>(WRCFGA, self.a.into(), chip.a.into())
            && (!P::SPEC.since_6812 || arrived::<P>(WRCFGB, self.b.into(), chip.b.into()))
            && (!self.is_timed() || chip.a.dten())
    }
}

/// What a diagnostic puts in place of the user's settings while it runs. Balancing is paused.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Overlay {
    /// Turned on where a cell is wired, on `devices`.
    pub dcc: InputMask,
    pub devices: DeviceSet,
    /// PS and FDRF.
    pub redundancy: Option<(RedundancyPath, bool)>,
    pub adcopt: Option<bool>,
}

impl Overlay {
    pub fn over(&self, mut settings: Settings, device: usize, wired: InputMask) -> Settings {
        settings.end_balancing();
        if self.devices.contains(device) {
            settings.set_dcc(InputMask::from_bits(self.dcc.bits() & wired.bits()));
        }
        if let Some((path, force_failure)) = self.redundancy {
            settings.b.set_ps(Bits::from_bits(path as u16));
            settings.b.set_fdrf(force_failure);
        }
        if let Some(adcopt) = self.adcopt {
            settings.a.set_adcopt(adcopt);
        }
        settings
    }
}

/// A nibble for each of the 18 inputs, the odd input in the low half of a byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Nibbles([u8; 9]);

impl Nibbles {
    pub const ZERO: Self = Self([0; 9]);
    pub const ONES: Self = Self([0xFF; 9]);

    pub fn set(&mut self, input: u8, nibble: u8) {
        let index = usize::from(input).wrapping_sub(1);
        if let Some(byte) = self.0.get_mut(index / 2) {
            let shift = index % 2 * 4;
            *byte = *byte & !(0xF << shift) | (nibble & 0xF) << shift;
        }
    }

    /// Whether any S control nibble holds its pin low.
    pub fn has_levels(&self) -> bool {
        self.0.iter().any(|byte| byte & 0x88 != 0)
    }

    /// Whether any S control nibble asks for pulses rather than a level.
    pub fn has_pulses(&self) -> bool {
        self.0.iter().any(|byte| matches!(byte & 0xF, 1..=7) || matches!(byte >> 4, 1..=7))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Image {
    a: Group,
    b: u16,
    pub pwm: Nibbles,
    pub s_control: Nibbles,
}

impl Image {
    /// Before `init`.
    pub const BLANK: Self = Self { a: [0; 3], b: 0, pwm: Nibbles::ZERO, s_control: Nibbles::ZERO };

    pub fn new<P: Part>(config: &Config<P>, mode: AdcMode<P>) -> Self {
        let mut image = Self { pwm: Nibbles::ONES, ..Self::BLANK };
        image.update(|settings| {
            settings.apply(config);
            settings.a.set_adcopt(mode.adcopt());
        });
        image
    }

    pub fn settings(&self) -> Settings {
        Settings::from_groups(self.a, [self.b, 0, 0])
    }

    pub fn update(&mut self, change: impl FnOnce(&mut Settings)) {
        let mut settings = self.settings();
        change(&mut settings);
        (self.a, self.b) = (to_group(settings.a.into()), settings.b.into_bits() as u16);
    }

    pub fn is_discharging(&self) -> bool {
        !self.settings().dcc().is_empty() || self.has_s_control()
    }

    pub fn has_s_control(&self) -> bool {
        self.s_control != Nibbles::ZERO
    }

    pub fn end_balancing(&mut self) {
        self.update(Settings::end_balancing);
        self.end_s_control();
    }

    pub fn end_s_control(&mut self) {
        self.s_control = Nibbles::ZERO;
    }

    /// Takes over what the discharge timer and its monitor have switched off, so that no later
    /// write turns it on again. Returns whether `chip` otherwise holds these settings.
    pub fn follow<P: Part>(&mut self, mut chip: Settings) -> bool {
        let host = self.settings();
        if host.is_timed() {
            let still_on = InputMask::from_bits(host.dcc().bits() & chip.dcc().bits());
            if chip.is_timed() {
                self.update(|settings| settings.set_dcc(still_on));
            } else {
                self.end_balancing();
            }
            // The timer may end between the reads of the two groups.
            chip.b.set_dtmen(self.settings().b.dtmen());
            if !chip.is_timed() && chip.a.dten() {
                chip.b.set_dcc(Bits::ZERO);
            }
        }
        self.settings().held_by::<P>(&chip)
    }

    /// The PWM or S control group that `write` writes.
    pub fn group(&self, write: Opcode) -> Group {
        let ([pwm @ .., p6, p7, p8], [s @ .., s6, s7, s8]) = (self.pwm.0, self.s_control.0);
        let [a, b, c, d, e, f] = match write {
            WRPWM => pwm,
            WRSCTRL => s,
            _ => [p6, p7, p8, s6, s7, s8],
        };
        [[a, b], [c, d], [e, f]].map(u16::from_le_bytes)
    }

    /// Records a group that the user wrote directly.
    pub fn set_group(&mut self, write: Opcode, group: Group) {
        let [bytes @ .., _, _] = to_bits(group).to_le_bytes();
        let ([pwm @ .., p6, p7, p8], [s @ .., s6, s7, s8]) =
            (&mut self.pwm.0, &mut self.s_control.0);
        match write {
            WRCFGA => self.a = group,
            WRCFGB => self.b = group[0],
            WRPWM => *pwm = bytes,
            WRSCTRL => *s = bytes,
            WRPSB => [*p6, *p7, *p8, *s6, *s7, *s8] = bytes,
            _ => {}
        }
    }
}
