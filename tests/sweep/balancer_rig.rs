//! The active balancer and its journal behind the second of two ADBMS6830B. No fault may make a short.

use std::time::Duration;

use adbms6830::{Chain, Config};
use bms_core::{Charge, Current, Voltage, ocv};
use bms_pack::active::{Action, Eeprom, Phase, PinMap, Policy, Record};
use bms_sim::adbms6830 as sim;
use bms_sim::balancer::Board;
use bms_sim::fault::{Adapter, Fault};
use bms_sim::{Clock, Delay, isospi::Spi, peripheral};

use super::IS_ASYNC;
use super::adbms6830_driver::Adbms6830;
use super::pack::{ActiveBalancer, Journal, Matrix};
use crate::harness::{self, Judge, Rig, Wire, common_faults};

harness::operations! { ALL: FirstPoll Begin Watch End Save; }

/// Its two taps are on different expanders.
const LOW_CELL: usize = 15;
const JOURNAL: Journal = Journal::new(Eeprom::C02);
/// Longer than a rest, and shorter than a burst.
const STEP: Duration = Duration::from_secs(20);

fn record(milliamp_hours: i64) -> Record {
    let mut record = Record::default();
    record.pack = Charge::from_milliamp_hours(milliamp_hours);
    record
}

struct Bench {
    chips: sim::Chain,
    board: Board,
    monitor: Adbms6830<Spi, Delay, 2>,
    balancer: ActiveBalancer<'static, 32, 0>,
}

impl Bench {
    async fn new(op: Op) -> Self {
        let chips = sim::Chain::builder(2).ltc6820().build();
        chips.link().set_rate(500_000);
        chips.cell(16 + LOW_CELL).set_voltage(Voltage::from_millivolts(3_400));
        let board = Board::builder(chips.clock(), chips.pack()).first_cell(16).build();
        (0..2).for_each(|index| chips.device(1).attach_i2c(board.expander(index)));
        chips.device(1).attach_i2c(peripheral::Eeprom::c02(chips.clock(), 0x50));
        let mut monitor = Adbms6830::new(chips.spi(), chips.delay(), Chain::new());
        call!(monitor.init(Config::new())).unwrap();

        let (capacity, current) = (Charge::from_amp_hours(5), Current::from_amps(2));
        let policy = Policy::new(ocv::NMC_LG_M50, capacity, current, current).unwrap();
        let balancer = ActiveBalancer::new(
            policy.without_temperatures(),
            Matrix::new(PinMap::IN_ORDER),
            1,
            16,
        );
        let mut bench = Self { chips, board, monitor, balancer };
        let polls = match op {
            FirstPoll | Save => 0,
            Begin => 1,
            Watch | End => 2,
        };
        for _ in 0..polls {
            bench.poll(STEP).await.unwrap();
        }
        if op == Save {
            bench.save(1).await.unwrap();
        }
        bench
    }

    async fn poll(&mut self, elapsed: Duration) -> Result<Phase, impl std::fmt::Debug + use<>> {
        call!(self.balancer.poll(&mut self.monitor, &mut self.chips.delay(), elapsed))
    }

    async fn save(&mut self, number: i64) -> Result<(), impl std::fmt::Debug + use<>> {
        let mut bus = self.monitor.i2c(1).unwrap().repeatable();
        call!(JOURNAL.save(&mut bus, &mut self.chips.delay(), &record(number)))
    }

    async fn load(&mut self) -> Record {
        self.chips.clock().advance(Duration::from_millis(10));
        call!(JOURNAL.load(&mut self.monitor.i2c(1).unwrap().repeatable())).unwrap().unwrap()
    }
}

impl Rig for Bench {
    type Operation = Op;

    fn wire(&self) -> (Wire, &Clock) {
        (Wire::Spi(self.chips.link().clone()), self.chips.clock())
    }

    fn cases(&self) -> u64 {
        200
    }

    fn devices(&self) -> usize {
        2
    }

    fn faults(&self) -> Vec<Fault> {
        let inside =
            [5, 8].map(|byte| Fault::StallInside { byte, time: Duration::from_millis(10) });
        let own = [Fault::LostFrom { device: 1 }, Fault::Reset { device: 1 }];
        [common_faults(&[13, 45, 110]), inside.into(), own.into()].concat()
    }

    fn absorbs(&self, _: Op, fault: Fault) -> bool {
        matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. } | Fault::LostFrame)
    }

    async fn run(&mut self, op: Op, judge: &Judge) {
        if op == Save {
            if judge.ok(self.save(2).await).is_some() {
                self.chips.link().clear_faults();
                self.chips.link().set_adapter(Adapter::ideal());
                _ = call!(self.monitor.restore());
                assert_eq!(self.load().await, record(2));
            }
            return;
        }
        match judge.ok(self.poll(if op == End { STEP * 100 } else { STEP }).await) {
            Some(Phase::Running(burst)) => {
                assert!(matches!(burst.action, Action::Cell(cell, _) if cell.index() == LOW_CELL));
                assert!(self.board.selected_cell() == Some(LOW_CELL) && self.board.is_converting());
            }
            Some(_) => assert!(matches!(op, FirstPoll | End) && self.board.is_open()),
            // While the link is down nothing can be opened, and the balancer must say so.
            None if judge.is_lossy() && !self.balancer.is_open() => {}
            None => judge.switched_off(self.board.is_open() && !self.board.is_converting()),
        }
    }

    async fn recover(&mut self, op: Op, judge: &Judge) {
        if call!(self.monitor.check_config()).is_err() {
            assert!(judge.is_upset() || judge.is_lossy());
            call!(self.monitor.restore()).unwrap();
        }
        if op == Save {
            assert!([record(1), record(2)].contains(&self.load().await));
            return;
        }
        for _ in 0..3 {
            self.poll(STEP).await.unwrap();
        }
        assert!(self.board.selected_cell() == Some(LOW_CELL) && self.board.is_converting());
        assert_eq!(self.board.shorts(), 0, "{:?}", self.board.hazards());
    }
}

#[test]
fn no_fault_makes_a_short() {
    harness::sweep(ALL, IS_ASYNC, async |op, _| Bench::new(op).await);
}
