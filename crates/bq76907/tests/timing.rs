//! The timing model against TI's figures, and against a simulator that steps slot by slot.

mod support;

use bq76907::timing::{Mode as Loop, Timing};
use sim::{EventKind, Reading as Slot};
use support::*;

const SPEEDS: [Speed; 4] = [Speed::Us2930, Speed::Us1460, Speed::Us732, Speed::Us366];
const SLOWDOWNS: [Slowdown; 4] = [Slowdown::X1, Slowdown::X2, Slowdown::X4, Slowdown::X8];
const SETTLINGS: [Settling; 8] = {
    use Settling::*;
    [None, Ms1, Ms2, Ms4, Ms8, Ms16, Ms32, Ms64]
};
const SLOTS: [u64; 4] = [2_930, 1_460, 732, 366];

#[test]
fn the_published_figures() {
    let timing = |cells, scan, mode| Timing::new(cells, scan, mode).unwrap();
    let fast = Scan::new().with_cell_speed(Speed::Us366).with_shared_speed(Speed::Us366);
    for (cells, scan, adscan, fullscan) in
        [(7, Scan::new(), 23_440, 117), (4, Scan::new(), 14_650, 73), (2, fast, 1_098, 5)]
    {
        let normal = timing(cells, scan, Loop::Normal);
        assert_eq!((normal.adscan(), normal.fullscan().as_millis()), (us(adscan), fullscan));
    }
    // TI's duties leave out the slot before the scan: under 50, and about 75, 87 and 92 %.
    for (code, millis, permille) in [(0, 47, 437), (1, 94, 718), (2, 188, 859), (3, 375, 929)] {
        let scan = Scan::new().with_balancing_slowdown(SLOWDOWNS[code]);
        let balancing = timing(7, scan.with_balancing_delay(Settling::None), Loop::Balancing);
        assert_eq!((balancing.adscan().as_micros() + 500) / 1_000, millis);
        assert_eq!(balancing.balancing_permille(), permille);
    }
    assert_eq!(timing(7, fast, Loop::StartUp).adscan(), us(6_580));
    assert!(
        Timing::new(8, fast, Loop::Normal).is_err() && Timing::new(1, fast, Loop::Sleep).is_err()
    );
}

/// The codes of one loop. They reach the simulator as bytes, and the model as types.
#[derive(Clone, Copy, Debug, Default)]
struct Codes {
    cells: usize,
    cell: usize,
    shared: usize,
    slow: usize,
    balancing_slow: usize,
    pause: usize,
    current: usize,
    current_mode: usize,
    wire_rest: u8,
    sleep: u8,
}

impl Codes {
    fn all_speeds() -> impl Iterator<Item = Self> {
        (0..6 * 16).map(|n| Self {
            cells: 2 + n / 16,
            cell: n / 4 % 4,
            shared: n % 4,
            ..Self::default()
        })
    }

    fn timing(self, mode: Loop) -> Timing {
        use CurrentMode::*;
        let scan = Scan::new()
            .with_cell_speed(SPEEDS[self.cell])
            .with_shared_speed(SPEEDS[self.shared])
            .with_slowdown(SLOWDOWNS[self.slow])
            .with_balancing_slowdown(SLOWDOWNS[self.balancing_slow])
            .with_balancing_delay(SETTLINGS[self.pause])
            .with_current_speed(SPEEDS[self.current])
            .with_current_mode([Continuous, Slowed, LowPower, Off][self.current_mode])
            .with_open_wire_check(self.wire_rest)
            .with_open_wire_delay(SETTLINGS[self.pause])
            .with_sleep_seconds(self.sleep);
        Timing::new(self.cells, scan, mode).unwrap()
    }

