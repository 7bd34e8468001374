//! The settings that are made of fields.

use bitfield_struct::bitfield;
use bms_core::{Bits, field_enum};

/// Power Config.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PowerConfig {
    /// The wake-up current's conversion takes 48 ms, halved this many times. TI advises against 2.
    #[bits(2)]
    pub wk_spd: Bits<2>,
    /// The measuring loop's period is doubled this many times.
    #[bits(2)]
    pub loop_slow: Bits<2>,
    /// The same while balancing.
    #[bits(2)]
    pub cb_loop_slow: Bits<2>,
    /// A conversion takes 1.5 ms for 3 ms, and is coarser.
    pub fastadc: bool,
    /// Shut down at a die temperature of about 120 °C.
    pub otsd: bool,
    /// SLEEP is allowed from the start.
    pub sleep: bool,
    /// The slow oscillator runs in DEEPSLEEP.
    pub dpslp_lfo: bool,
    /// REG1 and REG2 stay on in DEEPSLEEP.
    pub dpslp_ldo: bool,
    /// A rising edge on LD ends DEEPSLEEP.
    pub dpslp_pd: bool,
    /// In place of SHUTDOWN, wait for a rising edge on LD. For boards that load TS2.
    pub shut_ts2: bool,
    /// The die's temperature is watched in DEEPSLEEP.
    pub dpslp_ot: bool,
    #[bits(2)]
    __: u8,
}

/// The output of REG1 or REG2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RegulatorVoltage {
    /// 1.8 V, which codes 1 to 3 also select.
    V1_8 = 0,
    /// 2.5 V.
    V2_5 = 4,
    /// 3.0 V.
    V3_0 = 5,
    /// 3.3 V.
    V3_3 = 6,
    /// 5.0 V.
    V5_0 = 7,
}

field_enum!(RegulatorVoltage: V2_5 V3_0 V3_3 V5_0; V1_8);

/// REG12 Config and REG12_CONTROL. Never change the voltage of one that is on.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Regulators {
    /// REG1 is on.
    pub reg1_en: bool,
    /// Its voltage.
    #[bits(3)]
    pub reg1v: RegulatorVoltage,
    /// REG2 is on. The BQ76922 has none.
    pub reg2_en: bool,
    /// Its voltage.
    #[bits(3)]
    pub reg2v: RegulatorVoltage,
}

/// REG0 Config.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct Reg0Config {
    /// The pre-regulator feeds REG1 and REG2. Clear it only if REGIN has another supply.
    pub reg0_en: bool,
    #[bits(7)]
    __: u8,
}

/// What a silent host does to REG1 and REG2.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct HwdRegulatorOptions {
    /// Seconds for which they are off. With 0 they stay off.
    #[bits(4)]
    pub toggle_time: Bits<4>,
    /// 0 for nothing, 1 for off, 2 for off and on again.
    #[bits(2)]
    pub toggle_opt: Bits<2>,
    #[bits(2)]
    __: u8,
}

/// SPI Configuration.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SpiConfiguration {
    #[bits(5)]
    __: u8,
    /// The inputs are filtered.
    pub filt: bool,
    /// MISO swings to REG1 and not to 1.8 V, from the next SWAP_COMM_MODE on.
    pub miso_reg1: bool,
    __: bool,
}

/// The size of a userA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CurrentUnit {
    /// 0.1 mA, up to 3.27 A.
    TenthMilliamp = 0,
    /// 1 mA, up to 32.7 A.
    Milliamp = 1,
    /// 10 mA, up to 327 A.
    Centiamp = 2,
    /// 100 mA, up to 3276 A.
    Deciamp = 3,
}

field_enum!(CurrentUnit: TenthMilliamp Milliamp Centiamp; Deciamp);

/// DA Configuration.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct DaConfiguration {
    /// The unit of currents.
    #[bits(2)]
    pub user_amps: CurrentUnit,
    /// A userV is 10 mV and not 1 mV.
    pub user_volts_cv: bool,
    /// The die counts as a cell's thermistor.
    pub tint_en: bool,
    /// With that, it counts as a FET's instead.
    pub tint_fett: bool,
    #[bits(3)]
    __: u8,
}

