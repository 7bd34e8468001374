//! What the registers do to the GPIO pins, and DTEN.

use super::Chip;
use crate::ltc681x::{Defect, Dten};

const GPIO9: usize = 8;

impl Chip {
    pub(super) fn dten(&self) -> bool {
        match self.dten {
            Dten::Low => false,
            Dten::High => true,
            Dten::Gpio9 => self.pins.level(GPIO9),
        }
    }

    pub(super) fn refresh_pins(&mut self) {
        let pulled = self.config.pull_downs | (u16::from(self.config.dcc0) << GPIO9);
        let open = self.defects.iter().fold(0, |open, defect| match defect {
            Defect::OpenGpio { gpio } => open | (1 << (gpio - 1)),
            _ => open,
        });
        self.pins.update(&self.site, pulled, open);
    }
}
