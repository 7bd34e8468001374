//! Things that a test makes happen to the chip.

use super::chip::Chip;
use super::{Board, Defect, Mode};

/// Resets, defects and short cuts.
impl Board {
    /// Wakes the chip if it is shut down, and advances the clock to 10 ms after the beginning of
    /// its start-up. By then it answers, has its first results and has decided on the FETs.
    pub fn boot(&self) {
        if self.mode() == Mode::Shutdown {
            self.wake();
        }
        let wait = self.chip().time_until_started();
        self.clock().advance_nanos(wait);
    }

    /// Gives a wake pin a rising edge, which ends SHUTDOWN and DEEPSLEEP. It takes no time.
    pub fn wake(&self) {
        self.change(Chip::see_wake_edge);
    }

    /// Takes the power away and gives it back. The chip begins to start up, with its defaults.
    pub fn power_cycle(&self) {
        self.change(Chip::start);
    }

    /// Shuts the chip down at once.
    pub fn shut_down(&self) {
        self.change(Chip::shut_down);
    }

    /// Enters CONFIG_UPDATE, stores each run of bytes at its address, and leaves, all without the
    /// bus, time or any check. The start-up burst begins at once. It is not counted in
    /// [`config_updates`](Self::config_updates), and a chip that is shut down stays so.
    #[track_caller]
    pub fn configure(&self, settings: &[(u16, &[u8])]) {
        let mut chip = self.chip();
        for (address, data) in settings {
            chip.memory.put_or_panic(*address, data);
        }
        chip.apply_settings();
        chip.refresh();
    }

    /// Changes data memory behind the chip's back, and nothing else.
    #[track_caller]
    pub fn set_memory(&self, address: u16, data: &[u8]) {
        let mut chip = self.chip();
        chip.memory.put_or_panic(address, data);
        chip.refresh();
    }

    /// Sets what PASSQ returns: the low 48 bits of `charge` in 0.25 userA·s, and `time` in 250 ms.
    pub fn set_accumulated_charge(&self, charge: i64, time: u32) {
        self.chip().core.counter.set_passed(charge, time);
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
