use bq76940::registers::{Cc, CellBal3, Protect1, SysCtrl1, SysCtrl2, SysStat, Vc};

use crate::opaque::{Opaque, any};

type Driver = super::bq76940_driver::Bq76940<Opaque, Opaque>;

pub fn prove() {
    methods! { Driver:
        probe() diagnose() boot(&mut Opaque) shut_down() init(any()) init_compiled(any()) attach() set_config(any()) check_config()
        restore() wait(any())
        measure_cells() read_cells() measure_pack_voltage() read_pack_voltage()
        measure_temperatures() read_temperatures() measure_die_temperatures() read_die_temperatures()
        measure_current() start_current() read_current()
        set_fets(any()) set_charge_fet(any()) set_discharge_fet(any()) read_fets()
        read_status() read_faults() clear_faults(any()) recover(any(), any())
        poll_alert(&mut Opaque, any())
        balance(any::<&[usize]>().iter().copied()) stop_balancing() read_balancing()
        write_register(any::<SysStat>()) write_register(any::<CellBal3>())
        write_register(any::<SysCtrl1>()) write_register(any::<SysCtrl2>())
    }
    prove! {
        | | Driver::new(Opaque, Opaque, any()).release();
        |driver: &mut Driver| call!(driver.read_register::<Protect1>());
        |driver: &mut Driver| call!(driver.read_register::<Vc<15>>());
        |driver: &mut Driver| call!(driver.read_register::<Cc>());
        |driver: &mut Driver| (driver.note_elapsed(any()), driver.take_accumulated());
        |driver: &Driver| (driver.circuit(), driver.protections(), driver.trim());
        |driver: &Driver| (driver.needs_restore(), driver.accumulated(), driver.link_stats());
    }
    super::monitor_traits::<Driver>();
    super::protector_traits::<Driver>();
}
