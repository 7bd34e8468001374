use ltc6820::{Ltc6820, OnBus, OnDevice};

use super::hal::spi::SpiDevice;
use super::tmux1208_driver::{Tmux1208, Tmux1209};
use crate::opaque::{Opaque, any};

type Bridge<Host> = Ltc6820<Host, Opaque, Opaque>;
type Eight = Tmux1208<(Opaque, Opaque, Opaque), Opaque, Opaque>;

pub fn prove() {
    methods!(Bridge<OnBus<Opaque, Opaque>>: transaction(any()));
    methods!(Bridge<OnDevice<Opaque>>: transaction(any()));
    methods!(Eight: select(any()));
    methods!(Tmux1209<(Opaque, Opaque), Opaque>: select(any()));
    prove! {
        | | Ltc6820::new(Opaque, Opaque, Opaque, any()).always_awake().release();
        | | Ltc6820::wrap(Opaque, Opaque, any()).with_delays_inside(any()).release();
        |bridge: &mut Bridge<OnDevice<Opaque>>| (bridge.set_enabled(any()), bridge.link());
        | | Tmux1208::new((Opaque, Opaque, Opaque), Opaque, any()).with_enable(Opaque).release();
        |mux: &mut Eight| (mux.disable(), mux.selected(), mux.lines());
    }
}
