//! Someone else's driver, the unmodified ltc681x crate, on our simulated chain of three.
//!
//! That crate neither wakes the chain nor waits, so the tests do both.

use std::time::Duration;

use bms_sim::isospi::Spi;
use bms_sim::ltc681x::{Chain, Defect, Dten, Group, Variant};
use bms_sim::{Temperature, Voltage};
use embedded_hal::spi::SpiDevice;
use ltc681x::config::{Cell, Configuration, DischargeTimeout, GPIO};
use ltc681x::ltc6813::{CellSelection, Channel, GPIOSelection, LTC6813};
use ltc681x::monitor::{
    ADCMode, ChannelIndex, CommandTime, Error, LTC681X, LTC681XClient, NoPolling, PollClient,
    StatusGroup,
};
use ltc681x::{ltc6811, ltc6812};

const DEVICES: usize = 3;

type Peer = LTC681X<Spi, NoPolling, LTC6813, DEVICES>;

/// In steps of 100 µV, for a cell counted from the bottom of the pack.
fn cell_code(cell: usize) -> u16 {
    31_000 + 173 * cell as u16
}

fn gpio_code(device: usize, gpio_index: usize) -> u16 {
    (5_000 + 10_000 * device + 701 * gpio_index) as u16
}

fn voltage(code: u16) -> Voltage {
    Voltage::from_microvolts(100 * i32::from(code))
}

fn chain(variant: Variant) -> Chain {
    let chain = Chain::builder(variant, DEVICES).ltc6820().dten(Dten::High).build();
    for (index, cell) in chain.pack().cells().enumerate() {
        cell.set_voltage(voltage(cell_code(index)));
    }
    wake(&chain);
    chain
}

fn wake(chain: &Chain) {
    for _ in 0..=DEVICES {
        chain.spi().write(&[0xFF]).unwrap();
        chain.clock().advance(Duration::from_micros(400));
    }
}

/// Waits for the reference and for the peer's own idea of the conversion time, plus a tenth.
fn wait(chain: &Chain, time: CommandTime) {
    chain.clock().advance(Duration::from_micros(4_400 + u64::from(time.regular) * 11 / 10));
    wake(chain);
}

macro_rules! reads_every_cell {
    ($name:ident, $variant:expr, $new:ident, $all:expr) => {
        #[test]
        fn $name() {
            let chain = chain($variant);
            let mut peer = LTC681X::<_, _, _, DEVICES>::$new(chain.spi());
            wait(&chain, peer.start_conv_cells(ADCMode::Normal, $all, false).unwrap());
            let devices = peer.read_voltages($all).unwrap();
            assert_eq!(devices.len(), DEVICES);
            for (device, readings) in devices.iter().enumerate() {
                assert_eq!(readings.len(), $variant.inputs());
                for reading in readings {
                    let cell = device * readings.len() + reading.channel.to_cell_index().unwrap();
                    assert_eq!(reading.voltage, cell_code(cell), "cell {cell}");
                }
            }
            assert_eq!(chain.violations(), []);
        }
    };
}

reads_every_cell!(cells_of_the_adbms1818, Variant::Adbms1818, ltc6813, CellSelection::All);
reads_every_cell!(cells_of_the_ltc6813, Variant::Ltc6813, ltc6813, CellSelection::All);
reads_every_cell!(cells_of_the_ltc6812, Variant::Ltc6812, ltc6812, ltc6812::CellSelection::All);
reads_every_cell!(cells_of_the_ltc6811, Variant::Ltc6811_1, ltc6811, ltc6811::CellSelection::All);

#[test]
fn gpios_and_the_reference() {
    let chain = chain(Variant::Ltc6813);
    for (index, device) in chain.devices().enumerate() {
        (0..9).for_each(|gpio| device.connect_gpio(gpio + 1, voltage(gpio_code(index, gpio))));
        device.vref2().set(voltage(29_990 + index as u16));
    }
    let mut peer = Peer::ltc6813(chain.spi());
    wait(&chain, peer.start_conv_gpio(ADCMode::Normal, GPIOSelection::All).unwrap());
    let devices = peer.read_voltages(GPIOSelection::All).unwrap();
    assert_eq!(devices.iter().map(|readings| readings.len()).collect::<Vec<_>>(), [10; DEVICES]);
    for (device, readings) in devices.iter().enumerate() {
        for reading in readings {
            let expected = match reading.channel {
                Channel::SecondReference => 29_990 + device as u16,
                gpio => gpio_code(device, gpio.to_gpio_index().unwrap()),
            };
            assert_eq!(reading.voltage, expected, "{:?} of device {device}", reading.channel);
        }
    }
}

