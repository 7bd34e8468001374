//! What the descriptions of all stack monitors' boards have in common.

/// Declares the methods of a `Chain<N>` on its fields, whose names it knows. The types that it uses
/// must be in scope.
#[doc(hidden)]
#[macro_export]
macro_rules! chain_methods {
    ($cells:expr, $wake_us:expr) => {
        /// Sets how many devices are present.
        pub const fn with_devices(mut self, count: usize) -> Result<Self, OutOfRange<usize>> {
            if count == 0 || count > N {
                return Err(OutOfRange::new("the number of devices", count, 1, N));
            }
            let mut device = 0;
            while device < N {
                if device >= count {
                    self.inputs[device] = InputMask::NONE;
                } else if device >= self.count as usize {
                    self.inputs[device] = InputMask::from_bits((1 << $cells) - 1);
                }
                device += 1;
            }
            self.count = count as u8;
            Ok(self)
        }

        /// Sets which inputs of `device` carry a cell. The others are neither read nor bled.
        pub const fn with_inputs(
            mut self,
            device: usize,
            inputs: InputMask,
        ) -> Result<Self, OutOfRange<usize>> {
            if device >= self.device_count() {
                return Err(OutOfRange::new(
                    "the device index",
                    device,
                    0,
                    self.device_count() - 1,
                ));
            }
            let highest = match inputs.highest() {
                Some(input) => input as usize,
                None => 0,
            };
            if highest == 0 || highest > $cells as usize {
                return Err(OutOfRange::new(
                    "the highest wired input",
                    highest,
                    1,
                    $cells as usize,
                ));
            }
            self.inputs[device] = inputs;
            Ok(self)
        }

        /// Sets how often a failed read, write or conversion is repeated. The default is 3.
        #[must_use]
        pub const fn with_retries(self, retries: u8) -> Self {
            Self { retries, ..self }
        }

        /// Sets how long one device takes to come out of sleep, up to 1 s / (`N` + 1): waking does not
        /// feed the watchdog of a device that is awake.
        ///
        /// The default is the datasheet's, for an NPN regulator. A buck regulator needs more.
        pub const fn with_wake_time(self, time: Duration) -> Result<Self, OutOfRange<Duration>> {
            let max = Duration::from_micros(1_000_000 / (N as u64 + 1));
            if time.as_nanos() > max.as_nanos() {
                return Err(OutOfRange::new("the wake time", time, Duration::ZERO, max));
            }
            let rounds = time.subsec_nanos().div_ceil($wake_us * 1_000) as u16;
            Ok(Self { wake_rounds: if rounds == 0 { 1 } else { rounds }, ..self })
        }

        /// Sets how long a cell input takes to settle after its bleed is switched, up to 1 s. The
        /// default is 1 ms.
        pub const fn with_bleed_settling(
            self,
            time: Duration,
        ) -> Result<Self, OutOfRange<Duration>> {
            match wait_us("the bleed settling time", time) {
                Ok(bleed_settling_us) => Ok(Self { bleed_settling_us, ..self }),
                Err(error) => Err(error),
            }
        }

        /// Makes the driver keep chip select's set-up and hold times, with `Operation::DelayNs`.
        ///
        /// Use it on a fast microcontroller, unless the SPI device keeps those times itself. It is off
        /// by default because a device made with `new_no_delay` panics on such an operation.
        #[must_use]
        pub const fn with_delays_inside(self, delays_inside: bool) -> Self {
            Self { delays_inside, ..self }
        }

        /// How many devices are present.
        pub const fn device_count(&self) -> usize {
            // Never above N; saying so removes bounds checks.
            if (self.count as usize) < N { self.count as usize } else { N }
        }

        /// How many cells are wired.
        pub fn cell_count(&self) -> usize {
            self.inputs.iter().map(|inputs| inputs.count()).sum()
        }

        /// The inputs of `device` that carry a cell.
        pub fn inputs(&self, device: usize) -> InputMask {
            self.inputs.get(device).copied().unwrap_or_default()
        }

        /// The device and the input, counted from 1, of the cell with index `cell`.
        pub fn locate(&self, cell: usize) -> Option<(usize, u8)> {
            $crate::isospi::wired(&self.inputs).nth(cell)
        }

        /// For each device, the inputs of `cells`. Bit 0 is input 1.
        pub(crate) fn inputs_of(
            &self,
            cells: impl IntoIterator<Item = usize>,
        ) -> Result<[u32; N], $crate::string::CountError> {
            let (mut inputs, count) = ([0; N], self.cell_count());
            for cell in cells {
                let missing = $crate::string::CountError::NoSuchCell { cell, count };
                let (device, input) = self.locate(cell).ok_or(missing)?;
                *inputs.get_mut(device).ok_or(missing)? |= 1 << (input.wrapping_sub(1) % 32);
            }
            Ok(inputs)
        }

        pub(crate) fn thermistor_count(&self) -> usize {
            self.thermistors.map_or(0, |(gpios, ..)| gpios.iter().count() * self.device_count())
        }

        pub(crate) const fn devices(&self) -> DeviceSet {
            DeviceSet(u32::MAX >> ((32 - self.device_count()) % 32))
        }
    };
}
