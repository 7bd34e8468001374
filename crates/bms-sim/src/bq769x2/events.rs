//! Things that a test makes happen to the chip.

use super::chip::{Chip, Start};
use super::{Board, Defect};
use crate::Voltage;

/// Resets, defects and short cuts.
impl Board {
    /// Wakes the chip if it is shut down, and advances the clock to 300 ms after the beginning of
    /// its start-up. By then it answers, has all its results and has decided on the FETs.
    pub fn boot(&self) {
        let wait = self.change(|chip| {
            chip.wake_from_shutdown();
            chip.time_until_started()
        });
        self.clock().advance_nanos(wait);
    }

    /// Gives LD a rising edge, which ends SHUTDOWN and, with DPSLP_PD, DEEPSLEEP. It takes no time.
    pub fn wake(&self) {
        self.change(Chip::see_load_edge);
    }

    /// Takes the power away and gives it back. The chip begins to start up, with its OTP settings.
    pub fn power_cycle(&self) {
        self.change(|chip| chip.start(Start::Wake));
    }

    /// The same reset, but by the chip's own watchdog, which sets WD.
    pub fn watchdog_reset(&self) {
        self.change(|chip| chip.start(Start::Watchdog));
    }

    /// Pulses RST_SHUT. The chip restarts, but keeps data memory, its security state and its FETs.
    pub fn partial_reset(&self) {
        self.change(Chip::reset_partly);
    }

    /// Shuts the chip down at once, as RST_SHUT does after a second.
    pub fn shut_down(&self) {
        self.change(Chip::shut_down);
    }

    /// Enters CONFIG_UPDATE, stores each run of bytes at its address, and leaves, all without the
    /// bus, time or any check. It is not counted in [`config_updates`](Self::config_updates).
    /// Unlike a real session it also loads the new Mfg Status Init. The FETs are off for the next
    /// 258 ms, and a chip that is shut down stays so.
    #[track_caller]
    pub fn configure(&self, settings: &[(u16, &[u8])]) {
        for (address, data) in settings {
            self.set_memory(*address, data);
        }
        self.change(Chip::apply_settings);
    }

    /// Changes data memory behind the chip's back, and nothing else.
    #[track_caller]
    pub fn set_memory(&self, address: u16, data: &[u8]) {
        let mut chip = self.chip();
        chip.memory.put_or_panic(address, data);
        chip.refresh();
    }

    /// Sets the accumulated charge to `integer` + `fraction` / 2³² userAh.
    pub fn set_accumulated_charge(&self, integer: i32, fraction: u32) {
        self.chip().core.counter.charge = i64::from(integer) << 32 | i64::from(fraction);
    }

    /// Makes the next measurement in SLEEP report this for cell 1, as happens rarely on some chips.
    pub fn misread_in_sleep(&self, voltage: Voltage) {
        self.chip().outside.errors.misreading = Some(voltage);
    }

    /// Adds a hardware fault.
    ///
    /// # Panics
    ///
    /// Also if it names an input without a cell.
    #[track_caller]
    pub fn inject(&self, defect: Defect) {
        let mut chip = self.chip();
        chip.circuit.inject(defect);
        chip.refresh();
    }

    /// Removes a hardware fault, if the board has it.
    pub fn repair(&self, defect: Defect) {
        self.change(|chip| chip.circuit.repair(|other| other == defect));
    }

    /// Removes every hardware fault.
    pub fn repair_all(&self) {
        self.change(|chip| chip.circuit.repair(|_| true));
    }
}
