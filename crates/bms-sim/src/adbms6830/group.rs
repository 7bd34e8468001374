//! The register groups, and the commands that read and write them.

macro_rules! groups {
    ($($name:ident: $doc:literal, $read:literal $(, $write:literal)?;)*) => {
        /// A group of six register bytes, for [`Device::register`](super::Device::register).
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Group {
            $(#[doc = $doc] $name,)*
        }

        impl Group {
            pub(super) fn read_by(code: u16) -> Option<Self> {
                match code {
                    $($read => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub(super) fn written_by(code: u16) -> Option<Self> {
                match code {
                    $($($write => Some(Self::$name),)?)*
                    _ => None,
                }
            }
        }
    };
}

// The groups of one bank of results stand together and in order: `place_after` counts on it.
groups! {
    CellA: "C-ADC results of cells 1 to 3.", 0x004;
    CellB: "C-ADC results of cells 4 to 6.", 0x006;
    CellC: "C-ADC results of cells 7 to 9.", 0x008;
    CellD: "C-ADC results of cells 10 to 12.", 0x00A;
    CellE: "C-ADC results of cells 13 to 15.", 0x009;
    CellF: "The C-ADC result of cell 16.", 0x00B;
    AverageA: "Averages of cells 1 to 3.", 0x044;
    AverageB: "Averages of cells 4 to 6.", 0x046;
    AverageC: "Averages of cells 7 to 9.", 0x048;
    AverageD: "Averages of cells 10 to 12.", 0x04A;
    AverageE: "Averages of cells 13 to 15.", 0x049;
    AverageF: "The average of cell 16.", 0x04B;
    FilteredA: "Filtered results of cells 1 to 3.", 0x012;
    FilteredB: "Filtered results of cells 4 to 6.", 0x013;
    FilteredC: "Filtered results of cells 7 to 9.", 0x014;
    FilteredD: "Filtered results of cells 10 to 12.", 0x015;
    FilteredE: "Filtered results of cells 13 to 15.", 0x016;
    FilteredF: "The filtered result of cell 16.", 0x017;
    SVoltageA: "S-ADC results of cells 1 to 3.", 0x003;
    SVoltageB: "S-ADC results of cells 4 to 6.", 0x005;
    SVoltageC: "S-ADC results of cells 7 to 9.", 0x007;
    SVoltageD: "S-ADC results of cells 10 to 12.", 0x00D;
    SVoltageE: "S-ADC results of cells 13 to 15.", 0x00E;
    SVoltageF: "The S-ADC result of cell 16.", 0x00F;
    AuxA: "GPIO1 to GPIO3.", 0x019;
    AuxB: "GPIO4 to GPIO6.", 0x01A;
    AuxC: "GPIO7 to GPIO9.", 0x01B;
    AuxD: "GPIO10, VMV and VPV.", 0x01F;
    Aux2A: "GPIO1 to GPIO3 by the AUX2 ADC.", 0x01C;
    Aux2B: "GPIO4 to GPIO6 by the AUX2 ADC.", 0x01D;
    Aux2C: "GPIO7 to GPIO9 by the AUX2 ADC.", 0x01E;
    Aux2D: "GPIO10 by the AUX2 ADC.", 0x025;
    StatusA: "VREF2 and the die temperature.", 0x030;
    StatusB: "VD, VA and VRES.", 0x031;
    StatusC: "Mismatch flags, the conversion counter and fault flags.", 0x032;
    StatusD: "Over- and undervoltage flags, and the oscillator count.", 0x033;
    StatusE: "GPIO levels and the revision.", 0x034;
    ConfigA: "CFGA.", 0x002, 0x001;
    ConfigB: "CFGB.", 0x026, 0x024;
    PwmA: "The duty cycles of cells 1 to 12.", 0x022, 0x020;
    PwmB: "The duty cycles of cells 13 to 16.", 0x023, 0x021;
    Comm: "The slots of the I2C and SPI master.", 0x722, 0x721;
    Retention: "The six bytes that outlast sleep.", 0x03A, 0x039;
    SerialId: "The serial ID.", 0x02C;
    MonitorConfig: "CMCFG, the settings of low-power monitoring.", 0x059, 0x058;
    MonitorCellLimits: "CMCELLT, its thresholds for cells.", 0x05B, 0x05A;
    MonitorGpioLimits: "CMGPIOT, its thresholds for GPIOs.", 0x05D, 0x05C;
    MonitorFlags: "CMFLAG, its flags.", 0x05F;
}

impl Group {
    /// How many groups after `first` this one comes, if it is among the `count` from there on.
    pub(super) fn place_after(self, first: Self, count: usize) -> Option<usize> {
        (self as usize).checked_sub(first as usize).filter(|&place| place < count)
    }
}
