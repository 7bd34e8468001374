//! All 76 settings. Those without a default are trimmed by the factory.

use super::Family;
use crate::registers::*;

bms_core::ti_settings! { Family;
    "Calibration" "Voltage" {
        0x9000 CELL_1_GAIN "Cell 1 Gain": u16, 0..=65535, "1/65536 mV per count";
        0x9002 STACK_GAIN "Stack Gain": u16, 0..=65535, "1/16384 mV per count";
        0x9004 CELL_2_GAIN_DELTA "Cell 2 Gain Delta": i8, -128..=127, "";
        0x9005 CELL_3_GAIN_DELTA "Cell 3 Gain Delta": i8, -128..=127, "";
        0x9071 CELL_4_AND_5_GAIN_DELTA "Cell 4 and 5 Gain Delta": i8, -128..=127, "", "On the BQ76905, of cell 4.";
        0x9072 CELL_6_AND_7_GAIN_DELTA "Cell 6 and 7 Gain Delta": i8, -128..=127, "", "On the BQ76905, of cell 5.";
    }
    "Calibration" "Current" {
        0x9006 CURR_GAIN "Curr Gain": u16, 0..=65535, "1/8192 userA per 24-bit count";
        0x9008 CURR_OFFSET "Curr Offset": i16, -32768..=32767, "24-bit counts";
        0x900A CC1_GAIN "CC1 Gain": u16, 0..=65535, "1/32 userA per 16-bit count";
        0x900C CC1_OFFSET "CC1 Offset": i16, -32768..=32767, "24-bit counts";
    }
    "Calibration" "Temperature" {
        0x900E TS_OFFSET "TS Offset": i16, -32768..=32767, "16-bit counts";
        0x9010 INT_TEMP_GAIN "Int Temp Gain": u16, 0..=65535, "1/65536 °C per count";
        0x9012 INT_TEMP_OFFSET "Int Temp Offset": i16, -32768..=32767, "16-bit counts";
    }
    "Settings" "Configuration" {
        0x9014 POWER_CONFIG "Power Config": PowerConfig = 0x01, 0x00..=0xFF, "";
        0x9015 REGOUT_CONFIG "REGOUT Config": Regout = 0x0E, 0x00..=0xFF !0xF0, "", "TI also gives 0x08 as its default.";
        0x9016 I2C_ADDRESS "I2C Address": u8 = 0x08, 0x00..=0x7F, "", "Seven bits. 0 is 0x08.";
        0x9017 I2C_CONFIG "I2C Config": I2cConfig = 0x3400, 0x0000..=0xFFFF !0xFC, "";
        0x9019 DA_CONFIG "DA Config": DaConfig = 0x0000, 0x0000..=0xFFFF !0xFE00, "";
        0x901B VCELL_MODE "Vcell Mode": u8 = 0x00, 0x00..=0x07, "", "The number of cells. 0 and 1 stand for all.";
        0x901C DEFAULT_ALARM_MASK "Default Alarm Mask": Alarms = 0xC200, 0x0000..=0xFFFF, "";
        0x901E FET_OPTIONS "FET Options": FetOptions = 0x18, 0x00..=0xFF, "";
        0x901F CHARGE_DETECTOR_TIME "Charge Detector Time": u8 = 1, 0..=255, "100 ms";
    }
    "Settings" "Cell Balancing" {
        0x9020 BALANCING_CONFIGURATION "Balancing Configuration": BalancingConfiguration = 0x02, 0x00..=0xFF !0xF0, "";
        0x9021 BALANCING_MIN_TEMP_THRESHOLD "Min Temp Threshold": u8 = 255, 0..=255, "256 TS counts";
        0x9022 BALANCING_MAX_TEMP_THRESHOLD "Max Temp Threshold": u8 = 0, 0..=255, "256 TS counts";
        0x9023 BALANCING_MAX_INTERNAL_TEMP "Max Internal Temp": i8 = 85, -128..=127, "°C";
    }
    "Settings" "Protection" {
        0x9024 ENABLED_PROTECTIONS_A "Enabled Protections A": SafetyA = 0xA1, 0x00..=0xFF, "";
        0x9025 ENABLED_PROTECTIONS_B "Enabled Protections B": EnabledB = 0x00, 0x00..=0xFF !0xC0, "";
        0x9026 DSG_FET_PROTECTIONS_A "DSG FET Protections A": DischargeMask = 0xFF, 0x00..=0xFF, "";
        0x9027 CHG_FET_PROTECTIONS_A "CHG FET Protections A": ChargeMask = 0xEF, 0x00..=0xFF !0x10, "";
        0x9028 BOTH_FET_PROTECTIONS_B "Both FET Protections B": BothMask = 0x06, 0x00..=0xFF !0xF8, "";
        0x9029 BODY_DIODE_THRESHOLD "Body Diode Threshold": i16 = 64, 0..=32767, "userA";
        0x902B OPEN_WIRE_NORMAL_CHECK_TIME "Cell Open Wire NORMAL Check Time": u8 = 0, 0..=255, "FULLSCANs";
        0x902C OPEN_WIRE_SLEEP_CHECK_TIME "Cell Open Wire SLEEP Check Time": OpenWireSleep = 0x10, 0x00..=0xFF !0x80, "";
        0x902D HOST_WATCHDOG_TIMEOUT "Host Watchdog Timeout": u8 = 0, 0..=255, "", "Up to 15, one less than the seconds; then 4 s a step from 20 s.";
    }
    "Protections" "Cell Voltage" {
        0x902E CUV_THRESHOLD "Cell Undervoltage Protection Threshold": i16 = 2500, 0..=5500, "mV";
        0x9030 CUV_DELAY "Cell Undervoltage Protection Delay": u8 = 10, 1..=255, "ADSCANs";
        0x9031 CUV_RECOVERY_HYSTERESIS "Cell Undervoltage Protection Recovery Hysteresis": u8 = 0x02, 0x00..=0x03, "";
        0x9032 COV_THRESHOLD "Cell Overvoltage Protection Threshold": i16 = 4200, 0..=5500, "mV";
        0x9034 COV_DELAY "Cell Overvoltage Protection Delay": u8 = 10, 1..=255, "ADSCANs";
        0x9035 COV_RECOVERY_HYSTERESIS "Cell Overvoltage Protection Recovery Hysteresis": u8 = 0x02, 0x00..=0x03, "";
    }
    "Protections" "Current" {
        0x9036 OCC_THRESHOLD "Overcurrent in Charge Protection Threshold": u8 = 2, 2..=62, "2 mV", "1 mV less than the steps.";
        0x9037 OCC_DELAY "Overcurrent in Charge Protection Delay": u8 = 58, 0..=255, "";
        0x9038 OCD1_THRESHOLD "Overcurrent in Discharge 1 Protection Threshold": u8 = 4, 2..=100, "2 mV";
        0x9039 OCD1_DELAY "Overcurrent in Discharge 1 Protection Delay": u8 = 6, 0..=255, "";
        0x903A OCD2_THRESHOLD "Overcurrent in Discharge 2 Protection Threshold": u8 = 3, 2..=100, "2 mV";
        0x903B OCD2_DELAY "Overcurrent in Discharge 2 Protection Delay": u8 = 19, 0..=255, "";
        0x903C SCD_THRESHOLD "Short Circuit in Discharge Protection Threshold": u8 = 0x00, 0x00..=0x0F, "";
        0x903D SCD_DELAY "Short Circuit in Discharge Protection Delay": u8 = 0x01, 0x00..=0x0A, "";
        0x903E LATCH_LIMIT "Latch Limit": u8 = 0x00, 0x00..=0x07, "";
        0x903F RECOVERY_TIME "Recovery Time": u8 = 5, 0..=255, "s", "0 leaves it to the host.";
    }
    "Protections" "Temperature" {
        0x9040 OTC_THRESHOLD "Overtemperature in Charge Protection Threshold": u8 = 55, 0..=255, "54 TS counts";
        0x9041 OTC_DELAY "Overtemperature in Charge Protection Delay": u8 = 15, 0..=255, "measurements";
        0x9042 OTC_RECOVERY "Overtemperature in Charge Protection Recovery": u8 = 63, 0..=255, "54 TS counts";
        0x9043 UTC_THRESHOLD "Undertemperature in Charge Protection Threshold": u8 = 147, 0..=255, "77 TS counts";
        0x9044 UTC_DELAY "Undertemperature in Charge Protection Delay": u8 = 15, 0..=255, "measurements";
        0x9045 UTC_RECOVERY "Undertemperature in Charge Protection Recovery": u8 = 134, 0..=255, "77 TS counts";
        0x9046 OTD_THRESHOLD "Overtemperature in Discharge Protection Threshold": u8 = 48, 0..=255, "54 TS counts";
        0x9047 OTD_DELAY "Overtemperature in Discharge Protection Delay": u8 = 15, 0..=255, "measurements";
        0x9048 OTD_RECOVERY "Overtemperature in Discharge Protection Recovery": u8 = 55, 0..=255, "54 TS counts";
        0x9049 UTD_THRESHOLD "Undertemperature in Discharge Protection Threshold": u8 = 147, 0..=255, "77 TS counts";
        0x904A UTD_DELAY "Undertemperature in Discharge Protection Delay": u8 = 15, 0..=255, "measurements";
        0x904B UTD_RECOVERY "Undertemperature in Discharge Protection Recovery": u8 = 134, 0..=255, "77 TS counts";
        0x904C OTINT_THRESHOLD "Internal Overtemperature Protection Threshold": u8 = 105, 25..=150, "°C";
        0x904D OTINT_DELAY "Internal Overtemperature Protection Delay": u8 = 15, 0..=255, "measurements";
        0x904E OTINT_RECOVERY "Internal Overtemperature Protection Recovery": u8 = 100, 0..=150, "°C", "From 25, or 0 for the host alone.";
    }
    "Power" "Sleep" {
        0x904F SLEEP_CURRENT "Sleep Current": i16 = 64, 0..=32767, "userA";
        0x9051 SLEEP_VOLTAGE_TIME "Voltage Time": u8 = 5, 0..=255, "s", "0 is 250 ms.";
        0x9052 WAKE_COMPARATOR_CURRENT "Wake Comparator Current": u8 = 1, 1..=10, "500 µV";
    }
    "Power" "Shutdown" {
        0x9053 SHUTDOWN_CELL_VOLTAGE "Shutdown Cell Voltage": i16 = 0, 0..=5500, "mV";
        0x9055 SHUTDOWN_STACK_VOLTAGE "Shutdown Stack Voltage": u16 = 0, 0..=65535, "mV";
        0x9057 SHUTDOWN_TEMPERATURE "Shutdown Temperature": u8 = 0, 0..=150, "°C";
        0x9058 AUTO_SHUTDOWN_TIME "Auto Shutdown Time": u8 = 0, 0..=255, "min";
    }
    "Security" "Settings" {
        0x9059 SECURITY_SETTINGS "Security Settings": SecuritySettings = 0x00, 0x00..=0x07, "";
        0x905A FULL_ACCESS_KEY_STEP_1 "Full Access Key Step 1": u16 = 0x0414, 0x0000..=0xFFFF, "";
        0x905C FULL_ACCESS_KEY_STEP_2 "Full Access Key Step 2": u16 = 0x3672, 0x0000..=0xFFFF, "";
    }
}
