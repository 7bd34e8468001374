//! Common 10 kΩ parts. Each curve is a minimax fit to the maker's nominal table.

use super::{SteinhartHart, Thermistor};
use crate::{Temperature, const_ok};

/// Murata's XH103 curve (NCP15XH103, NCP18XH103; sold as B = 3380), −40 to 125 °C.
pub const MURATA_XH103: Thermistor = const_ok!(Thermistor::new(
    SteinhartHart::new(8.576858e-4, 2.568471e-4, 1.681290e-7),
    Temperature::from_celsius(-40),
    Temperature::from_celsius(125),
));

/// Semitec 103AT (sold as B = 3435), −50 to 110 °C.
pub const SEMITEC_103AT: Thermistor = const_ok!(Thermistor::new(
    SteinhartHart::new(8.856433e-4, 2.516332e-4, 1.930610e-7),
    Temperature::from_celsius(-50),
    Temperature::from_celsius(110),
));

/// Vishay NTCLE100E3103 (sold as B = 3977), −40 to 125 °C.
pub const VISHAY_NTCLE100E3103: Thermistor = const_ok!(Thermistor::new(
    SteinhartHart::new(1.139162e-3, 2.323316e-4, 9.574911e-8),
    Temperature::from_celsius(-40),
    Temperature::from_celsius(125),
));
