use bq76907::commands::*;
use bq76907::memory::Setting;
use bq76907::registers::{Alarms, FetControl, Register};

use crate::opaque::{Opaque, any};

type Driver = super::bq76907_driver::Bq76907<Opaque, Opaque>;

pub fn prove() {
    methods! { Driver:
        probe() init(any()) init_compiled(any()) init_with(any(), any()) attach() attach_sealed(any(), any())
        set_config(any()) write_settings(any()) check_config() restore()
        measure_cells() read_cells() measure_pack_voltage() read_pack_voltage()
        measure_temperatures() read_temperatures() measure_current() read_current()
        measure_currents() read_accumulated() reset_accumulated()
        set_fets(any()) set_charge_fet(any()) set_discharge_fet(any()) permit_fets(any()) read_fets()
        set_pwm(any()) stop_pwm(any()) set_regulator(any()) start_timer(any()) stop_timer()
        read_status() read_faults() recover(any()) take_alarms() poll_alert(&mut Opaque, any())
        balance(any::<&[usize]>().iter().copied()) stop_balancing() read_balancing()
        set_sleep(any()) deep_sleep() wake() shut_down() reset()
        read_security() seal() unseal(any()) set_keys(any()) lock(any())
        read_identity() diagnose() find_open_wire()
        read_register(any::<Register<i32>>()) write_register(any::<Register<Alarms, true>>(), any())
        write_register(any::<Register<FetControl, true>>(), any())
        send(any()) send_pair(any(), any()) read_setting(any::<Setting<i16>>()) read_number(any())
        query(FW_VERSION) query(PASSQ) query(SECURITY_KEYS) query(PROG_TIMER) query(PROT_RECOVERY)
        order(SET_SECURITY_KEYS, any()) order(SET_CB_ACTIVE_CELLS, any())
    }
    prove! {
        | | Driver::new(Opaque, Opaque, any()).release();
        |driver: &Driver| (driver.circuit(), driver.protections(), driver.needs_restore(), driver.link_stats());
        |driver: &Driver| driver.unexpected_device_number();
    }
    super::monitor_traits::<Driver>();
    super::protector_traits::<Driver>();
}
