//! The active balancer, driven with raw I2C bytes.

use std::time::Duration;

use bms_sim::balancer::HazardKind::{self, *};
use bms_sim::balancer::{Board, Builder, Wiring};
use bms_sim::cell::Pack;
use bms_sim::i2c::Bus;
use bms_sim::{Clock, Current, Resistance, Voltage};
use embedded_hal::i2c::I2c;

// Port 0 of the second expander.
const T16: u8 = 0x01;
const OP: u8 = 0x02;
const OM: u8 = 0x04;
const EP: u8 = 0x08;
const EM: u8 = 0x10;
const CHARGE: u8 = 0x20;
const DISCHARGE: u8 = 0x40;
const CHARGE_PACK: u8 = 0x80;

struct Rig {
    clock: Clock,
    pack: Pack,
    board: Board,
    bus: Bus,
}

impl Rig {
    fn at_power_up(cells: usize, choose: impl FnOnce(Builder, &Clock) -> Builder) -> Self {
        let clock = Clock::new();
        let pack = Pack::new(&clock, cells);
        let board = choose(Board::builder(&clock, &pack), &clock).build();
        let bus = Bus::new(&clock);
        bus.set_rate(400_000);
        bus.attach(board.expander(0));
        bus.attach(board.expander(1));
        Self { clock, pack, board, bus }
    }

    fn ready(self) -> Self {
        for address in [0x20, 0x21] {
            self.write(address, &[0x02, 0, 0]);
            self.write(address, &[0x06, 0, 0]);
        }
        self
    }

    fn with(choose: impl FnOnce(Builder) -> Builder) -> Self {
        Self::at_power_up(16, |builder, _| choose(builder)).ready()
    }

    fn new() -> Self {
        Self::with(|builder| builder)
    }

    fn write(&self, address: u8, bytes: &[u8]) {
        self.bus.i2c().write(address, bytes).unwrap();
    }

    fn taps(&self, taps: u16) {
        self.write(0x20, &[0x02, taps as u8, (taps >> 8) as u8]);
    }

    fn control(&self, byte: u8) {
        self.write(0x21, &[0x02, byte]);
    }

    fn run(&self, taps: u16, bridge: u8, enable: u8) {
        self.taps(taps);
        self.control(bridge);
        self.control(bridge | enable);
    }

    fn wait_us(&self, micros: u64) {
        self.clock.advance(Duration::from_micros(micros));
    }

    fn wait(&self, seconds: u64) {
        self.clock.advance(Duration::from_secs(seconds));
    }

    fn kinds(&self) -> Vec<HazardKind> {
        self.board.hazards().iter().map(|hazard| hazard.kind).collect()
    }
}

/// The coulombs that a cell has gained since it was half of 5 Ah.
fn gained(pack: &Pack, cell: usize) -> f64 {
    pack.cell(cell).charge().as_microcoulombs() as f64 / 1e6 - 9_000.0
}

#[track_caller]
fn near(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 0.01, "{actual} is not {expected}");
}

fn fix(pack: &Pack, millivolts: i32) {
    pack.cells().for_each(|cell| cell.set_voltage(Voltage::from_millivolts(millivolts)));
}

#[test]
fn every_cell_can_be_selected_in_turn() {
    let rig = Rig::new();
    for cell in 0..16 {
        let bridge = if cell % 2 == 0 { 0x12 } else { 0x0C } | if cell == 15 { T16 } else { 0 };
        rig.run(3 << cell, bridge, CHARGE);
        assert_eq!((rig.board.selected_cell(), rig.board.closed_taps()), (Some(cell), 3 << cell));
        assert!(rig.board.is_converting() && !rig.board.is_open());
        rig.control(bridge);
        rig.wait_us(100);
        rig.control(0);
        rig.taps(0);
        assert!(rig.board.is_open() && !rig.board.is_converting());
        rig.wait_us(100);
    }
    assert_eq!(rig.kinds(), []);
}

