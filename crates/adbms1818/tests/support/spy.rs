//! Acts on the simulator just before the driver sends a given command.

use std::cell::RefCell;
use std::rc::Rc;

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};

use super::*;

type Action = ([u8; 2], Box<dyn FnMut(&sim::Chain)>);

#[derive(Clone)]
pub struct Spy {
    chips: Rc<sim::Chain>,
    actions: Rc<RefCell<Vec<Action>>>,
}

impl Spy {
    pub fn at_each(&self, code: [u8; 2], action: impl FnMut(&sim::Chain) + 'static) {
        self.actions.borrow_mut().push((code, Box::new(action)));
    }

    /// `nth` counts from 1.
    pub fn at_nth(&self, code: [u8; 2], nth: usize, action: impl Fn(&sim::Chain) + 'static) {
        let mut seen = 0;
        self.at_each(code, move |chips| {
            seen += 1;
            if seen == nth {
                action(chips);
            }
        });
    }
}

impl ErrorType for Spy {
    type Error = <Spi as ErrorType>::Error;
}

impl SpiDevice for Spy {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Self::Error> {
        for (code, action) in self.actions.borrow_mut().iter_mut() {
            if matches!(operations, [Operation::Write(head), ..] if head.starts_with(code)) {
                action(&self.chips);
            }
        }
        self.chips.spi().transaction(operations)
    }
}

/// The chain of [`three`], with a spy on its bus.
pub fn spied() -> (Rc<sim::Chain>, Monitor<part::Adbms1818, Spy, Delay, 3>, Spy) {
    let builder = sim::Chain::builder(Variant::Adbms1818, 3).ltc6820().dten(Dten::High);
    let chips = Rc::new(build(builder));
    let spy = Spy { chips: chips.clone(), actions: Rc::default() };
    let mut monitor = Monitor::new(spy.clone(), chips.delay(), Chain::new());
    monitor.init(config()).unwrap();
    (chips, monitor, spy)
}
