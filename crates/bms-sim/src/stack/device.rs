//! What every `Device` does.

/// The common methods of a `Device` with the fields `chain` and `index`, and their imports.
///
/// Its `Chip` and `Defect` have to be in scope. It supplies `inputs` and `gpios`, the numbers of
/// those pins, and `check`, which panics at a defect that the part cannot have.
macro_rules! device_methods {
    () => {
        use alloc::{boxed::Box, vec::Vec};
        use core::{cell::Ref, fmt, time::Duration};

        use $crate::analog::{Rail, Source};
        use $crate::isospi::Node;
        use $crate::peripheral::{I2cPeripheral, SpiPeripheral};
        use $crate::stack::{Bleed, CoreState};
        use $crate::{Temperature, Voltage, cell::Cell, index, thermistor::Thermistor, tmux::Mux};

        /// The circuit around the chip.
        impl Device {
            /// The cell on an input.
            ///
            /// # Panics
            ///
            /// Also if the input is unused.
            #[track_caller]
            pub fn cell(&self, input: usize) -> Cell {
                let cell = self.chip().site.cell(self.input(input));
                let Some(cell) = cell else {
                    panic!("input {input} of device {} is unused", self.index)
                };
                cell
            }

            /// Connects a circuit, or a plain [`Voltage`], to a GPIO. It replaces what was there,
            /// which at first is a 10 kΩ pull-up to VREG.
            #[track_caller]
            pub fn connect_gpio(&self, gpio: usize, source: impl Source + 'static) {
                let gpio = self.gpio(gpio);
                self.change(|chip| chip.pins.sources[gpio] = Some(Box::new(source)));
            }

            /// Wires GPIOs to the address lines of a multiplexer, A0 first, and perhaps one to its
            /// EN. Use [`connect_gpio`](Self::connect_gpio) for its output.
            ///
            /// # Panics
            ///
            /// Also unless there is one GPIO for each address line.
            #[track_caller]
            pub fn drive_mux(&self, mux: &Mux, address: &[usize], enable: Option<usize>) {
                let lines = mux.address_lines();
                assert!(address.len() == lines, "this multiplexer has {lines} address lines");
                let mut pins = Vec::new();
                for &gpio in address {
                    pins.push(self.gpio(gpio));
                }
                let enable = match enable {
                    Some(gpio) => Some(self.gpio(gpio)),
                    None => None,
                };
                self.change(|chip| chip.pins.drive_mux(mux.clone(), pins, enable));
            }

            /// Adds a peripheral to the I2C bus on GPIO4 and GPIO5.
            pub fn attach_i2c(&self, peripheral: impl I2cPeripheral + 'static) {
                self.change(|chip| chip.master.i2c.attach(Box::new(peripheral)));
            }

            /// Makes this the peripheral on the SPI bus on GPIO3 to GPIO5.
            pub fn attach_spi(&self, peripheral: impl SpiPeripheral + 'static) {
                self.change(|chip| chip.master.spi.attach(Box::new(peripheral)));
            }

            /// Changes the balancing circuit.
            pub fn set_bleed(&self, bleed: Bleed) {
                self.change(|chip| chip.switches.set_bleed(&chip.site, bleed));
            }

            /// Places a sensor by the bleed resistors. Each one that is on warms it by `rise`, with
            /// a time constant of a minute.
            pub fn place_by_bleed_resistors(&self, sensor: &Thermistor, rise: Temperature) {
                self.change(|chip| chip.switches.set_heated(&chip.site, sensor.clone(), rise));
            }

            /// VREG, the analogue supply that VA measures: 5 V to begin with.
            pub fn vreg(&self) -> Rail {
                self.chip().pins.vreg.clone()
            }

            /// VREGD, the digital supply that VD measures: 3 V to begin with.
            pub fn vregd(&self) -> Rail {
                self.chip().vregd.clone()
            }

            /// VREF2, the second reference: 3 V to begin with.
            pub fn vref2(&self) -> Rail {
                self.chip().vref2.clone()
            }
        }

        /// Things that happen to the chip.
        impl Device {
            /// Sets the die temperature, 25 °C to begin with. Reaching 150 °C causes a thermal
            /// shutdown.
            pub fn set_die_temperature(&self, temperature: Temperature) {
                self.change(|chip| chip.set_die_temperature(temperature));
            }

            /// Sets the revision code in the status registers, 0 to begin with.
            ///
            /// # Panics
            ///
            /// If it is above 15.
            #[track_caller]
            pub fn set_revision(&self, revision: u8) {
                index::from_zero("revision code", revision.into(), 16);
                self.change(|chip| chip.revision = revision);
            }

            /// Takes the power away and gives it back. The chip is left in STANDBY with an idle
            /// port.
            pub fn power_cycle(&self) {
                self.change(Node::power_cycle);
            }

            /// Adds a hardware fault.
            #[track_caller]
            pub fn inject(&self, defect: Defect) {
                self.check(defect);
                self.repair(defect);
                self.change(|chip| chip.defects.push(defect));
            }

            /// Removes a hardware fault, if the chip has it.
            pub fn repair(&self, defect: Defect) {
                self.change(|chip| chip.defects.retain(|other| *other != defect));
            }

            /// Removes every hardware fault.
            pub fn repair_all(&self) {
                self.change(|chip| chip.defects.clear());
            }
        }

        /// The true state.
        impl Device {
            /// The state of the core.
            pub fn core_state(&self) -> CoreState {
                self.chip().core_state()
            }

            /// Whether the serial port would take a frame now.
            pub fn is_port_ready(&self) -> bool {
                let chip = self.chip();
                chip.port.is_ready(chip.site.now())
            }

            /// The discharge switches that conduct now; bit 0 is input 1. On the ADBMS1818 family,
            /// the short pauses of a conversion without DCP do not show here.
            pub fn discharging(&self) -> u32 {
                self.chip().switches.conducting
            }

            /// Whether discharge is muted.
            pub fn is_muted(&self) -> bool {
                self.chip().config.muted
            }

            /// The time left on the discharge timer, if it runs.
            pub fn timer_left(&self) -> Option<Duration> {
                self.chip().timer_left().map(Duration::from_nanos)
            }

            /// The GPIOs whose pull-down is on; bit 0 is GPIO1.
            pub fn pull_downs(&self) -> u16 {
                self.chip().pins.pulled
            }

            /// The voltage on a GPIO.
            #[track_caller]
            pub fn gpio_voltage(&self, gpio: usize) -> Voltage {
                self.chip().pins.voltage(self.gpio(gpio))
            }

            /// The die temperature.
            pub fn die_temperature(&self) -> Temperature {
                self.chip().die_temperature
            }

            /// How many commands it has accepted.
            pub fn commands(&self) -> u32 {
                self.chip().serial.commands
            }

            /// How many commands and data blocks it has rejected for their PEC.
            pub fn pec_errors(&self) -> u32 {
                self.chip().serial.pec_errors
            }
        }

        impl Device {
            fn chip(&self) -> Ref<'_, Chip> {
                let network = self.chain.stack.network.borrow();
                Ref::map(network, |network| &network.devices[self.index])
            }

            fn change(&self, action: impl FnOnce(&mut Chip)) {
                let chip = &mut self.chain.stack.network.borrow_mut().devices[self.index];
                action(chip);
                chip.refresh();
            }

            #[track_caller]
            fn input(&self, number: usize) -> usize {
                index::from_one("cell input", number, self.inputs())
            }

            #[track_caller]
            fn gpio(&self, number: usize) -> usize {
                index::from_one("GPIO", number, self.gpios())
            }
        }

        impl fmt::Debug for Device {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct("Device")
                    .field("index", &self.index)
                    .field("core_state", &self.core_state())
                    .finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use device_methods;