#[test]
fn each_forbidden_pattern_is_named_once() {
    let cases: [(u16, u8, &[HazardKind], usize); 15] = [
        (0b0101, 0, &[TapsShorted], 1),
        (0x8002, 0, &[TapsShorted], 1),
        (0b0001, T16, &[TapsShorted], 1),
        (0b0011, OP | EP, &[BusesJoined], 1),
        (0b0011, OM | EM, &[BusesJoined], 1),
        (0, OP | OM, &[ConverterShorted], 1),
        (0, EP | EM, &[ConverterShorted], 1),
        (0b1001, OP | EM, &[OverVoltage], 1),
        (0b0011, EP | OM, &[ReversedVoltage], 1),
        (0b0110, OP | EM, &[ReversedVoltage], 1),
        (0b0011, OP | EM | CHARGE | DISCHARGE, &[BothDirections], 0),
        (0, CHARGE, &[EnabledWithoutCell], 0),
        (0b0011, OP | DISCHARGE, &[EnabledWithoutCell], 0),
        (0b0011, EP | OM | CHARGE, &[ReversedVoltage, EnabledWithoutCell], 1),
        (0b0001, OP | EM, &[], 0),
    ];
    for (taps, control, kinds, shorts) in cases {
        let rig = Rig::new();
        rig.taps(taps);
        rig.control(control);
        rig.write(0x21, &[0x03, 0x80]); // a spare pin
        rig.wait(10);
        assert_eq!((&rig.kinds()[..], rig.board.shorts()), (kinds, shorts), "{taps:x} {control:x}");
        assert!((0..16).all(|cell| gained(&rig.pack, cell) == 0.0));
    }
    let rig = Rig::new();
    rig.write(0x21, &[0x02, CHARGE_PACK, 0x01]);
    assert_eq!(rig.kinds(), [BothDirections]);
}

#[test]
fn outputs_before_latches_short_the_pack() {
    let rig = Rig::at_power_up(16, |builder, _| builder);
    assert!(rig.board.is_open());
    rig.write(0x20, &[0x06, 0, 0]);
    let hazard = rig.board.hazards()[0];
    // A START, two bytes with their acknowledges and eight bits, at 2.5 µs each.
    let time = Duration::from_nanos(27 * 2_500);
    assert_eq!((hazard.kind, hazard.taps, hazard.time), (TapsShorted, 0xFF, time));
}

#[test]
fn half_a_write_counts() {
    let rig = Rig::with(|builder| builder.dead_time(Duration::ZERO));
    rig.taps(0x0300);
    rig.taps(0x0003);
    assert_eq!((rig.kinds(), rig.board.hazards()[0].taps), (vec![TapsShorted], 0x0303));
}

#[test]
fn a_switch_conducts_through_its_dead_time() {
    for (gap, kinds) in [(99, &[TapsShorted][..]), (100, &[])] {
        let rig = Rig::new();
        let expander = rig.board.expander(0);
        expander.force(0, Some(true));
        expander.force(0, None);
        rig.wait_us(gap);
        expander.force(2, Some(true));
        assert_eq!(rig.kinds(), kinds);
    }
}

#[test]
fn a_current_flows_through_its_dead_time() {
    // From one short write to the next is 72.5 µs.
    for (gap, switched, reversed) in
        [(27, &[SwitchedUnderCurrent][..], &[BothDirections][..]), (28, &[], &[])]
    {
        for (next, kinds) in [(0, switched), (OP | EM | DISCHARGE, reversed)] {
            let rig = Rig::new();
            rig.run(0b11, OP | EM, CHARGE);
            rig.control(OP | EM);
            assert!(rig.board.is_converting());
            rig.wait_us(gap);
            rig.control(next);
            assert_eq!((&rig.kinds()[..], rig.board.shorts()), (kinds, 0));
        }
    }
}

