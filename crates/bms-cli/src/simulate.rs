//! The board of `--sim`: the chips that the options describe, on cells that differ a little.

use std::time::Duration;

use bms_core::{Current, StateOfCharge, Temperature, Voltage};
use bms_sim::analog::Divider;
use bms_sim::cell::Pack;
use bms_sim::ltc681x::Variant;
use bms_sim::thermistor::{Condition, Thermistor};
use bms_sim::{Clock, adbms6830, bq769x2, bq76907, bq76940, ltc681x};

use crate::board::Board;
use crate::bus::{Bus, Delay, I2c, Spi};
use crate::chip::{Chip, Family};
use crate::options::Fault;

pub struct Simulator {
    clock: Clock,
    bus: Box<dyn Fn() -> Bus>,
    /// Connects the last device, or cuts it off.
    plug: Box<dyn Fn(bool)>,
    is_loose: bool,
    followed: Duration,
}

/// The parts of a simulator, but for its time.
type Parts = (Clock, Pack, Box<dyn Fn() -> Bus>, Box<dyn Fn(bool)>);

impl Simulator {
    pub fn new(board: &Board, fault: Option<Fault>) -> Self {
        let (clock, pack, bus, plug) = match board.chip.family() {
            Family::Stack { .. } => stack(board, fault),
            Family::Bq76940(_) => bq76940(board, fault),
            Family::Bq769x2(_) => bq769x2(board, fault),
            Family::Bq76907(_) => bq76907(board, fault),
        };
        for (cell, index) in pack.cells().zip(0..) {
            cell.set_state_of_charge(StateOfCharge::from_ppm(600_000 + index * 37 % 61 * 900));
        }
        // A few minutes of it empty no cell, and nor do days.
        pack.set_current(Current::from_milliamps(-20));
        plug(fault != Some(Fault::Unplugged));
        // The chips start, and an open wire's filter drains.
        clock.advance(Duration::from_secs(if fault == Some(Fault::OpenWire) { 60 } else { 3 }));
        Self { clock, bus, plug, is_loose: fault == Some(Fault::Loose), followed: Duration::ZERO }
    }

    pub fn connect(&self) -> (Bus, Delay) {
        ((self.bus)(), Delay(Some(self.clock.clone())))
    }

    /// Lets as much time pass as has outside.
    pub fn follow(&mut self, now: Duration) {
        self.clock.advance(now.saturating_sub(std::mem::replace(&mut self.followed, now)));
        if self.is_loose {
            (self.plug)(now.as_secs() % 6 < 3);
        }
    }
}

/// Each of a device's thermistors, with its pin.
fn sensors(board: &Board, device: usize, fault: Option<Fault>) -> Vec<(usize, Thermistor)> {
    let Some(sensors) = &board.sensors else { return Vec::new() };
    let each = sensors.pins.iter().zip(0..).map(|(&pin, index)| {
        // A sensor of the right resistance at its own 25 °C stands for any type.
        let truth = Temperature::from_centicelsius(2_500 + 70 * index + 30 * device as i32);
        let sensor =
            Thermistor::beta(sensors.model.resistance(truth).unwrap_or(sensors.pull_up), 3_435);
        if fault == Some(Fault::Thermistor) && index == 0 && device == 0 {
            sensor.set_condition(Condition::Open);
        }
        (pin.into(), sensor)
    });
    each.collect()
}

/// The upper input of the second cell, or of the only one.
fn loose_input(board: &Board) -> usize {
    board.inputs[0].iter().take(2).last().map_or(1, usize::from)
}

fn stack(board: &Board, fault: Option<Fault>) -> Parts {
    let count = board.inputs.len();
    macro_rules! finish {
        ($family:ident, $builder:expr) => {{
            let masks = board.inputs.iter().enumerate();
            let chain = masks
                .fold($builder, |builder, (at, mask)| builder.device_inputs(at, mask.bits()))
                .build();
            for (index, device) in chain.devices().enumerate() {
                for ((pin, sensor), all) in
                    sensors(board, index, fault).into_iter().zip(board.sensors.iter().cycle())
                {
                    device
                        .connect_gpio(pin, Divider::pull_up(&device.vref2(), all.pull_up, &sensor));
                }
            }
            match (fault, chain.device(0)) {
                (Some(Fault::OpenWire), device) => {
                    device.inject($family::Defect::OpenWire { wire: loose_input(board) })
                }
                (Some(Fault::Reference), device) => {
                    device.vref2().set(Voltage::from_millivolts(3_060))
                }
                _ => {}
            }
            let (clock, pack, link) =
                (chain.clock().clone(), chain.pack().clone(), chain.link().clone());
            let plug = move |is_in| if is_in { link.mend(count - 1) } else { link.cut(count - 1) };
            (clock, pack, Box::new(move || Bus::Spi(Spi::new(chain.spi()))), Box::new(plug))
        }};
    }
    let variant = match (board.chip, board.addresses.is_empty()) {
        (Chip::Adbms6830, _) => return finish!(adbms6830, adbms6830::Chain::builder(count)),
        (Chip::Adbms1818, _) => Variant::Adbms1818,
        (Chip::Ltc6813, _) => Variant::Ltc6813,
        (Chip::Ltc6812, _) => Variant::Ltc6812,
        (Chip::Ltc6811, true) => Variant::Ltc6811_1,
        (Chip::Ltc6811, false) => Variant::Ltc6811_2,
        (_, true) => Variant::Ltc6804_1,
        (_, false) => Variant::Ltc6804_2,
    };
    let builder = ltc681x::Chain::builder(variant, count);
    finish!(
        ltc681x,
        if board.addresses.is_empty() { builder } else { builder.addresses(&board.addresses) }
    )
}

