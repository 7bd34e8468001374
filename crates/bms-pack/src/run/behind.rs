//! A monitor's I2C master as a bus.

use embedded_hal::i2c::{self, ErrorType, Operation};

use super::traits::I2cMasters;
use super::{I2c, flavour};

pub(super) struct Behind<'a, M>(pub &'a mut M, pub usize);

impl<M: I2cMasters<Error: i2c::Error>> ErrorType for Behind<'_, M> {
    type Error = M::Error;
}

#[flavour(AFIT)]
impl<M: I2cMasters<Error: i2c::Error>> I2c for Behind<'_, M> {
    async fn transaction(
        &mut self,
        address: u8,
        operations: &mut [Operation<'_>],
    ) -> Result<(), M::Error> {
        self.0.i2c_transaction(self.1, address, operations).await
    }
}
