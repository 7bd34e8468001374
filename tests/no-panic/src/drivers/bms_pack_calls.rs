use super::pack::{ActiveBalancer, Journal, Matrix, PassiveBalancer};
use super::traits::I2cMasters;
use crate::opaque::{Opaque, any};

type Monitor = super::adbms6830_driver::Adbms6830<Opaque, Opaque, 2>;
type Older = super::adbms1818_driver::Adbms1818<Opaque, Opaque, 2>;
type Active = ActiveBalancer<'static, 32, 8>;
type Passive = PassiveBalancer<32, 8>;

pub fn prove() {
    methods! { Matrix:
        open(&mut Opaque, &mut Opaque) set(&mut Opaque, &mut Opaque, any())
        verify(&mut Opaque, &mut Opaque)
    }
    methods! { Journal:
        load(&mut Opaque) save(&mut Opaque, &mut Opaque, any()) erase(&mut Opaque, &mut Opaque)
    }
    methods!(Passive: poll(any::<&mut Monitor>(), any()) stop(any::<&mut Monitor>()));
    methods! { Active:
        poll(any::<&mut Monitor>(), &mut Opaque, any()) stop(any::<&mut Monitor>(), &mut Opaque)
    }
    methods!(Monitor: i2c_transaction(any(), any(), any()));
    methods!(Older: i2c_transaction(any(), any(), any()));
    functions!(Matrix: new with_dead_time action);
    functions!(Journal: new);
    functions!(Passive: new);
    functions!(Active: new with_record record is_open set_other_pack);
}
