//! The description of a board before it is built.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::RangeInclusive;
use core::time::Duration;

use super::chip::{Chip, Echoes, Options, Otp, SpiPort};
use super::{Board, FetEnable, Interface, Part, Pin, settings};
use crate::clock::{MICROSECOND, nanos};
use crate::i2c::Bus;
use crate::thermistor::Thermistor;
use crate::ti::{Circuit, Context, Port, SenseTest, Wiring, set_bits, usual_sensor};
use crate::{Clock, Resistance, Voltage, index};

/// Describes a [`Board`]; start with [`Board::builder`].
///
/// ```
/// use bms_sim::bq769x2::{Board, Interface, Part};
///
/// let board = Board::builder(Part::Bq76952).interface(Interface::SpiCrc).cells(4).build();
/// assert_eq!(board.inputs(), 0x8007);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    options: Options,
    wiring: Wiring,
    bus: Option<Bus>,
    thermistors: [Option<Thermistor>; 9],
    /// REG12 Config as the order code has it.
    regulators: u8,
    otp: Vec<(u16, Vec<u8>)>,
}

/// The circuit.
impl Builder {
    pub(super) fn new(part: Part) -> Self {
        let options = Options {
            part,
            interface: Interface::I2c,
            device_number: part.device_number(),
            hardware_version: 0,
            rom_signatures: [0; 2],
            stretch: 50 * MICROSECOND,
            repeats: false,
            checksum_advances: false,
            long_replies: false,
            echoes: Echoes::default(),
            fet_enable: FetEnable::default(),
            cc2_busy: 250 * MICROSECOND,
            subcommand_busy: 200 * MICROSECOND,
            drops_busy_frames: false,
        };
        let wiring = Wiring {
            inputs: part.inputs(),
            shunt: Resistance::from_milliohms(1),
            bleed: Resistance::from_ohms(65),
            fets: true,
            test: SenseTest::default(),
        };
        let thermistors = Default::default();
        Self { options, wiring, bus: None, thermistors, regulators: 0, otp: Vec::new() }
    }

    /// Runs on an existing clock, with an I2C bus of its own. This replaces [`bus`](Self::bus).
    pub fn clock(self, clock: &Clock) -> Self {
        self.bus(&Bus::new(clock))
    }

    /// Joins an existing I2C bus, and runs on its clock.
    pub fn bus(self, bus: &Bus) -> Self {
        Self { bus: Some(bus.clone()), ..self }
    }

    /// Wires the top cell to the top input and the others to the lowest ones. By default every
    /// input has a cell.
    ///
    /// # Panics
    ///
    /// If the count is not in [`Part::cells`].
    #[track_caller]
    pub fn cells(self, cells: usize) -> Self {
        let part = self.options.part;
        index::check_cells(part, cells, part.cells());
        let lower = set_bits(part.inputs()).take(cells - 1);
        self.inputs(lower.fold(1 << part.top(), |inputs, input| inputs | 1 << input))
    }

    /// Wires a cell to each of these inputs and shorts the others. Bit 0 is input 1.
    ///
    /// # Panics
    ///
    /// If one is not in [`Part::inputs`], or if input 1, input 2 or the top one is left out.
    #[track_caller]
    pub fn inputs(mut self, inputs: u16) -> Self {
        let part = self.options.part;
        let needed = 0b11 | 1 << part.top();
        assert!(
            inputs & !part.inputs() == 0 && inputs & needed == needed,
            "{part:?} has the inputs {:#06X}, and needs cells on {needed:#06X}",
            part.inputs()
        );
        self.wiring.inputs = inputs;
        self
    }

    /// Sets the shunt, 1 mΩ by default.
    pub fn shunt(mut self, shunt: Resistance) -> Self {
        self.wiring.shunt = shunt;
        self
    }

    /// Puts a sensor on a pin. By default each has 10 kΩ with a B value of 3435 K.
    pub fn thermistor(mut self, pin: Pin, sensor: &Thermistor) -> Self {
        self.thermistors[pin as usize] = Some(sensor.clone());
        self
    }

    /// Sets the whole resistance across a cell while its switch is closed, 65 Ω by default.
    pub fn bleed_resistance(mut self, resistance: Resistance) -> Self {
        self.wiring.bleed = resistance;
        self
    }

    /// Sets the high level of each [`SensePin`](super::SensePin), its resistor, and the filter
    /// resistor that this divides with. The defaults are 3.3 V, 100 kΩ and 100 Ω.
    pub fn sense_test(mut self, supply: Voltage, resistor: Resistance, filter: Resistance) -> Self {
        self.wiring.test = SenseTest { supply, resistor, filter };
        self
    }

    /// Leaves out the FETs: the current flows whatever the gates do.
    pub fn without_fets(mut self) -> Self {
        self.wiring.fets = false;
        self
    }

    /// Builds the board, whose chip begins to start up; see [`Board::boot`].
    ///
    /// # Panics
    ///
    /// If [`otp`](Self::otp) was given a byte outside the part's settings.
    #[track_caller]
    pub fn build(self) -> Board {
        let mut factory = self.options.blank_memory();
        factory.set(settings::REG12_CONFIG, self.regulators.into());
        factory.set(settings::REG0_CONFIG, (self.regulators & 1).into());
        let mut programmed = factory.clone();
        for (address, data) in &self.otp {
            programmed.put_or_panic(*address, data);
        }
        let otp = Otp::new(factory, &programmed);

        let bus = self.bus.unwrap_or_else(|| Bus::new(&Clock::new()));
        let (context, circuit) = (Context::new(&bus), Circuit::new(bus.clock(), self.wiring));
        let pack = circuit.pack.clone();
        let sensors = self.thermistors.map(|sensor| sensor.unwrap_or_else(usual_sensor));
        let chip = Chip::new(self.options, context.clone(), circuit, sensors, otp);
        let chip = Rc::new(RefCell::new(chip));
        bus.clock().attach(chip.clone());
        bus.attach(Port::new(chip.clone(), context));
        let link = SpiPort::link(&bus, chip.clone());
        Board { bus, link, pack, chip }
    }
}

