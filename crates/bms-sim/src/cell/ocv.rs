//! Open-circuit voltage against state of charge.

use crate::{StateOfCharge, Voltage, math};

/// A cell's open-circuit voltage, as straight lines between points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OcvCurve(&'static [(u8, u16)]);

impl OcvCurve {
    /// The LG INR21700-M50 (NMC) at 25 °C.
    ///
    /// LG M50 OCV from github.com/WDWidanage/Simscape-Battery-Library, MIT licence; resampled.
    /// Measured by Dhammika Widanage. The data keep their own licence, which this crate's does not
    /// replace; see the `NOTICE` file.
    #[rustfmt::skip]
    pub const NMC: Self = Self::new(&[
        (0, 2872), (1, 2961), (2, 3028), (3, 3096), (4, 3163), (5, 3200), (6, 3227), (8, 3280),
        (10, 3324), (15, 3408), (20, 3465), (25, 3520), (30, 3569), (35, 3604), (40, 3631),
        (45, 3659), (50, 3694), (55, 3743), (60, 3806), (65, 3864), (70, 3907), (75, 3950),
        (80, 4001), (85, 4053), (90, 4085), (95, 4108), (97, 4129), (98, 4143), (99, 4159),
        (100, 4175),
    ]);

    /// The A123 ANR26650M1B (LFP) at 25 °C.
    ///
    /// Derived from 'Lithium-ion Battery OCV and Dynamic Test Data of a LiFePO4 cylindrical cell',
    /// University of Colorado Colorado Springs, 2021; creator and terms at
    /// <https://doi.org/10.17632/p8kf893yv3.1>; <https://creativecommons.org/licenses/by/4.0/>;
    /// resampled, curves averaged. Measured by A. Kawakita de Souza. The data keep their own
    /// licence, which this crate's does not replace; see the `NOTICE` file.
    #[rustfmt::skip]
    pub const LFP: Self = Self::new(&[
        (0, 2217), (1, 2744), (2, 2887), (3, 2971), (4, 3033), (5, 3081), (6, 3121), (8, 3182),
        (10, 3203), (15, 3215), (20, 3241), (25, 3262), (30, 3277), (35, 3288), (40, 3294),
        (45, 3297), (50, 3298), (55, 3300), (60, 3302), (65, 3307), (70, 3318), (75, 3333),
        (80, 3336), (85, 3338), (90, 3340), (95, 3345), (97, 3352), (98, 3363), (99, 3402),
        (100, 3570),
    ]);

    /// A curve through `(percent, millivolts)` points.
    ///
    /// # Panics
    ///
    /// Unless the percentages rise from 0 to 100.
    #[track_caller]
    pub const fn new(points: &'static [(u8, u16)]) -> Self {
        assert!(matches!(points, [(0, _), .., (100, _)]), "an OCV curve runs from 0 to 100 %");
        let mut i = 1;
        while i < points.len() {
            assert!(points[i - 1].0 < points[i].0, "an OCV curve's percentages must rise");
            i += 1;
        }
        Self(points)
    }

    /// The open-circuit voltage at `charge`.
    pub fn voltage(self, charge: StateOfCharge) -> Voltage {
        self.at_ppm(charge.as_ppm().into())
    }

    /// Beyond empty and full the outer lines carry on, down to 0 V.
    pub(super) fn at_ppm(self, ppm: i64) -> Voltage {
        let point = |i: usize| (i64::from(self.0[i].0) * 10_000, i64::from(self.0[i].1) * 1_000);
        let above = self.0.partition_point(|&(percent, _)| i64::from(percent) * 10_000 <= ppm);
        let above = above.clamp(1, self.0.len() - 1);
        let ((x0, y0), (x1, y1)) = (point(above - 1), point(above));
        math::microvolts((y0 + (y1 - y0) * (ppm - x0) / (x1 - x0)).max(0))
    }
}
