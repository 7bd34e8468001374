//! What goes wrong in one case, and how that is chosen at random.

use std::time::Duration;

use bms_sim::fault::Fault;
use fastrand::Rng;

use super::wire::StuckLine;

#[derive(Clone, Debug, Default)]
pub enum Trouble {
    #[default]
    None,
    /// Each fault with the number of its transaction, counted from the start of the call.
    Faults(Vec<(u64, Fault)>),
    Outage {
        line: StuckLine,
        first: u64,
        transactions: u64,
    },
    /// Every bit of the call flips with this probability.
    Noise(f64),
    /// The future is dropped after so many polls.
    Cancel {
        polls: u64,
    },
}

/// The kinds of trouble that are counted apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    OneFault,
    SeveralFaults,
    Outage,
    Noise,
}

impl Mode {
    pub const ALL: [Self; 4] = [Self::OneFault, Self::SeveralFaults, Self::Outage, Self::Noise];
}

/// What there is to strike in a call that runs without a fault.
pub struct Targets {
    /// For each transaction, which way each byte goes: `Some(true)` is to the host, `None` both ways.
    pub frames: Vec<Vec<Option<bool>>>,
    pub faults: Vec<Fault>,
    pub lines: &'static [StuckLine],
    pub devices: usize,
}

pub fn is_flip(fault: &Fault) -> bool {
    matches!(fault, Fault::FlipMosi { .. } | Fault::FlipMiso { .. })
}

/// Whether `fault` can reset a chip.
pub fn upsets(fault: Fault) -> bool {
    matches!(fault, Fault::Reset { .. })
        || matches!(fault, Fault::Stall(time) if time.as_secs() > 0)
}

impl Trouble {
    pub fn mode(&self) -> Option<Mode> {
        match self {
            Self::Faults(faults) if faults.len() == 1 => Some(Mode::OneFault),
            Self::Faults(_) => Some(Mode::SeveralFaults),
            Self::Outage { .. } => Some(Mode::Outage),
            Self::Noise(_) => Some(Mode::Noise),
            Self::None | Self::Cancel { .. } => None,
        }
    }

    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        let faults = if let Self::Faults(faults) = self { &faults[..] } else { &[] };
        faults.iter().map(|&(_, fault)| fault)
    }

    pub fn random(mode: Mode, targets: &Targets, random: &mut Rng) -> Self {
        let first = random.usize(..targets.frames.len());
        match mode {
            Mode::OneFault => Self::Faults(targets.faults_from(first, 1, random)),
            Mode::SeveralFaults => {
                Self::Faults(targets.faults_from(first, random.usize(2..=3), random))
            }
            // Lengths and rates are spread evenly on a logarithmic scale: short outages are the ones that a
            // retry hides.
            Mode::Outage => Self::Outage {
                line: *random.choice(targets.lines).unwrap(),
                first: first as u64,
                transactions: 201_f64.powf(random.f64()) as u64,
            },
            Mode::Noise => Self::Noise(1e-4 * 100_f64.powf(random.f64())),
        }
    }
}

impl Targets {
    /// Faults do most harm when one strikes the retry or the check of another. So three in four follow
    /// the one before within three transactions, and one in four repeats it.
    fn faults_from(&self, first: usize, count: usize, random: &mut Rng) -> Vec<(u64, Fault)> {
        let (mut transaction, mut fault) = (first, self.random_fault(first, random));
        let mut faults = vec![(first as u64, fault)];
        while faults.len() < count {
            let is_near = random.u8(..4) != 0;
            transaction = match is_near {
                true => transaction + random.usize(..=3),
                false => random.usize(..self.frames.len()),
            };
            if random.u8(..4) != 0 {
                fault = self.random_fault(transaction, random);
            }
            if !faults.contains(&(transaction as u64, fault)) {
                faults.push((transaction as u64, fault));
            }
        }
        faults
    }

    /// Half are flips of any bit of the transaction. The rest are the rig's other faults, with any
    /// device and up to twice the time.
    fn random_fault(&self, transaction: usize, random: &mut Rng) -> Fault {
        let frame = &self.frames[transaction.min(self.frames.len() - 1)];
        if random.bool() && !frame.is_empty() {
            let bit = random.usize(..8 * frame.len());
            return match frame[bit / 8].unwrap_or(random.bool()) {
                true => Fault::FlipMiso { bit },
                false => Fault::FlipMosi { bit },
            };
        }
        let others: Vec<_> = self.faults.iter().filter(|fault| !is_flip(fault)).collect();
        let device = random.usize(..self.devices);
        match *random.choice(others).unwrap() {
            Fault::Reset { .. } => Fault::Reset { device },
            Fault::LostFrom { .. } => Fault::LostFrom { device },
            Fault::Stall(time) => {
                let micros = time.as_micros() as u64;
                Fault::Stall(Duration::from_micros(random.u64(micros / 3..2 * micros)))
            }
            other => other,
        }
    }
}