#[test]
fn an_expander_that_resets_lets_go_under_current() {
    let rig = Rig::new();
    rig.run(0b11, OP | EM, CHARGE);
    rig.board.expander(0).power_cycle();
    assert_eq!(rig.kinds(), [SwitchedUnderCurrent, EnabledWithoutCell]);
    rig.wait(100);
    near(gained(&rig.pack, 0), 0.0);
    rig.board.expander(1).power_cycle();
    assert!(rig.board.is_open());
}

#[test]
fn shorts_are_counted_beyond_the_record() {
    let rig = Rig::new();
    for _ in 0..40 {
        rig.taps(0b101);
        rig.taps(0);
        rig.wait_us(100);
    }
    assert_eq!((rig.board.hazards().len(), rig.board.shorts()), (32, 40));
}

#[test]
fn a_discharged_cell_feeds_the_module() {
    let rig = Rig::new();
    fix(&rig.pack, 4_000);
    rig.run(0x0C00, OP | EM, DISCHARGE);
    rig.wait(1_000);
    rig.control(OP | EM);
    rig.wait(1_000);
    // 3000 C, of which 85 % is shared by 8 cells; 15 % of 12 kJ is lost.
    for (cell, coulombs) in [(10, -3_000.0), (0, 318.75), (7, 318.75), (8, 0.0), (11, 0.0)] {
        near(gained(&rig.pack, cell), coulombs);
    }
    near(rig.board.energy_lost_joules(), 1_800.0);
    assert_eq!(rig.board.time_converting(), Duration::from_nanos(1_000_000_172_500));
    assert_eq!(rig.pack.charge_passed().as_microcoulombs(), 0);
}

#[test]
fn a_cell_inside_the_module_gets_both_terms() {
    let rig = Rig::at_power_up(20, |builder, _| {
        let builder = builder.first_cell(4).module(1..5).efficiency_percent(80);
        builder.currents(Current::from_amps(2), Current::from_amps(5))
    })
    .ready();
    fix(&rig.pack, 3_500);
    rig.run(0b110, EP | OM, CHARGE);
    rig.wait(1_000);
    // Each of 4 cells gives 2000 C / 0.8 / 4; 7 kJ arrive out of 8.75.
    for (cell, coulombs) in [(1, 0.0), (4, 0.0), (5, 1_375.0), (6, -625.0), (8, -625.0), (9, 0.0)] {
        near(gained(&rig.pack, cell), coulombs);
    }
    near(rig.board.energy_lost_joules(), 1_750.0);
    assert_eq!(rig.board.selected_cell(), Some(1));
}

#[test]
fn voltages_carry_the_drops() {
    // 3 A through 25 + 40 mΩ; in the module, 441.2 or 318.75 mA through 25 mΩ.
    for (enable, selected, module) in [(CHARGE, 3_889.0, 3_682.97), (DISCHARGE, 3_499.0, 3_701.97)]
    {
        let rig = Rig::with(|builder| builder.route(Resistance::from_milliohms(40)));
        let millivolts = |cell| f64::from(rig.pack.cell(cell).voltage().as_microvolts()) / 1e3;
        rig.run(0x0C00, OP | EM, enable);
        near(millivolts(10), selected);
        near(millivolts(0), module);
        near(millivolts(11), 3_694.0);
        rig.control(OP | EM);
        rig.wait_us(100);
        near(millivolts(10), 3_694.0);
    }
}

