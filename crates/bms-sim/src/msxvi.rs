//! The battery of Midnight Sun's MSXVI solar car (University of Waterloo), ready to use.
//!
//! Two identical boards, each with one ADBMS1818 and 18 cells, sit behind an LTC6820. The wiring
//! follows the team's Rev 1 schematic:
//!
//! | Pin | Use |
//! |---|---|
//! | GPIO1, 2, 3 | A0, A1 and A2 of both TMUX1208 multiplexers |
//! | GPIO4 | the board's thermistors 0 to 7, through a follower and 100 Ω |
//! | GPIO5 | its thermistors 8 to 15, likewise |
//! | GPIO6 | a thermistor under the 22 Ω bleed resistors |
//! | GPIO7, 8 | not connected |
//! | GPIO9 | tied to DTEN, with a pull-up |
//!
//! Every thermistor is a Murata XH103 with a 10 kΩ pull-up to VREG.
//!
//! These figures are not measured, but chosen to be plausible and to catch careless drivers:
//!
//! | Quantity | Value |
//! |---|---|
//! | Cells | NMC, 40 Ah, 3 mΩ; 58.0 to 61.5 % full (3.781 to 3.823 V), all different |
//! | Cell thermistors | 24.00 to 31.75 °C, all different |
//! | Board thermistors | 27 and 28 °C, plus 2.5 °C for each cell that bleeds |
//! | VREG | 4.968 and 5.021 V |
//! | Wake-up from SLEEP, with the buck regulator | 900 µs |
//! | Multiplexer settling | 100 µs |
//! | Drop on a bleeding cell | 40 mV, settling in 500 µs |

use alloc::vec::Vec;
use core::time::Duration;

use crate::analog::{Divider, Follower};
use crate::cell::Cell;
use crate::isospi::Spi;
use crate::ltc681x::{Bleed, Chain, Defect, Dten, Variant};
use crate::thermistor::Thermistor;
use crate::tmux::Mux;
use crate::{Charge, Delay, Resistance, StateOfCharge, Temperature, Voltage, index};

const PULL_UP: Resistance = Resistance::from_ohms(10_000);
const ADDRESS_GPIOS: [usize; 3] = [1, 2, 3];

/// The two boards with their 36 cells and 34 thermistors. Clones share them.
#[derive(Clone, Debug)]
pub struct Msxvi {
    chain: Chain,
    thermistors: Vec<Thermistor>,
    board_thermistors: [Thermistor; 2],
    muxes: Vec<Mux>,
}

impl Msxvi {
    /// The battery at rest, with its monitors asleep and pull-ups on the address lines.
    pub fn new() -> Self {
        let bleed = Bleed::new(Resistance::from_ohms(22)).with_drop(Voltage::from_millivolts(40));
        let chain = Chain::builder(Variant::Adbms1818, 2)
            .ltc6820()
            .wake_time(Duration::from_micros(900))
            .dten(Dten::Gpio9)
            .bleed(bleed)
            .build();

        // Multiplying by a number coprime to the count shuffles the values without repeating any.
        for (cell, index) in chain.pack().cells().zip(0..) {
            cell.set_capacity(Charge::from_amp_hours(40));
            cell.set_resistance(Resistance::from_milliohms(3));
            let ppm = 580_000 + 1_000 * ((index * 23 + 17) % 36);
            cell.set_state_of_charge(StateOfCharge::from_ppm(ppm));
        }
        let sensor = |centicelsius| {
            let sensor = Thermistor::xh103();
            sensor.set_temperature(Temperature::from_centicelsius(centicelsius));
            sensor
        };
        let mut this = Self {
            chain,
            thermistors: (0..32)
                .map(|index| sensor(2_400 + 25 * ((index * 13 + 6) % 32)))
                .collect(),
            board_thermistors: [sensor(2_700), sensor(2_800)],
            muxes: Vec::new(),
        };
        this.wire_board(0, Voltage::from_millivolts(4_968));
        this.wire_board(1, Voltage::from_millivolts(5_021));
        this
    }

    /// The boards exactly as drawn, with no pull-ups on GPIO1 to GPIO3. The address lines never
    /// rise, so every address selects channel 0, and the three pins read back low.
    pub fn without_address_pull_ups() -> Self {
        let this = Self::new();
        for device in this.chain.devices() {
            ADDRESS_GPIOS.into_iter().for_each(|gpio| device.inject(Defect::OpenGpio { gpio }));
        }
        this
    }

    fn wire_board(&mut self, board: usize, supply: Voltage) {
        let device = self.chain.device(board);
        let vreg = device.vreg();
        vreg.set(supply);
        for (gpio, sensors) in [4, 5].into_iter().zip(self.thermistors[16 * board..].chunks(8)) {
            let mux = Mux::tmux1208(self.chain.clock());
            for (channel, sensor) in sensors.iter().enumerate() {
                mux.connect(channel, Divider::pull_up(&vreg, PULL_UP, sensor));
            }
            mux.set_settling_time(Duration::from_micros(100));
            device.drive_mux(&mux, &ADDRESS_GPIOS, None);
            mux.tie_enable_high();
            device.connect_gpio(gpio, Follower::new(mux.output(), Resistance::from_ohms(100)));
            self.muxes.push(mux);
        }
        let sensor = &self.board_thermistors[board];
        device.connect_gpio(6, Divider::pull_up(&vreg, PULL_UP, sensor));
        device.place_by_bleed_resistors(sensor, Temperature::from_centicelsius(250));
        for gpio in [7, 8] {
            device.connect_gpio(gpio, Follower::new(Voltage::ZERO, Resistance::MAX));
        }
    }

    /// The monitors, and through them the clock, the link and the pack.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The host's `SpiDevice`.
    pub fn spi(&self) -> Spi {
        self.chain.spi()
    }

    /// A delay provider on the battery's clock.
    pub fn delay(&self) -> Delay {
        self.chain.delay()
    }

    /// One of the 36 cells, from 0 at the bottom.
    ///
    /// # Panics
    ///
    /// If there is no such cell.
    #[track_caller]
    pub fn cell(&self, index: usize) -> Cell {
        self.chain.cell(index)
    }

    /// One of the 32 cell thermistors. Board 0 has 0 to 15.
    ///
    /// # Panics
    ///
    /// If there is no such thermistor.
    #[track_caller]
    pub fn thermistor(&self, index: usize) -> &Thermistor {
        &self.thermistors[index::from_zero("thermistor", index, self.thermistors.len())]
    }

    /// The thermistor under the bleed resistors of board 0 or 1.
    ///
    /// # Panics
    ///
    /// If there is no such board.
    #[track_caller]
    pub fn board_thermistor(&self, board: usize) -> &Thermistor {
        &self.board_thermistors[index::from_zero("board", board, 2)]
    }

    /// One of the four multiplexers. Number k has thermistors 8k to 8k + 7.
    ///
    /// # Panics
    ///
    /// If there is no such multiplexer.
    #[track_caller]
    pub fn mux(&self, index: usize) -> &Mux {
        &self.muxes[index::from_zero("multiplexer", index, self.muxes.len())]
    }
}

impl Default for Msxvi {
    fn default() -> Self {
        Self::new()
    }
}
