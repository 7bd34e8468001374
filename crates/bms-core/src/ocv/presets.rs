//! Measured curves of four cells. The data keep their own licences: see the NOTICE file.

use super::{Curve, Point};
use crate::{StateOfCharge, Voltage, const_ok};

/// Rows of percent and tenths of a millivolt.
const fn points<const N: usize>(rows: [(u8, i32); N]) -> [Point; N] {
    let mut points = [Point::new(0, 0); N];
    let mut row = 0;
    while row < N {
        let (percent, voltage) = rows[row];
        let voltage = Voltage::from_microvolts(voltage * 100);
        points[row] = Point::precise(StateOfCharge::from_percent(percent), voltage);
        row += 1;
    }
    points
}

/// LG INR21700-M50 (NMC, 5 Ah) at 25 °C, the mean of charge and discharge.
///
/// Within 2.1 mV of the source at every whole percent. Measured by Dhammika Widanage: LG M50 OCV
/// from <https://github.com/WDWidanage/Simscape-Battery-Library>, Copyright (c) 2021 Dhammika
/// Widanage, MIT licence; resampled.
///
/// The crate's licence does not replace that of the data.
#[rustfmt::skip]
pub const NMC_LG_M50: Curve<'static> = const_ok!(Curve::new(&const { points([
    (0, 28723), (1, 29605), (2, 30280), (3, 30956), (4, 31631), (5, 32001),
    (6, 32268), (8, 32803), (10, 33239), (13, 33834), (15, 34081), (17, 34331),
    (20, 34647), (25, 35198), (30, 35688), (35, 36040), (40, 36312), (45, 36587),
    (50, 36935), (54, 37308), (55, 37428), (60, 38064), (62, 38331), (65, 38640),
    (70, 39074), (75, 39496), (80, 40013), (85, 40528), (87, 40707), (90, 40848),
    (95, 41080), (96, 41156), (97, 41291), (98, 41425), (99, 41586), (100, 41753),
]) }));

/// Panasonic NCR18650PF (NCA, 2900 mAh) at 25 °C, at rest after discharge; uncertain below 5 %.
///
/// Within 1.4 mV of the source at every whole percent. Measured by P. Kollmeyer. Derived from
/// 'Panasonic 18650PF Li-ion Battery Data', University of Wisconsin-Madison, 2018; creator and
/// terms at <https://doi.org/10.17632/wykht8y7tg.1>;
/// <https://creativecommons.org/licenses/by/4.0/>; resampled, curves combined.
///
/// The crate's licence does not replace that of the data.
#[rustfmt::skip]
pub const NCA_PANASONIC_18650PF: Curve<'static> = const_ok!(Curve::new(&const { points([
    (0, 28612), (1, 29208), (2, 30572), (3, 31454), (4, 32039), (5, 32369),
    (6, 32651), (8, 33077), (10, 33450), (15, 33907), (17, 34203), (20, 34582),
    (23, 34930), (25, 35129), (28, 35367), (30, 35502), (35, 35771), (40, 36030),
    (45, 36305), (50, 36635), (53, 36895), (55, 37106), (58, 37471), (60, 37683),
    (65, 38179), (70, 38623), (75, 39019), (80, 39466), (85, 40034), (88, 40378),
    (90, 40585), (95, 41042), (97, 41225), (98, 41348), (99, 41508), (100, 41750),
]) }));

/// A123 ANR26650M1B (LFP, 2578 mAh measured) at 25 °C, the mean of C/30 charge and discharge.
///
/// The two lie 40 to 50 mV apart, which on the plateau is worth tens of percent. The ends are the
/// cut-off voltages.
///
/// Within 1.0 mV of the source at every whole percent. Measured by A. Kawakita de Souza. Derived
/// from 'Lithium-ion Battery OCV and Dynamic Test Data of a LiFePO4 cylindrical cell', University
/// of Colorado Colorado Springs, 2021; creator and terms at
/// <https://doi.org/10.17632/p8kf893yv3.1>; <https://creativecommons.org/licenses/by/4.0/>;
/// resampled, curves averaged.
///
/// The crate's licence does not replace that of the data.
#[rustfmt::skip]
pub const LFP_A123_26650: Curve<'static> = const_ok!(Curve::new(&const { points([
    (0, 22165), (1, 27444), (2, 28868), (3, 29713), (4, 30325), (5, 30809),
    (6, 31208), (7, 31543), (8, 31819), (9, 31975), (10, 32025), (15, 32147),
    (16, 32185), (20, 32411), (25, 32619), (28, 32722), (30, 32771), (35, 32880),
    (40, 32944), (45, 32967), (50, 32983), (55, 33000), (60, 33024), (65, 33069),
    (68, 33122), (70, 33177), (73, 33282), (75, 33325), (80, 33358), (85, 33377),
    (90, 33399), (95, 33447), (97, 33517), (98, 33633), (99, 34015), (100, 35699),
]) }));

/// A 13 Ah lithium titanate cell, temperature not given. The ends look like limits, not readings.
///
/// LTO OCV from LibreSolar/bms-firmware, Copyright (c) The Libre Solar Project Contributors,
/// Apache-2.0; after <https://doi.org/10.3390/batteries5010031>; reordered, in mV.
///
/// The crate's licence does not replace that of the data.
#[rustfmt::skip]
pub const LTO_13AH: Curve<'static> = const_ok!(Curve::new(&const { points([
    (0, 20000), (5, 21050), (10, 21250), (15, 21410), (20, 21540), (25, 21660),
    (30, 21770), (35, 21870), (40, 21980), (45, 22100), (50, 22240), (55, 22400),
    (60, 22590), (65, 22820), (70, 23090), (75, 23400), (80, 23760), (85, 24150),
    (90, 24580), (95, 25130), (100, 28000),
]) }));