#[test]
fn packs_trade_energy() {
    // 2 A at 64 V is 128 W, against 24 V and at 80 %.
    for (bytes, own, others, lost) in
        [([CHARGE_PACK, 0], 200.0, -666.667, 3_200.0), ([0, 1], -200.0, 426.667, 2_560.0)]
    {
        let mut other = None;
        let rig = Rig::at_power_up(16, |builder, clock| {
            let other = other.insert(Pack::new(clock, 8));
            builder.other_pack(other, Current::from_amps(2)).efficiency_percent(80)
        })
        .ready();
        let other = other.unwrap();
        fix(&rig.pack, 4_000);
        fix(&other, 3_000);
        rig.write(0x21, &[0x02, bytes[0], bytes[1]]);
        rig.wait(100);
        (0..16).for_each(|cell| near(gained(&rig.pack, cell), own));
        (0..8).for_each(|cell| near(gained(&other, cell), others));
        near(rig.board.energy_lost_joules(), lost);
        assert_eq!([rig.pack.current(), other.current()], [Current::ZERO; 2]);
        assert_eq!(rig.kinds(), []);
    }
}

#[test]
fn the_other_packs_current_follows_the_voltages() {
    let mut other = None;
    let rig = Rig::at_power_up(16, |builder, clock| {
        builder.other_pack(other.insert(Pack::new(clock, 12)), Current::from_amps(1))
    })
    .ready();
    let other = other.unwrap();
    rig.control(CHARGE_PACK);
    let watts = |pack: &Pack| {
        let amps = f64::from(pack.cell(0).balancing_current().as_tenth_milliamps()) / 1e4;
        amps * f64::from(pack.voltage().as_microvolts()) / 1e6
    };
    for seconds in [0, 3_600] {
        rig.wait(seconds);
        near(watts(&other) * -0.85, watts(&rig.pack));
    }
}

#[test]
fn another_wiring_is_followed() {
    let wiring = Wiring {
        addresses: [0x24, 0x27],
        taps: std::array::from_fn(|tap| 31 - tap as u8),
        bridge: [0, 1, 2, 3],
        cell_enables: [4, 5],
        pack_enables: [6, 7],
        active_low: 0xFFFF_8000,
    };
    let rig = Rig::at_power_up(16, |builder, _| builder.wiring(wiring));
    assert!(rig.board.is_open());
    assert_eq!([0, 1].map(|index| rig.board.expander(index).levels()), [0xFF00, 0xFFFF]);
    rig.write(0x24, &[0x02, 0x00, 0x80]);
    rig.write(0x24, &[0x06, 0, 0]);
    rig.write(0x27, &[0x06, 0, 0]);
    rig.write(0x27, &[0x03, 0x3F]);
    rig.write(0x24, &[0x02, 0x09]);
    rig.write(0x24, &[0x02, 0x29]);
    assert_eq!((rig.board.selected_cell(), rig.kinds()), (Some(0), vec![]));
    assert_eq!(rig.pack.cell(0).balancing_current().as_tenth_milliamps(), -26_812);
}

#[test]
fn the_board_lives_as_long_as_its_expanders() {
    let rig = Rig::new();
    rig.run(0x0C00, OP | EM, CHARGE);
    let Rig { pack, board, bus, .. } = rig;
    drop(board);
    assert_eq!(pack.cell(10).balancing_current(), Current::from_amps(3));
    drop(bus);
    assert_eq!(pack.cell(10).balancing_current(), Current::ZERO);
}

#[test]
fn six_hours_of_polling_add_up() {
    let current = Current::from_milliamps(100);
    let rig = Rig::with(|builder| builder.currents(current, current));
    rig.run(0x0C00, OP | EM, CHARGE);
    let start = rig.clock.now();
    for _ in 0..6 * 3_600 {
        rig.wait(1);
        rig.bus.i2c().write_read(0x20, &[0x00], &mut [0; 2]).unwrap();
    }
    near(gained(&rig.pack, 10), 0.1 * (rig.clock.now() - start).as_secs_f64());
}

#[test]
#[should_panic(expected = "pin 21 is wired twice")]
fn a_pin_drives_one_line() {
    Rig::with(|builder| builder.wiring(Wiring { pack_enables: [21, 24], ..Wiring::DEFAULT }));
}

#[test]
#[should_panic(expected = "there are no 16 cells from cell 1")]
fn a_board_needs_sixteen_cells() {
    Rig::with(|builder| builder.first_cell(1));
}
