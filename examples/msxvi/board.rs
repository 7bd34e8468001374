//! How the two boards are wired.
//!
//! GPIO1 to 3 address both multiplexers of a board, GPIO4 and 5 read their outputs, GPIO6 reads
//! the sensor under the bleed resistors, and GPIO9 is tied to DTEN.

use std::time::Duration;

use adbms1818::bms_core::thermistor::{Divider, MURATA_XH103, Table};
use adbms1818::bms_core::{Invalid, Resistance};
use adbms1818::{Adbms1818, Cells, Chain, Config, DischargeTimer, Gpio, PerDevice, PinState};
use adbms1818::{Reading, Status, Temperature, Voltage, const_ok, part};
use bms_workspace::Outcome;
use embedded_hal::{delay::DelayNs, spi::SpiDevice};
use ltc6820::{Link, Ltc6820, OnDevice};
use tmux1208::{AddressLines, Channel, Tmux1208};

pub const UNDERVOLTAGE: Voltage = Voltage::from_millivolts(2_500);
pub const OVERVOLTAGE: Voltage = Voltage::from_millivolts(4_200);

const ADDRESS: [Gpio<part::Adbms1818>; 3] = [Gpio::G1, Gpio::G2, Gpio::G3];
const DTEN: Gpio<part::Adbms1818> = Gpio::G9;

/// Every sensor has 10 kΩ up to the 5 V rail.
static NTC: Table = const_ok!(Table::new(
    &MURATA_XH103,
    const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)))
));

type Monitor<S, D> = Adbms1818<Ltc6820<OnDevice<S>, D>, D, 2>;

pub struct Scan {
    pub cells: Cells<2>,
    pub status: PerDevice<Status<part::Adbms1818>, 2>,
    pub thermistors: [[Reading<Temperature>; 16]; 2],
    pub boards: [Reading<Temperature>; 2],
}

/// The monitors' GPIOs as the multiplexers' address lines.
struct Lines<S: SpiDevice, D: DelayNs>(Monitor<S, D>);

impl<S: SpiDevice<Error: 'static>, D: DelayNs> AddressLines<3> for Lines<S, D> {
    type Error = Box<dyn std::error::Error>;

    fn set_levels(&mut self, levels: [bool; 3]) -> Outcome {
        self.0.set_gpios(&[0, 1, 2].map(|line| (ADDRESS[line], levels[line].into())))?;
        // The pins are open drain. One without a pull-up would select the wrong sensor unnoticed.
        for (board, high) in self.0.read_gpio_levels()?.iter().enumerate() {
            let high = (*high)?;
            if ADDRESS.map(|pin| high.contains(pin)) != levels {
                return Err(format!("board {} needs pull-ups on GPIO1 to GPIO3", board + 1).into());
            }
        }
        Ok(())
    }
}

pub struct Board<S: SpiDevice, D: DelayNs>(Tmux1208<Lines<S, D>, D>);

impl<S: SpiDevice<Error: 'static>, D: DelayNs + Clone> Board<S, D> {
    pub fn start(spi: S, delay: D) -> Outcome<Self> {
        let bridge = Ltc6820::wrap(spi, delay.clone(), Link::monitors(2));
        // The buck regulators start more slowly than the datasheet's NPN.
        let chain = Chain::new().with_wake_time(Duration::from_millis(2))?;
        let mut monitor = Monitor::new(bridge, delay.clone(), chain);
        monitor.init(
            Config::new().with_limits(UNDERVOLTAGE, OVERVOLTAGE)?.with_pulled_down(&[DTEN]),
        )?;
        Ok(Self(Tmux1208::new(Lines(monitor), delay, Duration::from_micros(100))))
    }

    pub fn monitor(&mut self) -> &mut Monitor<S, D> {
        &mut self.0.lines().0
    }

    pub fn scan(&mut self) -> Outcome<Scan> {
        let cells = self.monitor().measure_cells()?;
        let status = self.monitor().measure_status()?;
        let mut thermistors = [[Err(Invalid::default()); 16]; 2];
        for channel in Channel::ALL {
            self.0.select(channel).map_err(|error| match error {
                tmux1208::Error::Address(cause) => cause,
                other => other.to_string().into(),
            })?;
            let gpios = self.monitor().measure_gpios()?;
            for (board, sensors) in thermistors.iter_mut().enumerate() {
                for (first, pin) in [(0, Gpio::G4), (8, Gpio::G5)] {
                    let rail = status[board].analog_supply();
                    sensors[first + channel.index()] =
                        rail.and_then(|rail| gpios[board].temperature(pin, &NTC, rail));
                }
            }
        }
        Ok(Scan { cells, status, thermistors, boards: self.board_temperatures()? })
    }

    pub fn board_temperatures(&mut self) -> Outcome<[Reading<Temperature>; 2]> {
        let (status, gpios) = (self.monitor().measure_status()?, self.monitor().measure_gpios()?);
        Ok([0, 1]
            .map(|board| gpios[board].temperature(Gpio::G6, &NTC, status[board].analog_supply()?)))
    }

    pub fn start_balancing(
        &mut self,
        cells: &[usize],
        timer: DischargeTimer<part::Adbms1818>,
    ) -> Outcome {
        self.monitor().set_gpios(&[(DTEN, PinState::High)])?;
        Ok(self.monitor().balance_timed(cells.iter().copied(), timer)?)
    }

    pub fn stop_balancing(&mut self) -> Outcome {
        self.monitor().stop_balancing()?;
        Ok(self.monitor().set_gpios(&[(DTEN, PinState::Low)])?)
    }
}
