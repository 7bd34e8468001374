use bq769x2::commands::*;
use bq769x2::memory::Setting;
use bq769x2::registers::{BatteryStatus, Register};
use bq769x2::{OverI2c, OverSpi};

use super::bq769x2_driver::{Bq769x2, Link};
use crate::opaque::{Opaque, any};

type OnI2c = Bq769x2<OverI2c<Opaque>, Opaque>;
type OnSpi = Bq769x2<OverSpi<Opaque>, Opaque>;

pub fn prove() {
    on::<OverI2c<Opaque>>();
    on::<OverSpi<Opaque>>();
    methods!(OnSpi: raise_miso(any()) stop_oscillator());
    prove! {
        | | OnI2c::new(Opaque, Opaque, any()).into_spi(Opaque).0.release();
        | | OnSpi::new_spi(Opaque, Opaque, any()).into_i2c(Opaque).0.release();
        |driver: &OnI2c| (driver.circuit(), driver.protections(), driver.needs_restore(), driver.link_stats());
    }
    super::monitor_traits::<OnI2c>();
    super::protector_traits::<OnI2c>();
}

fn on<L: Link + 'static>() {
    methods! { Bq769x2<L, Opaque>:
        probe() init(any()) init_compiled(any()) init_with(any(), any()) attach() attach_sealed(any(), any())
        set_config(any()) write_settings(any()) check_config() restore() set_interface(any())
        measure_cells() read_cells() measure_pack_voltage() measure_voltages() measure_temperatures()
        measure_current() measure_currents() measure_pairs() read_accumulated() reset_accumulated()
        sample(any()) calibrate_overvoltage() calibrate_undervoltage()
        test_sense_path(&mut Opaque, &mut Opaque, any())
        set_fets(any()) set_charge_fet(any()) set_discharge_fet(any()) permit_fets(any()) read_fets()
        read_status() read_faults() recover(any()) read_overvoltage_snapshot()
        read_undervoltage_snapshot() take_alarms() poll_alert(&mut Opaque, any())
        balance(any::<&[usize]>().iter().copied()) balance_above(any()) stop_balancing()
        read_balancing() read_balancing_time(any())
        set_sleep(any()) deep_sleep() wake() shut_down() reset()
        read_security() seal() unseal(any(), any()) set_keys(any()) check_otp() write_otp(any())
        read_identity() read_signatures() diagnose()
        read_register(any::<Register<BatteryStatus>>()) write_register(any(), any())
        send(any()) send_pair(any(), any()) read_setting(any::<Setting<f32>>()) read_number(any())
        query(any::<Query<Keys>>()) query(any::<Query<SavedFailures>>())
        order(any::<Order<Keys>>(), any()) order(any::<Order<[u8; 32]>>(), any())
        order(any::<Order<i16>>(), any())
    }
}