/// Protection Configuration.
#[bitfield(u16, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ProtectionConfiguration {
    __: bool,
    /// A permanent fail turns the FETs off.
    pub pf_fets: bool,
    /// It turns REG1 and REG2 off.
    pub pf_regs: bool,
    /// It leads to DEEPSLEEP.
    pub pf_dpslp: bool,
    /// It blows the fuse.
    pub pf_fuse: bool,
    /// It outlasts resets.
    pub pf_otp: bool,
    __: bool,
    /// Min Blow Fuse Voltage applies to PACK and not to the stack.
    pub pack_fuse: bool,
    /// A failed FET blows the fuse at any voltage.
    pub fetf_fuse: bool,
    /// A charge current releases the overcurrent latch.
    pub ocdl_curr_recov: bool,
    /// The same for the short-circuit latch.
    pub scdl_curr_recov: bool,
    #[bits(5)]
    __: u8,
}

/// FET Options.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct FetOptions {
    /// The FETs are in series, and the chip turns one on to spare its body diode.
    pub sfet: bool,
    /// CHG stays on in SLEEP.
    pub sleepchg: bool,
    /// The host's FET commands count.
    pub host_fet_en: bool,
    /// The chip may turn FETs on at all.
    pub fet_ctrl_en: bool,
    /// PDSG comes on before DSG.
    pub pdsg_en: bool,
    /// The FETs wait for the host.
    pub fet_init_off: bool,
    #[bits(2)]
    __: u8,
}

/// Chg Pump Control.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct ChargePump {
    /// The charge pump runs.
    pub cpen: bool,
    /// The gates get 5.5 V and not 11 V.
    pub lven: bool,
    /// In SLEEP, DSG is a source follower.
    pub sfmode_sleep: bool,
    #[bits(5)]
    __: u8,
}

/// Balancing Configuration.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct BalancingConfiguration {
    /// The chip balances by itself while charging.
    pub cb_chg: bool,
    /// The same at rest.
    pub cb_rlx: bool,
    /// The same in SLEEP.
    pub cb_sleep: bool,
    /// With that, balancing keeps it awake.
    pub cb_nosleep: bool,
    /// It ignores the host's balancing.
    pub cb_no_cmd: bool,
    #[bits(3)]
    __: u8,
}

/// Security Settings.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct SecuritySettings {
    /// Seal at a reset, and on leaving CONFIG_UPDATE or DEEPSLEEP.
    pub seal: bool,
    /// Never grant CONFIG_UPDATE again. In OTP this is for good.
    pub lock_cfg: bool,
    /// Never unseal again. In OTP this is for good.
    pub perm_seal: bool,
    #[bits(5)]
    __: u8,
}

/// What a multifunction pin is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum PinFunction {
    /// Nothing, or the bus.
    Unused = 0,
    /// A general output.
    Output = 1,
    /// What its name says.
    Special = 2,
    /// A thermistor or an ADC input.
    Analog = 3,
}

field_enum!(PinFunction: Unused Output Special; Analog);

/// The setting of a multifunction pin.
///
/// | Bits | Analog | Digital |
/// |---|---|---|
/// | OPT5, OPT4 | pull-up: 18 kΩ, 180 kΩ, none | active low; on DFETOFF, BOTHOFF |
/// | OPT3, OPT2 | model: 18K, 180K, custom, raw counts | high is REG1; weak pull-up |
/// | OPT1, OPT0 | use: ADC input, cell, report, FET | high is driven; weak pull-down |
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
#[derive(PartialEq, Eq)]
pub struct PinConfig {
    /// The function.
    #[bits(2)]
    pub pin_fxn: PinFunction,
    /// OPT0.
    pub opt0: bool,
    /// OPT1.
    pub opt1: bool,
    /// OPT2.
    pub opt2: bool,
    /// OPT3.
    pub opt3: bool,
    /// OPT4.
    pub opt4: bool,
    /// OPT5.
    pub opt5: bool,
}
