use adbms1818::part::{self, Part, Polls, Since6811, Since6812};
use adbms1818::registers::{Comm, ConfigA, ConfigB, Pwm, StatusB};

use super::adbms1818_driver::Monitor;
use super::hal::{i2c::I2c, spi::SpiDevice};
use crate::opaque::{Opaque, any};

type Driver<P, const N: usize> = Monitor<P, Opaque, Opaque, N>;

/// One part of each kind of framing and polling, and the shortest and longest chain.
pub fn prove() {
    every_part::<part::Adbms1818, 32>();
    every_part::<part::Ltc6812, 3>();
    every_part::<part::Ltc6811Addressed, 16>();
    every_part::<part::Ltc6804, 1>();
    since_6811::<part::Ltc6811Addressed, 16>();
    since_6811::<part::Adbms1818, 32>();
    since_6812::<part::Adbms1818, 32>();
}

fn every_part<P: Part, const N: usize>() {
    methods! { Driver<P, N>:
        init(any()) init_each(|_| any()) set_config(any(), any()) set_adc_mode(any())
        set_gpios(any()) set_device_gpios(any(), any()) read_gpio_levels()
        measure_cells() measure_cells_in_place(any()) measure_flags() measure_gpios()
        measure_gpio(any()) measure_cells_and_gpios() measure_status() clear_thermal_shutdown()
        start_cells() read_cells() read_cells_in_place(any()) start_gpios() read_gpios()
        start_status() read_status()
        balance(any::<&[usize]>().iter().copied())
        balance_timed(any::<&[usize]>().iter().copied(), any()) stop_balancing() read_balancing()
        check_config() restore() keep_alive() wait(any()) probe() count_devices()
        diagnose(any()) check(any(), any())
        send(any()) write_register(any::<&[ConfigA]>()) write_register(any::<&[Comm]>())
    }
    prove! {
        | | Driver::<P, N>::new(Opaque, Opaque, any()).release();
        |driver: &mut Driver<P, N>| call!(driver.read_register::<ConfigA>());
        |driver: &mut Driver<P, N>| call!(driver.read_register::<StatusB>());
        |driver: &mut Driver<P, N>| driver.note_elapsed(any());
        |driver: &Driver<P, N>| (driver.chain(), driver.config(any()));
        |driver: &Driver<P, N>| (driver.needs_restore(), driver.thermal_shutdowns(), driver.link_stats());
        |driver: &mut Driver<P, N>| driver.i2c(any()).map(|i2c| {
            call!(if any() { i2c.repeatable() } else { i2c }.transaction(any(), any()))
        });
        |driver: &mut Driver<P, N>| driver.spi(any()).map(|mut spi| call!(spi.transaction(any())));
    }
    super::monitor_traits::<Driver<P, N>>();
}

fn since_6811<P: Since6811 + Polls, const N: usize>() {
    methods! { Driver<P, N>:
        is_done() measure_cells_and_sum() set_duties(any()) set_s_pins(any())
        write_register(any::<&[Pwm]>())
    }
}

fn since_6812<P: Since6812, const N: usize>() {
    methods!(Driver<P, N>: set_muted(any()) write_register(any::<&[ConfigB]>()));
}
