//! The host's I2C bus.
//!
//! A [`Bus`] carries any number of [`Target`]s and hands the driver an [`I2c`]. It also sets the
//! clock rate, imposes the limits of an [`Adapter`], injects faults and counts traffic. A simulated
//! monitor makes its own bus, or joins one that it is given.
//!
//! ```
//! use bms_sim::bq76940::{Board, Part};
//! use bms_sim::fault::Fault;
//! use bms_sim::i2c::{Adapter, Cause};
//! use embedded_hal::i2c::I2c;
//!
//! let board = Board::new(Part::Bq7692000);
//! board.boot();
//! let (bus, mut i2c) = (board.bus(), board.i2c());
//! bus.set_adapter(Adapter::cp2112());
//! bus.inject_after(1, Fault::LostFrame);
//!
//! i2c.write(0x08, &[0x0B, 0x19]).unwrap();
//! assert_eq!(i2c.write(0x08, &[0x0B, 0x19]).unwrap_err().cause(), Cause::AddressNack);
//! assert_eq!(i2c.write(0x08, &[0; 62]).unwrap_err().cause(), Cause::MessageTooLong);
//! assert_eq!((bus.transactions(), bus.bytes()), (3, 4));
//! ```
//!
//! # What is modelled
//!
//! Seven-bit addresses, repeated starts, the acknowledge of each written byte, and clock
//! stretching. A byte takes nine clock periods; a START, repeated or not, and a STOP take one each.
//! Targets that share an address all answer, and the host reads the AND of their bytes.
//!
//! Ten-bit addresses, a second controller, rise times and a stuck SCL are not modelled.
//!
//! # Faults
//!
//! A transaction is one call of the `I2c` trait. Positions count every byte on the wire in either
//! direction, address bytes included, at eight bits each. So a `write_read` of one register number
//! receives its first data in byte 3, which is bits 24 to 31.
//!
//! | [`Fault`](crate::fault::Fault) | On this bus |
//! |---|---|
//! | `FlipMosi` | Inverts a bit that the host sends, and has no effect on one that it receives |
//! | `FlipMiso` | Inverts a bit that the host receives, and has no effect on one that it sends |
//! | `LostFrame` | Nobody acknowledges the address |
//! | `LostFrom` | That target and those attached after it miss the transaction |
//! | `ErrorBefore`, `ErrorAfter` | [`Cause::Injected`], without or with the transfer |
//! | `Stall`, `StallInside` | Time passes before the START, or before one byte |
//! | `Reset` | [`Target::power_cycle`] just before the START |
//!
//! [`Bus::set_sda`] jams the data wire, and [`Bus::set_bit_error_rate`] flips bits at random.
//! For anything else, [`Bus::hook`] runs a closure before a chosen transaction.
//!
//! # Assumptions
//!
//! | Subject | Assumption |
//! |---|---|
//! | A flipped direction bit | A target that wrongly listens is written 0xFF for each byte the host reads. One that wrongly talks acknowledges nothing |
//! | A stretch that the adapter ignores | The target misses the rest of that message, which reads 0xFF or is not acknowledged, and a violation is recorded |
//! | A clock too fast for a target | The transfer works, and a violation is recorded |
//! | SDA stuck low | The host does not notice that it lost arbitration, and clocks the whole transaction |
//! | No operations | The call succeeds and nothing is sent |

mod adapter;
mod bus;
mod error;
mod host;
mod target;
mod wire;

pub use adapter::{Adapter, Nack, Shapes};
pub use bus::{Bus, Frame};
pub use error::{Cause, Error};
pub use host::I2c;
pub use target::Target;