#[test]
fn status() {
    let chain = chain(Variant::Ltc6813);
    for (device, k) in chain.devices().zip(0..) {
        device.set_die_temperature(Temperature::from_celsius(40 * k - 10));
        device.vreg().set(Voltage::from_millivolts(4_900 + 50 * k));
        device.vregd().set(Voltage::from_millivolts(3_000 + 100 * k));
    }
    let mut peer = Peer::ltc6813(chain.spi());
    wait(&chain, peer.measure_internal_parameters(ADCMode::Normal, StatusGroup::All).unwrap());
    let devices = peer.read_internal_device_parameters().unwrap();
    assert_eq!(devices.len(), DEVICES);
    for (k, status) in devices.iter().enumerate() {
        let sum: u32 = (18 * k..18 * k + 18).map(|cell| 100 * u32::from(cell_code(cell))).sum();
        assert!(status.total_voltage.abs_diff(sum) <= 1_500);
        assert_eq!(status.temperature, 40 * k as i32 - 10);
        assert_eq!(status.analog_power, 4_900_000 + 50_000 * k as u32);
        assert_eq!(status.digital_power, 3_000_000 + 100_000 * k as u32);
    }
}

#[test]
fn overlap() {
    let chain = chain(Variant::Ltc6813);
    chain.device(1).inject(Defect::AdcOffset { adc: 3, offset: voltage(40) });
    let mut peer = Peer::ltc6813(chain.spi());
    peer.start_overlap_measurement(ADCMode::Normal, false).unwrap();
    wait(&chain, CommandTime::new(791, 1_024));
    let [seventh, thirteenth] = [18 + 6, 18 + 12].map(cell_code);
    let results = peer.read_overlap_result().unwrap();
    assert_eq!(results[1], [seventh, seventh, thirteenth + 40, thirteenth]);
}

/// The peer sends its array in order, so its first entry reaches the *last* device, although its
/// reads put the nearest device first.
#[test]
fn configuration() {
    let chain = chain(Variant::Ltc6813);
    let mut configs: [Configuration; DEVICES] = Default::default();
    configs[0].discharge_cell(Cell::Cell18);
    configs[0].enable_gpio_pull_down(GPIO::GPIO7);
    configs[1].enable_reference_power();
    configs[1].set_uv_comp_voltage(3_000_000).unwrap();
    configs[1].set_ov_comp_voltage(4_300_000).unwrap();
    configs[2].discharge_cell(Cell::Cell2);
    configs[2].set_discharge_timeout(DischargeTimeout::TwoMinutes);
    Peer::ltc6813(chain.spi()).write_configuration(configs).unwrap();

    assert_eq!(chain.bleeding_cells(), [1, 53]);
    assert_eq!(chain.device(2).pull_downs(), 1 << 6);
    assert_eq!(chain.device(1).register(Group::ConfigA), [0xFE, 0x52, 0xF7, 0xA7, 0, 0]);
    assert_eq!(chain.device(0).timer_left().unwrap().as_secs(), 119);
    assert_eq!(chain.violations(), []);
}

#[test]
fn polling_with_chip_select_held_low() {
    let chain = chain(Variant::Ltc6813);
    let (bus, select) = chain.raw_bus();
    let mut peer = LTC681X::<_, _, LTC6813, DEVICES>::enable_sdo_polling(bus, select);
    peer.start_conv_cells(ADCMode::Fast, CellSelection::All, false).unwrap();
    assert!(!peer.adc_ready().unwrap());
    assert!((0..1_000).any(|_| peer.adc_ready().unwrap()));
    assert_eq!(peer.read_voltages(CellSelection::Group1).unwrap()[2][0].voltage, cell_code(36));
}

#[test]
fn an_idle_chain_is_a_checksum_error() {
    let chain = chain(Variant::Ltc6813);
    chain.clock().advance(Duration::from_millis(10));
    let result = Peer::ltc6813(chain.spi()).read_voltages(CellSelection::All);
    assert!(matches!(result, Err(Error::ChecksumMismatch)));
}
