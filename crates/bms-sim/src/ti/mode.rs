//! The power modes.

/// What a chip is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// It measures and protects, or is starting up to do so.
    #[default]
    Normal,
    /// It protects, and measures now and then.
    Sleep,
    /// It keeps its settings and answers, with the FETs off.
    DeepSleep,
    /// It takes new settings, and neither measures nor protects.
    ConfigUpdate,
    /// It wants to shut down, but a wake-up level on a pin holds it back. The FETs are off.
    SoftShutdown,
    /// It is off, and has forgotten its settings.
    Shutdown,
}

impl Mode {
    /// Whether the chip measures and protects.
    pub(crate) fn is_working(self) -> bool {
        matches!(self, Self::Normal | Self::Sleep)
    }
}
