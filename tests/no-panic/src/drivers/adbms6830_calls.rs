use adbms6830::registers::{Comm, ConfigA, ConfigB, PwmA, PwmB, Retention, StatusC};

use super::hal::{i2c::I2c, spi::SpiDevice};
use crate::opaque::{Opaque, any};

type Driver<const N: usize> = super::adbms6830_driver::Adbms6830<Opaque, Opaque, N>;

pub fn prove() {
    with_room_for::<1>();
    with_room_for::<32>();
}

fn with_room_for<const N: usize>() {
    methods! { Driver<N>:
        init(any()) init_each(|_| any()) set_config(any(), any()) check_config() restore()
        set_gpios(any()) set_device_gpios(any(), any()) read_gpio_levels() keep_alive() wait(any())
        measure_cells() measure_cells_in_place(any()) measure_redundant() measure_flags() take_flags()
        measure_gpios() measure_gpios_secondary() measure_gpio(any()) measure_status()
        start_continuous(any()) stop_continuous() read_continuous(any()) read_snapshot()
        start_cells() read_cells() read_cells_in_place(any()) is_done()
        start_gpios() read_gpios() start_status() read_status()
        balance(any::<&[usize]>().iter().copied()) set_duties(any()) set_muted(any())
        balance_timed(any::<&[usize]>().iter().copied(), any()) stop_balancing() read_balancing()
        clear_faults() clear_thermal_shutdown() read_serial_ids() probe() count_devices()
        diagnose(any()) check(any(), any()) sleep() start_low_power_monitoring()
        send(any()) read_all(any()) write_register(any::<&[ConfigA]>())
        write_register(any::<&[ConfigB]>()) write_register(any::<&[PwmA]>())
        write_register(any::<&[PwmB]>()) write_register(any::<&[Comm]>())
        write_register(any::<&[Retention]>())
    }
    prove! {
        | | Driver::<N>::new(Opaque, Opaque, any()).release();
        |driver: &mut Driver<N>| call!(driver.read_register::<StatusC>());
        |driver: &Driver<N>| (driver.chain(), driver.config(any()), driver.missed_commands());
        |driver: &Driver<N>| (driver.needs_restore(), driver.thermal_shutdowns(), driver.link_stats());
        |driver: &mut Driver<N>| driver.i2c(any()).map(|i2c| {
            call!(if any() { i2c.repeatable() } else { i2c }.transaction(any(), any()))
        });
        |driver: &mut Driver<N>| driver.spi(any()).map(|mut bus| call!(bus.transaction(any())));
    }
    super::monitor_traits::<Driver<N>>();
}