    /// A board that has settled in `mode`, with a COV delay of `scans`.
    fn board(self, mode: Loop, scans: u8) -> Board {
        let board = build(Board::builder(sim::Part::Bq76907).cells(self.cells));
        let power = self.slow << 6 | self.balancing_slow << 4 | usize::from(mode == Loop::Sleep);
        let adc = self.current_mode << 6 | self.cell << 4 | self.current << 2 | self.shared;
        board.configure(&[
            (0x9014, &[power as u8]),
            (0x9019, &[adc as u8, 0, self.cells as u8]),
            (0x9020, &[(self.pause << 1) as u8]),
            (0x902B, &[self.wire_rest, (self.pause << 4) as u8]),
            (0x9034, &[scans]),
            (0x9051, &[self.sleep]),
        ]);
        match mode {
            Loop::StartUp => return board,
            Loop::Sleep => pass(&board, 10_300),
            Loop::Balancing => monitor(&board).order(commands::SET_CB_ACTIVE_CELLS, 2).unwrap(),
            _ => {}
        }
        pass(&board, 400);
        board
    }

    /// Compares periods and ages with the longest gaps in a trace.
    fn compare(self, mode: Loop) {
        let (timing, board) = (self.timing(mode), self.board(mode, 10));
        board.set_tracing(true);
        let round = timing.open_wire_round().unwrap_or_default();
        board.clock().advance(3 * timing.fullscan() + 3 * round + ms(100));
        let events = board.take_events();
        let gap = |kind| {
            let times: Vec<_> = events.iter().filter(|e| e.kind == kind).map(|e| e.time).collect();
            times.windows(2).map(|pair| pair[1] - pair[0]).max()
        };
        let age = |slot, speed: usize| Some(gap(EventKind::Refreshed(slot))? + us(SLOTS[speed]));
        let case = format!("{self:?} in {mode:?}");
        assert_eq!(gap(EventKind::AdScan), Some(timing.adscan()), "{case}");
        for cell in [1, self.cells] {
            assert_eq!(age(Slot::Cell(cell), self.cell), Some(timing.cell_age()), "{case}");
        }
        let shared = [Slot::Thermistor, Slot::Die, Slot::Stack, Slot::Regulator, Slot::Ground];
        let oldest = shared.map(|slot| age(slot, self.shared)).into_iter().max().unwrap();
        assert_eq!(oldest, Some(timing.shared_age()), "{case}");
        if self.wire_rest == 0 {
            assert_eq!(gap(EventKind::FullScan), Some(timing.fullscan()), "{case}");
        } else {
            // How the rounds fall on the FULLSCANs varies, so these are bounds.
            assert!(gap(EventKind::FullScan).unwrap() <= timing.fullscan(), "{case}");
            let found = gap(EventKind::OpenWireCheck { input: 1 }).unwrap();
            assert!(found <= round, "{case}");
        }
        if mode == Loop::Balancing && self.wire_rest == 0 {
            let before = board.bleed_time();
            board.clock().advance(timing.adscan());
            let permille =
                (board.bleed_time() - before).as_micros() * 1_000 / timing.adscan().as_micros();
            assert_eq!(permille, timing.balancing_permille().into(), "{case}");
        }
    }
}

#[test]
fn normal_agrees_over_all_settings() {
    for codes in Codes::all_speeds() {
        (0..4).for_each(|slow| {
            Codes { slow, balancing_slow: 3 - slow, pause: 7, ..codes }.compare(Loop::Normal)
        });
    }
}

#[test]
fn balancing_agrees_over_all_settings() {
    for codes in Codes::all_speeds() {
        for n in 0..4 * 4 * 8 {
            Codes { slow: n % 4, balancing_slow: n / 4 % 4, pause: n / 16, ..codes }
                .compare(Loop::Balancing);
        }
    }
}

#[test]
fn sleep_and_start_up_agree_over_all_settings() {
    for codes in Codes::all_speeds() {
        for sleep in [0, 1, 5, 255] {
            Codes { sleep, slow: 3, ..codes }.compare(Loop::Sleep);
        }
        let board = codes.board(Loop::StartUp, 10);
        let start = board.clock().now();
        board.set_tracing(true);
        pass(&board, 20);
        let end = board.take_events().into_iter().find(|event| event.kind == EventKind::Started);
        assert_eq!(end.unwrap().time - start, codes.timing(Loop::StartUp).fullscan());
    }
}