fn on_i2c(bus: &bms_sim::i2c::Bus, pack: &Pack) -> Parts {
    let (one, other) = (bus.clone(), bus.clone());
    let plug = move |is_in| if is_in { one.mend(0) } else { one.cut(0) };
    (
        bus.clock().clone(),
        pack.clone(),
        Box::new(move || Bus::I2c(I2c::new(other.i2c()))),
        Box::new(plug),
    )
}

fn bq76940(board: &Board, fault: Option<Fault>) -> Parts {
    let suffix = match (board.address() == Some(0x18), board.crc) {
        (true, Some(false)) => "06",
        (true, _) => "07",
        (false, Some(false)) => "02",
        (false, _) => "03",
    };
    // Not every order code exists. The driver then reports that nothing answers there.
    let part = [suffix, "06", "03"]
        .iter()
        .find_map(|suffix| bq76940::Part::from_number(&format!("{}{suffix}", board.chip)));
    let builder = bq76940::Board::builder(part.unwrap_or(bq76940::Part::Bq7694003));
    let builder = builder.cells(board.inputs[0].count()).shunt(board.shunt).without_fets();
    let chip = sensors(board, 0, fault)
        .iter()
        .fold(builder, |builder, (pin, sensor)| builder.thermistor(*pin, sensor))
        .build();
    chip.boot();
    if fault == Some(Fault::OpenWire) {
        chip.inject(bq76940::Defect::OpenWire { input: loose_input(board) });
    }
    on_i2c(chip.bus(), chip.pack())
}

fn defect(board: &Board, fault: Option<Fault>) -> Option<bq769x2::Defect> {
    match fault? {
        Fault::OpenWire => Some(bq769x2::Defect::OpenWire { input: loose_input(board) }),
        Fault::Reference => Some(bq769x2::Defect::ReferenceDrift),
        _ => None,
    }
}

fn bq769x2(board: &Board, fault: Option<Fault>) -> Parts {
    let is_named = |part: &&bq769x2::Part| format!("{part:?}") == format!("{:?}", board.chip);
    let part = bq769x2::Part::ALL.iter().find(is_named).copied().unwrap_or(bq769x2::Part::Bq76952);
    let inputs = board.inputs[0].bits() as u16;
    let mut builder =
        bq769x2::Board::builder(part).inputs(inputs).shunt(board.shunt).without_fets();
    if board.has_inputs {
        builder = builder.otp(::bq769x2::memory::VCELL_MODE.address(), &inputs.to_le_bytes());
    }
    if let Some(address) = board.address() {
        builder = builder.otp(::bq769x2::memory::I2C_ADDRESS.address(), &[address << 1]);
    }
    let chip = builder.suffix(if board.crc == Some(true) { 2 } else { 0 }).build();
    defect(board, fault).inspect(|&defect| chip.inject(defect));
    if fault == Some(Fault::Thermistor) {
        chip.thermistor(bq769x2::Pin::Ts1).set_condition(Condition::Open);
    }
    on_i2c(chip.bus(), chip.pack())
}

fn bq76907(board: &Board, fault: Option<Fault>) -> Parts {
    use ::bq76907::memory::{I2C_ADDRESS, I2C_CONFIG, OPEN_WIRE_NORMAL_CHECK_TIME, VCELL_MODE};
    let part =
        if board.chip == Chip::Bq76905 { bq76907::Part::Bq76905 } else { bq76907::Part::Bq76907 };
    let cells = board.inputs[0].count();
    let builder = bq76907::Board::builder(part).cells(cells).shunt(board.shunt).without_fets();
    let builder = builder
        .otp(VCELL_MODE.address(), &[cells as u8])
        .otp(OPEN_WIRE_NORMAL_CHECK_TIME.address(), &[1]);
    let builder = builder.otp(I2C_ADDRESS.address(), &[board.address().unwrap_or(0x08)]);
    let builder = builder.otp(I2C_CONFIG.address(), &[u8::from(board.crc == Some(true))]);
    let chip = sensors(board, 0, fault)
        .iter()
        .fold(builder, |builder, (_, sensor)| builder.thermistor(sensor))
        .build();
    defect(board, fault).inspect(|&defect| chip.inject(defect));
    on_i2c(chip.bus(), chip.pack())
}
