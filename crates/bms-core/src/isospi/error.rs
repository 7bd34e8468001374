//! What the errors of all stack monitors implement.

/// For the `Error<E>` in scope, which has `AddressNack`, `DataNack` and `kind`.
#[doc(hidden)]
#[macro_export]
macro_rules! stack_error {
    () => {
        impl<E> Error<E> {
            pub(crate) fn of_i2c(failure: $crate::isospi::comm::i2c::Failure, device: u8) -> Self {
                use $crate::isospi::comm::i2c::Failure::*;
                match failure {
                    AddressNack => Self::AddressNack { device },
                    DataNack => Self::DataNack { device },
                    NotRun => Self::NotVerified { command: STCOMM, device },
                }
            }
        }

        impl<E: Debug> $crate::Error for Error<E> {
            fn kind(&self) -> ErrorKind {
                Error::kind(self)
            }
        }

        impl<E: Debug> i2c::Error for Error<E> {
            fn kind(&self) -> i2c::ErrorKind {
                use i2c::{ErrorKind::*, NoAcknowledgeSource::*};
                match self {
                    Self::AddressNack { .. } => NoAcknowledge(Address),
                    Self::DataNack { .. } => NoAcknowledge(Data),
                    _ => Other,
                }
            }
        }

        impl<E: Debug> spi::Error for Error<E> {
            fn kind(&self) -> spi::ErrorKind {
                spi::ErrorKind::Other
            }
        }
    };
}