/// What varies from chip to chip, or is not documented.
impl Builder {
    /// Sets the interface that Comm Type 0 stands for, I2C without CRC by default.
    pub fn interface(mut self, interface: Interface) -> Self {
        self.options.interface = interface;
        self
    }

    /// Sets the interface and REG1 from the end of an order code, such as 2 for a BQ7695202.
    ///
    /// | Suffix | 0 (none) | 1 | 2 | 3 | 4 |
    /// |---|---|---|---|---|---|
    /// | Interface | I2C | SPI with CRC | I2C with CRC | SPI with CRC | SPI with CRC |
    /// | REG1 | off | off | 3.3 V | 5 V | 3.3 V |
    ///
    /// # Panics
    ///
    /// If it is above 4.
    #[track_caller]
    pub fn suffix(self, suffix: u8) -> Self {
        let (interface, regulators) = match suffix {
            0 => (Interface::I2c, 0x00),
            1 => (Interface::SpiCrc, 0x00),
            2 => (Interface::I2cCrc, 0x0D),
            3 => (Interface::SpiCrc, 0x0F),
            4 => (Interface::SpiCrc, 0x0D),
            _ => panic!("there is no suffix {suffix}: the range is 0..=4"),
        };
        Self { regulators, ..self.interface(interface) }
    }

    /// Has these bytes of data memory in OTP already. All calls together use one signature.
    pub fn otp(mut self, address: u16, data: &[u8]) -> Self {
        self.otp.push((address, data.to_vec()));
        self
    }

    /// Sets DEVICE_NUMBER. The default is 0x7694 on a BQ76942, 0x7695 on a BQ76952, and 0 on the
    /// parts whose number is not published.
    pub fn device_number(mut self, number: u16) -> Self {
        self.options.device_number = number;
        self
    }

    /// Sets HW_VERSION, 0 by default.
    pub fn hardware_version(mut self, version: u16) -> Self {
        self.options.hardware_version = version;
        self
    }

    /// Sets IROM_SIG and DROM_SIG, both 0 by default.
    pub fn rom_signatures(mut self, instructions: u16, data: u16) -> Self {
        self.options.rom_signatures = [instructions, data];
        self
    }

    /// Sets how long the chip holds the I2C clock at the start of a read, 50 µs by default.
    pub fn read_stretch(mut self, time: Duration) -> Self {
        self.options.stretch = nanos(time);
        self
    }

    /// Every write to 0x3F runs the subcommand, and not only the first after a write to 0x3E.
    pub fn repeating_subcommands(mut self) -> Self {
        self.options.repeats = true;
        self
    }

    /// Sets how long the chip is too busy for SPI frames after each CC2 update and after each
    /// subcommand's write to 0x3F. The defaults are 250 µs and 200 µs, and zero turns one off.
    ///
    /// CC2 is updated every 3 ms in NORMAL mode, or every 1.5 ms with FASTADC. A chip that is busy
    /// for longer than that never answers while it measures.
    pub fn spi_busy_times(mut self, cc2: Duration, subcommand: Duration) -> Self {
        self.options.cc2_busy = nanos(cc2);
        self.options.subcommand_busy = nanos(subcommand);
        self
    }

    /// Drops an SPI frame that is answered "busy", so that the frame before it completes and is
    /// answered next. By default the new frame takes the place of the one that waits.
    pub fn dropping_busy_frames(mut self) -> Self {
        self.options.drops_busy_frames = true;
        self
    }

    /// Chooses what CONFIG_UPDATE does to FET_EN. The default is [`FetEnable::Kept`].
    pub fn fet_enable(mut self, behaviour: FetEnable) -> Self {
        self.options.fet_enable = behaviour;
        self
    }

    /// Answers every `n`th SPI read of these registers with its own echo: the host's filler byte
    /// comes back as the data, with a good CRC. `0..=0x7F` is any register, and an `n` of 0 echoes
    /// none. This replaces [`echoing_random_reads`](Self::echoing_random_reads).
    pub fn echoing_reads(mut self, registers: RangeInclusive<u8>, n: u32) -> Self {
        self.options.echoes = Echoes::new(registers, None, n);
        self
    }

    /// Answers one SPI read of these registers in `one_in`, at random, with its own echo. This
    /// replaces [`echoing_reads`](Self::echoing_reads).
    pub fn echoing_random_reads(
        mut self,
        registers: RangeInclusive<u8>,
        seed: u64,
        one_in: u32,
    ) -> Self {
        self.options.echoes = Echoes::new(registers, Some(seed), one_in);
        self
    }

    /// Makes FW_VERSION answer 11 bytes instead of 6, and READ_CAL1 14 instead of 12.
    pub fn long_replies(mut self) -> Self {
        self.options.long_replies = true;
        self
    }

    /// Makes any read of 0x60 move the transfer buffer on to the next 32 bytes of data memory. By
    /// default that takes 0x60 and 0x61 in one I2C transfer.
    pub fn advancing_on_checksum_read(mut self) -> Self {
        self.options.checksum_advances = true;
        self
    }
}
