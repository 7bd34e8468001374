//! All 272 settings.

use super::Family;
use crate::registers::*;

bms_core::ti_settings! { Family;
    "Calibration" "Voltage" {
        0x9180 CELL_1_GAIN "Cell 1 Gain": i16 = 0, -32767..=32767, "", "0 selects the factory trim, as in all voltage gains.";
        0x9182 CELL_2_GAIN "Cell 2 Gain": i16 = 0, -32767..=32767, "";
        0x9184 CELL_3_GAIN "Cell 3 Gain": i16 = 0, -32767..=32767, "";
        0x9186 CELL_4_GAIN "Cell 4 Gain": i16 = 0, -32767..=32767, "";
        0x9188 CELL_5_GAIN "Cell 5 Gain": i16 = 0, -32767..=32767, "";
        0x918A CELL_6_GAIN "Cell 6 Gain": i16 = 0, -32767..=32767, "";
        0x918C CELL_7_GAIN "Cell 7 Gain": i16 = 0, -32767..=32767, "";
        0x918E CELL_8_GAIN "Cell 8 Gain": i16 = 0, -32767..=32767, "";
        0x9190 CELL_9_GAIN "Cell 9 Gain": i16 = 0, -32767..=32767, "";
        0x9192 CELL_10_GAIN "Cell 10 Gain": i16 = 0, -32767..=32767, "";
        0x9194 CELL_11_GAIN "Cell 11 Gain": i16 = 0, -32767..=32767, "";
        0x9196 CELL_12_GAIN "Cell 12 Gain": i16 = 0, -32767..=32767, "";
        0x9198 CELL_13_GAIN "Cell 13 Gain": i16 = 0, -32767..=32767, "";
        0x919A CELL_14_GAIN "Cell 14 Gain": i16 = 0, -32767..=32767, "";
        0x919C CELL_15_GAIN "Cell 15 Gain": i16 = 0, -32767..=32767, "";
        0x919E CELL_16_GAIN "Cell 16 Gain": i16 = 0, -32767..=32767, "";
        0x91A0 PACK_GAIN "Pack Gain": u16 = 0, 0..=65535, "";
        0x91A2 TOS_GAIN "TOS Gain": u16 = 0, 0..=65535, "";
        0x91A4 LD_GAIN "LD Gain": u16 = 0, 0..=65535, "";
        0x91A6 ADC_GAIN "ADC Gain": i16 = 0, -32767..=32767, "";
    }
    "Calibration" "Current" {
        0x91A8 CC_GAIN "CC Gain": f32 = 7.4768, 0.01..=1000, "", "Milliamperes per count: 7.5684 over the shunt in mΩ.";
        0x91AC CAPACITY_GAIN "Capacity Gain": f32 = 2230042.463, 2982.62..=419304600, "", "CC Gain times 298261.6178.";
    }
    "Calibration" "Vcell Offset" {
        0x91B0 VCELL_OFFSET "Vcell Offset": i16 = 0, -32767..=32767, "mV";
    }
    "Calibration" "V Divider Offset" {
        0x91B2 VDIV_OFFSET "Vdiv Offset": i16 = 0, -32767..=32767, "userV";
    }
    "Calibration" "Current Offset" {
        0x91C6 COULOMB_COUNTER_OFFSET_SAMPLES "Coulomb Counter Offset Samples": u16 = 64, 0..=65535, "";
        0x91C8 BOARD_OFFSET "Board Offset": i16 = 0, -32768..=32767, "";
    }
    "Calibration" "Temperature" {
        0x91CA INTERNAL_TEMP_OFFSET "Internal Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91CB CFETOFF_TEMP_OFFSET "CFETOFF Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91CC DFETOFF_TEMP_OFFSET "DFETOFF Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91CD ALERT_TEMP_OFFSET "ALERT Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91CE TS1_TEMP_OFFSET "TS1 Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91CF TS2_TEMP_OFFSET "TS2 Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91D0 TS3_TEMP_OFFSET "TS3 Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91D1 HDQ_TEMP_OFFSET "HDQ Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91D2 DCHG_TEMP_OFFSET "DCHG Temp Offset": i8 = 0, -128..=127, "0.1 °C";
        0x91D3 DDSG_TEMP_OFFSET "DDSG Temp Offset": i8 = 0, -128..=127, "0.1 °C";
    }
    "Calibration" "Internal Temp Model" {
        0x91E2 INT_GAIN "Int Gain": i16 = 25390, -32768..=32767, "";
        0x91E4 INT_BASE_OFFSET "Int base offset": i16 = 3032, -32768..=32767, "";
        0x91E6 INT_MAXIMUM_AD "Int Maximum AD": i16 = 16383, -32768..=32767, "";
        0x91E8 INT_MAXIMUM_TEMP "Int Maximum Temp": i16 = 6379, 0..=32767, "0.1 K";
    }
    "Calibration" "18K Temperature Model" {
        0x91EA MODEL_18K_COEFF_A1 "Coeff a1": i16 = -15524, -32768..=32767, "";
        0x91EC MODEL_18K_COEFF_A2 "Coeff a2": i16 = 26423, -32768..=32767, "";
        0x91EE MODEL_18K_COEFF_A3 "Coeff a3": i16 = -22664, -32768..=32767, "";
        0x91F0 MODEL_18K_COEFF_A4 "Coeff a4": i16 = 28834, -32768..=32767, "";
        0x91F2 MODEL_18K_COEFF_A5 "Coeff a5": i16 = 672, -32768..=32767, "";
        0x91F4 MODEL_18K_COEFF_B1 "Coeff b1": i16 = -371, -32768..=32767, "";
        0x91F6 MODEL_18K_COEFF_B2 "Coeff b2": i16 = 708, -32768..=32767, "";
        0x91F8 MODEL_18K_COEFF_B3 "Coeff b3": i16 = -3498, -32768..=32767, "";
        0x91FA MODEL_18K_COEFF_B4 "Coeff b4": i16 = 5051, -32768..=32767, "";
        0x91FE MODEL_18K_ADC0 "Adc0": i16 = 11703, -32768..=32767, "";
    }
    "Calibration" "180K Temperature Model" {
        0x9200 MODEL_180K_COEFF_A1 "Coeff a1": i16 = -17513, -32768..=32767, "";
        0x9202 MODEL_180K_COEFF_A2 "Coeff a2": i16 = 25759, -32768..=32767, "";
        0x9204 MODEL_180K_COEFF_A3 "Coeff a3": i16 = -23593, -32768..=32767, "";
        0x9206 MODEL_180K_COEFF_A4 "Coeff a4": i16 = 32175, -32768..=32767, "";
        0x9208 MODEL_180K_COEFF_A5 "Coeff a5": i16 = 2090, -32768..=32767, "";
        0x920A MODEL_180K_COEFF_B1 "Coeff b1": i16 = -2055, -32768..=32767, "";
        0x920C MODEL_180K_COEFF_B2 "Coeff b2": i16 = 2955, -32768..=32767, "";
        0x920E MODEL_180K_COEFF_B3 "Coeff b3": i16 = -3427, -32768..=32767, "";
        0x9210 MODEL_180K_COEFF_B4 "Coeff b4": i16 = 4385, -32768..=32767, "";
        0x9214 MODEL_180K_ADC0 "Adc0": i16 = 17246, -32768..=32767, "";
    }
    "Calibration" "Custom Temperature Model" {
        0x9216 MODEL_CUSTOM_COEFF_A1 "Coeff a1": i16 = 0, -32768..=32767, "";
        0x9218 MODEL_CUSTOM_COEFF_A2 "Coeff a2": i16 = 0, -32768..=32767, "";
        0x921A MODEL_CUSTOM_COEFF_A3 "Coeff a3": i16 = 0, -32768..=32767, "";
        0x921C MODEL_CUSTOM_COEFF_A4 "Coeff a4": i16 = 0, -32768..=32767, "";
        0x921E MODEL_CUSTOM_COEFF_A5 "Coeff a5": i16 = 0, -32768..=32767, "";
        0x9220 MODEL_CUSTOM_COEFF_B1 "Coeff b1": i16 = 0, -32768..=32767, "";
        0x9222 MODEL_CUSTOM_COEFF_B2 "Coeff b2": i16 = 0, -32768..=32767, "";
        0x9224 MODEL_CUSTOM_COEFF_B3 "Coeff b3": i16 = 0, -32768..=32767, "";
        0x9226 MODEL_CUSTOM_COEFF_B4 "Coeff b4": i16 = 0, -32768..=32767, "";
        0x9228 MODEL_CUSTOM_RC0 "Rc0": i16 = 0, -32768..=32767, "";
        0x922A MODEL_CUSTOM_ADC0 "Adc0": i16 = 0, -32768..=32767, "";
    }
    "Calibration" "Current Deadband" {
        0x922D COULOMB_COUNTER_DEADBAND "Coulomb Counter Deadband": u8 = 9, 0..=255, "234 nV";
    }
    "Calibration" "CUV" {
        0x91D4 CUV_THRESHOLD_OVERRIDE "CUV Threshold Override": u16 = 0xFFFF, 0x0001..=0xFFFF, "", "0xFFFF is off.";
    }
    "Calibration" "COV" {
        0x91D6 COV_THRESHOLD_OVERRIDE "COV Threshold Override": u16 = 0xFFFF, 0x0001..=0xFFFF, "", "0xFFFF is off.";
    }
    "Settings" "Fuse" {
        0x9231 MIN_BLOW_FUSE_VOLTAGE "Min Blow Fuse Voltage": i16 = 500, 0..=32767, "10 mV";
        0x9233 FUSE_BLOW_TIMEOUT "Fuse Blow Timeout": u8 = 30, 0..=255, "s";
    }
    "Settings" "Configuration" {
        0x9234 POWER_CONFIG "Power Config": PowerConfig = 0x2982, 0x0000..=0xFFFF !0xC000, "";
        0x9236 REG12_CONFIG "REG12 Config": Regulators = 0x00, 0x00..=0xFF, "";
        0x9237 REG0_CONFIG "REG0 Config": Reg0Config = 0x00, 0x00..=0x03 !0xFC, "";
        0x9238 HWD_REGULATOR_OPTIONS "HWD Regulator Options": HwdRegulatorOptions = 0x00, 0x00..=0xFF !0xC0, "";
        0x9239 COMM_TYPE "Comm Type": u8 = 0, 0x00..=0x1F, "", "0 is the order code's own.";
        0x923A I2C_ADDRESS "I2C Address": u8 = 0, 0x00..=0xFF, "", "Shifted left by one. 0 is 0x08.";
        0x923C SPI_CONFIGURATION "SPI Configuration": SpiConfiguration = 0x20, 0x00..=0x7F !0x9F, "";
        0x923D COMM_IDLE_TIME "Comm Idle Time": u8 = 0, 0..=255, "s";
        0x92FA CFETOFF_PIN_CONFIG "CFETOFF Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x92FB DFETOFF_PIN_CONFIG "DFETOFF Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x92FC ALERT_PIN_CONFIG "ALERT Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x92FD TS1_CONFIG "TS1 Config": PinConfig = 0x07, 0x00..=0xFF, "";
        0x92FE TS2_CONFIG "TS2 Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x92FF TS3_CONFIG "TS3 Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x9300 HDQ_PIN_CONFIG "HDQ Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x9301 DCHG_PIN_CONFIG "DCHG Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x9302 DDSG_PIN_CONFIG "DDSG Pin Config": PinConfig = 0x00, 0x00..=0xFF, "";
        0x9303 DA_CONFIGURATION "DA Configuration": DaConfiguration = 0x05, 0x00..=0xFF !0xE0, "";
        0x9304 VCELL_MODE "Vcell Mode": u16 = 0x0000, 0x0000..=0xFFFF, "", "Bit 0 is input 1. 0 stands for all.";
        0x9307 CC3_SAMPLES "CC3 Samples": u8 = 80, 2..=255, "";
    }
    "Settings" "Protection" {
        0x925F PROTECTION_CONFIGURATION "Protection Configuration": ProtectionConfiguration = 0x0002, 0x0000..=0x07FF !0xF841, "";
        0x9261 ENABLED_PROTECTIONS_A "Enabled Protections A": SafetyA = 0x88, 0x00..=0xFF !0x03, "";
        0x9262 ENABLED_PROTECTIONS_B "Enabled Protections B": SafetyB = 0x00, 0x00..=0xFF !0x08, "";
        0x9263 ENABLED_PROTECTIONS_C "Enabled Protections C": SafetyC = 0x00, 0x00..=0xFF !0x01, "";
        0x9265 CHG_FET_PROTECTIONS_A "CHG FET Protections A": SafetyA = 0x98, 0x00..=0xFF !0x67, "";
        0x9266 CHG_FET_PROTECTIONS_B "CHG FET Protections B": SafetyB = 0xD5, 0x00..=0xFF !0x2A, "";
        0x9267 CHG_FET_PROTECTIONS_C "CHG FET Protections C": SafetyC = 0x56, 0x00..=0xFF !0xA9, "";
        0x9269 DSG_FET_PROTECTIONS_A "DSG FET Protections A": SafetyA = 0xE4, 0x00..=0xFF !0x1B, "";
        0x926A DSG_FET_PROTECTIONS_B "DSG FET Protections B": SafetyB = 0xE6, 0x00..=0xFF !0x19, "";
        0x926B DSG_FET_PROTECTIONS_C "DSG FET Protections C": SafetyC = 0xE2, 0x00..=0xFF !0x1D, "";
        0x9273 BODY_DIODE_THRESHOLD "Body Diode Threshold": i16 = 50, 0..=32767, "mA";
    }
    "Settings" "Alarm" {
        0x926D DEFAULT_ALARM_MASK "Default Alarm Mask": Alarms = 0xF800, 0x0000..=0xFFFF !0x100, "";
        0x926F SF_ALERT_MASK_A "SF Alert Mask A": SafetyA = 0xFC, 0x00..=0xFF !0x03, "";
        0x9270 SF_ALERT_MASK_B "SF Alert Mask B": SafetyB = 0xF7, 0x00..=0xFF !0x08, "";
        0x9271 SF_ALERT_MASK_C "SF Alert Mask C": SafetyC = 0xF4, 0x00..=0xFF !0x09, "";
        0x92C4 PF_ALERT_MASK_A "PF Alert Mask A": PermanentA = 0x5F, 0x00..=0xFF !0x20, "";
        0x92C5 PF_ALERT_MASK_B "PF Alert Mask B": PermanentB = 0x9F, 0x00..=0xFF !0x60, "";
        0x92C6 PF_ALERT_MASK_C "PF Alert Mask C": PermanentC = 0x00, 0x00..=0xFF !0x87, "";
        0x92C7 PF_ALERT_MASK_D "PF Alert Mask D": PermanentD = 0x00, 0x00..=0xFF !0xFE, "";
    }
    "Settings" "Permanent Failure" {
        0x92C0 ENABLED_PF_A "Enabled PF A": PermanentA = 0x00, 0x00..=0xFF !0x20, "";
        0x92C1 ENABLED_PF_B "Enabled PF B": PermanentB = 0x00, 0x00..=0xFF !0x60, "";
        0x92C2 ENABLED_PF_C "Enabled PF C": PermanentC = 0x07, 0x00..=0xFF, "";
        0x92C3 ENABLED_PF_D "Enabled PF D": PermanentD = 0x00, 0x00..=0xFF !0xFE, "";
    }
    "Settings" "FET" {
        0x9308 FET_OPTIONS "FET Options": FetOptions = 0x0D, 0x00..=0xFF !0xC0, "";
        0x9309 CHG_PUMP_CONTROL "Chg Pump Control": ChargePump = 0x01, 0x00..=0xFF !0xF8, "";
        0x930A PRECHARGE_START_VOLTAGE "Precharge Start Voltage": i16 = 0, 0..=32767, "mV";
        0x930C PRECHARGE_STOP_VOLTAGE "Precharge Stop Voltage": i16 = 0, 0..=32767, "mV";
        0x930E PREDISCHARGE_TIMEOUT "Predischarge Timeout": u8 = 5, 0..=255, "10 ms";
        0x930F PREDISCHARGE_STOP_DELTA "Predischarge Stop Delta": u8 = 50, 0..=255, "10 mV";
    }
    "Settings" "Current Thresholds" {
        0x9310 DSG_CURRENT_THRESHOLD "Dsg Current Threshold": i16 = 100, 0..=32767, "userA";
        0x9312 CHG_CURRENT_THRESHOLD "Chg Current Threshold": i16 = 50, 0..=32767, "userA";
    }
    "Settings" "Cell Open-Wire" {
        0x9314 OPEN_WIRE_CHECK_TIME "Check Time": u8 = 5, 0..=255, "s";
    }
    "Settings" "Interconnect Resistances" {
        0x9315 CELL_1_INTERCONNECT "Cell 1 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9317 CELL_2_INTERCONNECT "Cell 2 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9319 CELL_3_INTERCONNECT "Cell 3 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x931B CELL_4_INTERCONNECT "Cell 4 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x931D CELL_5_INTERCONNECT "Cell 5 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x931F CELL_6_INTERCONNECT "Cell 6 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9321 CELL_7_INTERCONNECT "Cell 7 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9323 CELL_8_INTERCONNECT "Cell 8 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9325 CELL_9_INTERCONNECT "Cell 9 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9327 CELL_10_INTERCONNECT "Cell 10 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9329 CELL_11_INTERCONNECT "Cell 11 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x932B CELL_12_INTERCONNECT "Cell 12 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x932D CELL_13_INTERCONNECT "Cell 13 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x932F CELL_14_INTERCONNECT "Cell 14 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9331 CELL_15_INTERCONNECT "Cell 15 Interconnect": i16 = 0, 0..=32767, "mΩ";
        0x9333 CELL_16_INTERCONNECT "Cell 16 Interconnect": i16 = 0, 0..=32767, "mΩ";
    }
    "Settings" "Manufacturing" {
        0x9343 MFG_STATUS_INIT "Mfg Status Init": ManufacturingStatus = 0x0040, 0x0000..=0xFFFF !0xFF2F, "";
    }
    "Settings" "Cell Balancing Config" {
        0x9335 BALANCING_CONFIGURATION "Balancing Configuration": BalancingConfiguration = 0x00, 0x00..=0xFF !0xE0, "";
        0x9336 BALANCING_MIN_CELL_TEMP "Min Cell Temp": i8 = -20, -128..=127, "°C";
        0x9337 BALANCING_MAX_CELL_TEMP "Max Cell Temp": i8 = 60, -128..=127, "°C";
        0x9338 BALANCING_MAX_INTERNAL_TEMP "Max Internal Temp": i8 = 70, -128..=127, "°C";
        0x9339 CELL_BALANCE_INTERVAL "Cell Balance Interval": u8 = 20, 1..=255, "s", "Also ends the host's balancing.";
        0x933A CELL_BALANCE_MAX_CELLS "Cell Balance Max Cells": u8 = 1, 0..=16, "";
        0x933B CELL_BALANCE_MIN_CELL_V_CHARGE "Cell Balance Min Cell V (Charge)": i16 = 3900, 0..=5000, "mV";
        0x933D CELL_BALANCE_MIN_DELTA_CHARGE "Cell Balance Min Delta (Charge)": u8 = 40, 0..=255, "mV";
        0x933E CELL_BALANCE_STOP_DELTA_CHARGE "Cell Balance Stop Delta (Charge)": u8 = 20, 0..=255, "mV";
        0x933F CELL_BALANCE_MIN_CELL_V_RELAX "Cell Balance Min Cell V (Relax)": i16 = 3900, 0..=5000, "mV";
        0x9341 CELL_BALANCE_MIN_DELTA_RELAX "Cell Balance Min Delta (Relax)": u8 = 40, 0..=255, "mV";
        0x9342 CELL_BALANCE_STOP_DELTA_RELAX "Cell Balance Stop Delta (Relax)": u8 = 20, 0..=255, "mV";
    }
    "Power" "Shutdown" {
        0x923F SHUTDOWN_CELL_VOLTAGE "Shutdown Cell Voltage": i16 = 0, 0..=32767, "mV";
        0x9241 SHUTDOWN_STACK_VOLTAGE "Shutdown Stack Voltage": i16 = 600, 0..=32767, "10 mV";
        0x9243 LOW_V_SHUTDOWN_DELAY "Low V Shutdown Delay": u8 = 1, 0..=63, "s";
        0x9244 SHUTDOWN_TEMPERATURE "Shutdown Temperature": u8 = 85, 0..=150, "°C";
        0x9245 SHUTDOWN_TEMPERATURE_DELAY "Shutdown Temperature Delay": u8 = 5, 0..=254, "s";
        0x9252 FET_OFF_DELAY "FET Off Delay": u8 = 0, 0..=127, "0.25 s";
        0x9253 SHUTDOWN_COMMAND_DELAY "Shutdown Command Delay": u8 = 0, 0..=254, "0.25 s";
        0x9254 AUTO_SHUTDOWN_TIME "Auto Shutdown Time": u8 = 0, 0..=250, "min";
        0x9255 RAM_FAIL_SHUTDOWN_TIME "RAM Fail Shutdown Time": u8 = 5, 0..=255, "s";
    }
    "Power" "Sleep" {
        0x9248 SLEEP_CURRENT "Sleep Current": i16 = 20, 0..=32767, "mA";
        0x924A SLEEP_VOLTAGE_TIME "Voltage Time": u8 = 5, 1..=255, "s";
        0x924B WAKE_COMPARATOR_CURRENT "Wake Comparator Current": i16 = 500, 500..=32767, "mA";
        0x924D SLEEP_HYSTERESIS_TIME "Sleep Hysteresis Time": u8 = 10, 0..=255, "s";
        0x924E SLEEP_CHARGER_VOLTAGE_THRESHOLD "Sleep Charger Voltage Threshold": i16 = 2000, 0..=32767, "10 mV";
        0x9250 SLEEP_CHARGER_PACK_TOS_DELTA "Sleep Charger PACK-TOS Delta": i16 = 200, 10..=8500, "10 mV";
    }
    "System Data" "Integrity" {
        0x91E0 CONFIG_RAM_SIGNATURE "Config RAM Signature": u16 = 0, 0x0000..=0x7FFF, "";
    }
    "Protections" "CUV" {
        0x9275 CUV_THRESHOLD "Threshold": u8 = 50, 20..=80, "50.6 mV";
        0x9276 CUV_DELAY "Delay": u16 = 74, 1..=2047, "3.3 ms", "Two steps more than the code.";
        0x927B CUV_RECOVERY_HYSTERESIS "Recovery Hysteresis": u8 = 2, 2..=20, "50.6 mV";
    }
    "Protections" "COV" {
        0x9278 COV_THRESHOLD "Threshold": u8 = 86, 20..=110, "50.6 mV";
        0x9279 COV_DELAY "Delay": u16 = 74, 1..=2047, "3.3 ms", "Two steps more than the code.";
        0x927C COV_RECOVERY_HYSTERESIS "Recovery Hysteresis": u8 = 2, 2..=20, "50.6 mV";
    }
    "Protections" "COVL" {
        0x927D COVL_LATCH_LIMIT "Latch Limit": u8 = 0, 0..=255, "";
        0x927E COVL_COUNTER_DEC_DELAY "Counter Dec Delay": u8 = 10, 0..=255, "s";
        0x927F COVL_RECOVERY_TIME "Recovery Time": u8 = 15, 0..=255, "s";
    }
    "Protections" "OCC" {
        0x9280 OCC_THRESHOLD "Threshold": u8 = 2, 2..=62, "2 mV";
        0x9281 OCC_DELAY "Delay": u8 = 4, 1..=127, "3.3 ms", "Two steps more than the code.";
        0x9288 OCC_RECOVERY_THRESHOLD "Recovery Threshold": i16 = -200, -32768..=32767, "mA";
        0x92B0 OCC_PACK_TOS_DELTA "PACK-TOS Delta": i16 = 200, 10..=8500, "10 mV";
    }
    "Protections" "OCD1" {
        0x9282 OCD1_THRESHOLD "Threshold": u8 = 4, 2..=100, "2 mV";
        0x9283 OCD1_DELAY "Delay": u8 = 1, 1..=127, "3.3 ms", "Two steps more than the code.";
    }
    "Protections" "OCD2" {
        0x9284 OCD2_THRESHOLD "Threshold": u8 = 3, 2..=100, "2 mV";
        0x9285 OCD2_DELAY "Delay": u8 = 7, 1..=127, "3.3 ms", "Two steps more than the code.";
    }
    "Protections" "SCD" {
        0x9286 SCD_THRESHOLD "Threshold": u8 = 0, 0..=15, "", "An index, from 10 to 500 mV.";
        0x9287 SCD_DELAY "Delay": u8 = 2, 1..=31, "15 µs", "One step less than the code.";
        0x9294 SCD_RECOVERY_TIME "Recovery Time": u8 = 5, 0..=255, "s";
    }
    "Protections" "OCD3" {
        0x928A OCD3_THRESHOLD "Threshold": i16 = -4000, -32768..=0, "userA", "Negative.";
        0x928C OCD3_DELAY "Delay": u8 = 2, 0..=255, "s";
    }
    "Protections" "OCD" {
        0x928D OCD_RECOVERY_THRESHOLD "Recovery Threshold": i16 = 200, -32768..=32767, "mA";
    }
    "Protections" "OCDL" {
        0x928F OCDL_LATCH_LIMIT "Latch Limit": u8 = 0, 0..=255, "";
        0x9290 OCDL_COUNTER_DEC_DELAY "Counter Dec Delay": u8 = 10, 0..=255, "s";
        0x9291 OCDL_RECOVERY_TIME "Recovery Time": u8 = 15, 0..=255, "s";
        0x9292 OCDL_RECOVERY_THRESHOLD "Recovery Threshold": i16 = 200, -32768..=32767, "mA";
    }
    "Protections" "SCDL" {
        0x9295 SCDL_LATCH_LIMIT "Latch Limit": u8 = 0, 0..=255, "";
        0x9296 SCDL_COUNTER_DEC_DELAY "Counter Dec Delay": u8 = 10, 0..=255, "s";
        0x9297 SCDL_RECOVERY_TIME "Recovery Time": u8 = 15, 0..=255, "s";
        0x9298 SCDL_RECOVERY_THRESHOLD "Recovery Threshold": i16 = 200, -32768..=32767, "mA";
    }
    "Protections" "OTC" {
        0x929A OTC_THRESHOLD "Threshold": i8 = 55, -40..=120, "°C";
        0x929B OTC_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x929C OTC_RECOVERY "Recovery": i8 = 50, -40..=120, "°C";
    }
    "Protections" "OTD" {
        0x929D OTD_THRESHOLD "Threshold": i8 = 60, -40..=120, "°C";
        0x929E OTD_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x929F OTD_RECOVERY "Recovery": i8 = 55, -40..=120, "°C";
    }
    "Protections" "OTF" {
        0x92A0 OTF_THRESHOLD "Threshold": u8 = 80, 0..=150, "°C";
        0x92A1 OTF_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x92A2 OTF_RECOVERY "Recovery": u8 = 65, 0..=150, "°C";
    }
    "Protections" "OTINT" {
        0x92A3 OTINT_THRESHOLD "Threshold": i8 = 85, -40..=120, "°C";
        0x92A4 OTINT_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x92A5 OTINT_RECOVERY "Recovery": i8 = 80, -40..=120, "°C";
    }
    "Protections" "UTC" {
        0x92A6 UTC_THRESHOLD "Threshold": i8 = 0, -40..=120, "°C";
        0x92A7 UTC_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x92A8 UTC_RECOVERY "Recovery": i8 = 5, -40..=120, "°C";
    }
    "Protections" "UTD" {
        0x92A9 UTD_THRESHOLD "Threshold": i8 = 0, -40..=120, "°C";
        0x92AA UTD_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x92AB UTD_RECOVERY "Recovery": i8 = 5, -40..=120, "°C";
    }
    "Protections" "UTINT" {
        0x92AC UTINT_THRESHOLD "Threshold": i8 = -20, -40..=120, "°C";
        0x92AD UTINT_DELAY "Delay": u8 = 2, 0..=255, "s";
        0x92AE UTINT_RECOVERY "Recovery": i8 = -15, -40..=120, "°C";
    }
    "Protections" "Recovery" {
        0x92AF RECOVERY_TIME "Time": u8 = 3, 0..=255, "s";
    }
    "Protections" "HWD" {
        0x92B2 HWD_DELAY "Delay": u16 = 60, 0..=65535, "s";
    }
    "Protections" "Load Detect" {
        0x92B4 LOAD_DETECT_ACTIVE_TIME "Active Time": u8 = 0, 0..=255, "s";
        0x92B5 LOAD_DETECT_RETRY_DELAY "Retry Delay": u8 = 50, 0..=255, "s";
        0x92B6 LOAD_DETECT_TIMEOUT "Timeout": u16 = 1, 0..=65535, "h";
    }
    "Protections" "PTO" {
        0x92BA PTO_CHARGE_THRESHOLD "Charge Threshold": i16 = 250, -32768..=32767, "mA";
        0x92BC PTO_DELAY "Delay": u16 = 1800, 0..=65535, "s";
        0x92BE PTO_RESET "Reset": i16 = 2, 0..=10000, "userAh";
    }
    "Permanent Fail" "CUDEP" {
        0x92C8 CUDEP_THRESHOLD "Threshold": i16 = 1500, 0..=32767, "mV";
        0x92CA CUDEP_DELAY "Delay": u8 = 2, 0..=255, "s";
    }
    "Permanent Fail" "SUV" {
        0x92CB SUV_THRESHOLD "Threshold": i16 = 2200, 0..=32767, "mV";
        0x92CD SUV_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "SOV" {
        0x92CE SOV_THRESHOLD "Threshold": i16 = 4500, 0..=32767, "mV";
        0x92D0 SOV_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "TOS" {
        0x92D1 TOS_THRESHOLD "Threshold": i16 = 500, 0..=32767, "mV";
        0x92D3 TOS_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "SOCC" {
        0x92D4 SOCC_THRESHOLD "Threshold": i16 = 10000, -32768..=32767, "userA";
        0x92D6 SOCC_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "SOCD" {
        0x92D7 SOCD_THRESHOLD "Threshold": i16 = -32000, -32768..=32767, "userA";
        0x92D9 SOCD_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "SOT" {
        0x92DA SOT_THRESHOLD "Threshold": i8 = 65, -40..=120, "°C";
        0x92DB SOT_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "SOTF" {
        0x92DC SOTF_THRESHOLD "Threshold": u8 = 85, 0..=150, "°C";
        0x92DD SOTF_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "VIMR" {
        0x92DE VIMR_CHECK_VOLTAGE "Check Voltage": i16 = 3500, 0..=5500, "mV";
        0x92E0 VIMR_MAX_RELAX_CURRENT "Max Relax Current": i16 = 10, 10..=32767, "mA";
        0x92E2 VIMR_THRESHOLD "Threshold": i16 = 500, 0..=5500, "mV";
        0x92E4 VIMR_DELAY "Delay": u8 = 5, 0..=255, "s";
        0x92E5 VIMR_RELAX_MIN_DURATION "Relax Min Duration": u16 = 100, 0..=65535, "s";
    }
    "Permanent Fail" "VIMA" {
        0x92E7 VIMA_CHECK_VOLTAGE "Check Voltage": i16 = 3700, 0..=5500, "mV";
        0x92E9 VIMA_MIN_ACTIVE_CURRENT "Min Active Current": i16 = 50, 10..=32767, "mA";
        0x92EB VIMA_THRESHOLD "Threshold": i16 = 200, 0..=5500, "mV";
        0x92ED VIMA_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "CFETF" {
        0x92EE CFETF_OFF_THRESHOLD "OFF Threshold": i16 = 20, 10..=5000, "mA";
        0x92F0 CFETF_OFF_DELAY "OFF Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "DFETF" {
        0x92F1 DFETF_OFF_THRESHOLD "OFF Threshold": i16 = -20, -5000..=-10, "mA";
        0x92F3 DFETF_OFF_DELAY "OFF Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "VSSF" {
        0x92F4 VSSF_FAIL_THRESHOLD "Fail Threshold": i16 = 100, 1..=32767, "";
        0x92F6 VSSF_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "2LVL" {
        0x92F7 SECOND_LEVEL_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "LFOF" {
        0x92F8 LFOF_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Permanent Fail" "HWMX" {
        0x92F9 HWMX_DELAY "Delay": u8 = 5, 0..=255, "s";
    }
    "Security" "Settings" {
        0x9256 SECURITY_SETTINGS "Security Settings": SecuritySettings = 0x00, 0x00..=0x07 !0xF8, "";
    }
    "Security" "Keys" {
        0x9257 UNSEAL_KEY_STEP_1 "Unseal Key Step 1": u16 = 0x0414, 0x0100..=0xFFFF, "";
        0x9259 UNSEAL_KEY_STEP_2 "Unseal Key Step 2": u16 = 0x3672, 0x0100..=0xFFFF, "";
        0x925B FULL_ACCESS_KEY_STEP_1 "Full Access Key Step 1": u16 = 0xFFFF, 0x0100..=0xFFFF, "";
        0x925D FULL_ACCESS_KEY_STEP_2 "Full Access Key Step 2": u16 = 0xFFFF, 0x0100..=0xFFFF, "";
    }
}