#[test]
fn the_open_wire_check_stretches_the_loop() {
    for codes in Codes::all_speeds().step_by(5) {
        for (wire_rest, pause) in [(1, 0), (1, 4), (2, 7)] {
            Codes { wire_rest, pause, ..codes }.compare(Loop::Normal);
            Codes { wire_rest, pause, ..codes }.compare(Loop::Balancing);
        }
    }
}

#[test]
fn the_currents_ages_agree() {
    for n in 0..4 * 4 * 4 {
        let (current, current_mode, slow) = (n % 4, n / 4 % 4, n / 16);
        let codes = Codes {
            cells: 4,
            current,
            current_mode,
            slow,
            balancing_slow: 3 - slow,
            ..Codes::default()
        };
        for mode in [Loop::Normal, Loop::Balancing] {
            let (timing, board) = (codes.timing(mode), codes.board(mode, 10));
            board.set_tracing(true);
            pass(&board, 9_000);
            let events = board.take_events();
            // A result is the mean of one period, and stands for another.
            let age = |slot| {
                let mut ends =
                    events.iter().filter(|event| event.kind == EventKind::Refreshed(slot));
                let first = ends.next()?.time;
                Some(2 * (ends.next()?.time - first))
            };
            assert_eq!(
                (age(Slot::Current), age(Slot::Cc1)),
                (timing.current_age(), timing.cc1_age())
            );
        }
    }
}

/// The shortest and the longest time to an overvoltage, over 40 moments of the loop.
fn trip_times(codes: Codes, mode: Loop, scans: u8) -> (Duration, Duration) {
    let period = codes.timing(mode).adscan();
    let times = (0..40).map(|phase| {
        let board = codes.board(mode, scans);
        board.clock().advance(period * phase / 40);
        let start = board.clock().now();
        board.cell(0).set_voltage(mv(4_300));
        while board.register(0x03) & 0x80 == 0 {
            board.clock().advance(us(100));
        }
        board.clock().now() - start
    });
    times.fold((Duration::MAX, Duration::ZERO), |(min, max), time| (min.min(time), max.max(time)))
}

#[test]
fn a_voltage_delay_bounds_the_time_to_the_fault_closely() {
    let plain = Codes { cells: 7, ..Codes::default() };
    let slow =
        Codes { cells: 3, cell: 1, shared: 2, slow: 2, balancing_slow: 2, pause: 3, ..plain };
    for codes in [plain, slow, Codes { wire_rest: 1, pause: 3, ..plain }] {
        for mode in [Loop::Normal, Loop::Balancing, Loop::Sleep] {
            for scans in [1, 2, 3, 10] {
                let (timing, (min, max)) = (codes.timing(mode), trip_times(codes, mode, scans));
                let case = format!("{codes:?} {mode:?} {scans}: {min:?} to {max:?}");
                assert!(min >= timing.shortest_voltage_delay(scans), "{case}");
                assert!(max <= timing.voltage_delay(scans) + us(100), "{case}");
                // The model lets balancing and SLEEP last a scan longer than the simulator does.
                let late = match mode {
                    Loop::Balancing => timing.adscan(),
                    Loop::Sleep => 4 * us(SLOTS[codes.shared]),
                    _ => Duration::ZERO,
                };
                let slack = timing.adscan() / 40 + late + 2 * us(SLOTS[0]);
                assert!(
                    codes.wire_rest > 0 || max + slack >= timing.voltage_delay(scans),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn the_pins_during_balancing() {
    // 4 V over 100 + 47 + 53 Ω is 20 mA, which drops 2 V, 0.94 V and 1.06 V.
    let ohms = Resistance::from_ohms;
    let path = BleedPath::new(ohms(100), ohms(47)).with_switch(ohms(53));
    let pins = path.voltages([3_500, 4_000, 3_600].map(mv));
    assert_eq!([pins.below, pins.own, pins.above], [5_500, 1_060, 4_540].map(mv));
    assert_eq!(pins.current, Current::from_milliamps(20));
}
