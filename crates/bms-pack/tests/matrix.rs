//! The switch matrix on a plain I2C bus, which has no checksum.

use bms_pack::Matrix;
use bms_pack::active::{Action, Cell, Direction, MatrixError, PinMap, PinMapError};
use bms_sim::balancer::{Board, Wiring};
use bms_sim::fault::Fault;
use bms_sim::{Clock, cell::Pack, i2c::Bus};

struct Bench {
    bus: Bus,
    board: Board,
    matrix: Matrix,
}

impl Bench {
    fn with(wiring: Wiring, pins: PinMap) -> Self {
        let clock = Clock::new();
        let (bus, pack) = (Bus::new(&clock), Pack::new(&clock, 16));
        let board = Board::builder(&clock, &pack).wiring(wiring).build();
        (0..2).for_each(|index| _ = bus.attach(board.expander(index)));
        Self { bus, board, matrix: Matrix::new(pins) }
    }

    fn new() -> Self {
        Self::with(Wiring::DEFAULT, PinMap::IN_ORDER)
    }

    fn set(&mut self, action: Action) -> Result<(), MatrixError<impl std::fmt::Debug + use<>>> {
        self.matrix.set(&mut self.bus.i2c(), &mut self.bus.clock().delay(), action)
    }

    fn verify(&mut self) -> Result<Action, MatrixError<impl std::fmt::Debug + use<>>> {
        self.matrix.verify(&mut self.bus.i2c(), &mut self.bus.clock().delay())
    }
}

fn charge(cell: usize) -> Action {
    Action::Cell(Cell::new(cell).unwrap(), Direction::Charge)
}

/// Every pin is somewhere else, and each third acts when low.
fn scrambled() -> Bench {
    let pin = |line: usize| (line * 7 % 32) as u8;
    let (addresses, active_low) = ([0x27, 0x22], 0x4924_9249);
    let (taps, bridge) = (std::array::from_fn(pin), [17, 18, 19, 20].map(pin));
    let pins = PinMap::new(addresses, taps, bridge, [21, 22].map(pin)).unwrap();
    let pins = pins.with_pack_enables([23, 24].map(pin)).unwrap().with_active_low(active_low);
    let [cell_enables, pack_enables] = [[21, 22], [23, 24]].map(|lines| lines.map(pin));
    Bench::with(Wiring { addresses, taps, bridge, cell_enables, pack_enables, active_low }, pins)
}

#[test]
fn every_change_between_two_states_is_free_of_hazards() {
    for mut bench in [Bench::new(), scrambled()] {
        for (from, to) in (0..16).flat_map(|from| (0..16).map(move |to| (from, to))) {
            bench.set(charge(from)).unwrap();
            bench.set(Action::Cell(Cell::new(to).unwrap(), Direction::Discharge)).unwrap();
            assert_eq!(
                (bench.board.selected_cell(), bench.board.closed_taps()),
                (Some(to), 0b11 << to)
            );
            assert!(bench.board.is_converting());
        }
        bench.set(Action::Pack(Direction::Charge)).unwrap();
        assert_eq!(bench.board.closed_taps(), 0);
        bench.set(Action::Rest).unwrap();
        assert!(bench.board.is_open() && !bench.board.is_converting());
        assert_eq!(bench.board.hazards(), []);
    }
}

#[test]
fn no_single_fault_on_the_bus_makes_a_short() {
    let flips = (0..40).flat_map(|bit| [Fault::FlipMosi { bit }, Fault::FlipMiso { bit }]);
    let others = [Fault::LostFrame, Fault::ErrorBefore, Fault::ErrorAfter];
    let faults: Vec<_> =
        flips.chain(others).chain([0, 1].map(|device| Fault::Reset { device })).collect();
    for (make, from, to) in
        [(Bench::new as fn() -> _, None, 7), (Bench::new, Some(14), 15), (scrambled, Some(3), 4)]
    {
        for (at, &fault) in (0..).flat_map(|at| faults.iter().map(move |fault| (at, fault))) {
            let mut bench = make();
            from.inspect(|&cell| bench.set(charge(cell)).unwrap());
            bench.bus.inject_after(at, fault);
            let outcome = bench.set(charge(to));
            if bench.bus.pending_faults() != 0 {
                assert!(at > 20);
                break;
            }
            let case = format!("{from:?} {fault:?} at {at}: {:?}", bench.board.hazards());
            assert_eq!(bench.board.shorts(), 0, "{case}");
            let is_harmless = !matches!(fault, Fault::FlipMosi { .. } | Fault::Reset { .. });
            assert!(!is_harmless || bench.board.hazards().is_empty(), "{case}");
            match outcome.map(|()| bench.verify().is_ok()) {
                Ok(true) => assert_eq!(bench.board.selected_cell(), Some(to), "{case}"),
                _ => assert!(bench.board.is_open(), "{case}"),
            }
            bench.set(charge(to)).unwrap();
            assert_eq!(
                (bench.board.selected_cell(), bench.board.shorts()),
                (Some(to), 0),
                "{case}"
            );
        }
    }
}

#[test]
fn a_stuck_switch_keeps_all_others_open() {
    let mut bench = Bench::new();
    bench.board.expander(0).force(4, Some(true));
    assert!(matches!(bench.set(charge(6)), Err(MatrixError::Pins { pins: 0b1_0000 })));
    assert_eq!(
        (bench.board.closed_taps(), bench.board.shorts(), bench.matrix.action()),
        (0b1_0000, 0, None)
    );

    bench.board.expander(0).force(4, Some(false));
    assert!(matches!(bench.set(charge(4)), Err(MatrixError::Pins { pins: 0b1_0000 })));
    assert!(bench.board.is_open() && bench.board.time_converting().is_zero());
}

#[test]
fn one_expander_opens_while_the_other_is_gone() {
    let mut bench = Bench::new();
    bench.set(charge(2)).unwrap();
    bench.board.expander(0).set_connected(false);
    assert!(matches!(bench.verify(), Err(MatrixError::Bus { address: 0x20, .. })));
    assert_eq!((bench.board.is_converting(), bench.matrix.action()), (false, None));
    bench.board.expander(0).set_connected(true);
    assert!(bench.verify().is_ok_and(|action| action == Action::Rest) && bench.board.is_open());
}

#[test]
fn a_map_that_cannot_be_is_refused() {
    let taps = std::array::from_fn(|tap| tap as u8);
    let map = |addresses, enables| PinMap::new(addresses, taps, [17, 18, 19, 20], enables);
    assert_eq!(map([0x20, 0x21], [21, 16]), Err(PinMapError::Duplicate(16)));
    assert_eq!(map([0x20, 0x21], [21, 32]), Err(PinMapError::NoSuchPin(32)));
    assert_eq!(map([0x20, 0x20], [21, 22]), Err(PinMapError::Addresses));
    assert!(Cell::new(16).is_err());
    let mut bench = Bench::with(Wiring::DEFAULT, map([0x20, 0x21], [21, 22]).unwrap());
    assert!(matches!(
        bench.set(Action::Pack(Direction::Charge)),
        Err(MatrixError::NoPackConverter)
    ));
}
