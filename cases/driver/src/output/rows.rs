//! The rows of the CSV tables, and their text.

use std::io::{self, Write};

/// A row of a table. Numbers are printed with the fewest digits that read back exactly.
pub(super) trait Row: Sized {
    /// The table's first line, without its end.
    const HEADER: &'static str;

    /// Prints the row without a line end, allocating nothing.
    fn print(&self, out: &mut impl Write) -> io::Result<()>;

    fn parse(line: &str) -> Option<Self>;
}

/// A row of `history.csv`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HistoryRow {
    /// The number of steps taken.
    pub step: u64,
    /// The simulated time after them.
    pub time: f64,
    /// The length of the step.
    pub dt: f64,
    /// The volume mean of ½|u|².
    pub kinetic_energy: f64,
    /// The largest magnitude of the velocity's divergence in any cell.
    pub max_divergence: f64,
}

impl Row for HistoryRow {
    const HEADER: &'static str = "step,time,dt,kinetic_energy,max_divergence";

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { step, time, dt, kinetic_energy, max_divergence } = self;
        write!(out, "{step},{time:?},{dt:?},{kinetic_energy:?},{max_divergence:?}")
    }

    fn parse(line: &str) -> Option<Self> {
        let (step, rest) = line.split_once(',')?;
        let [time, dt, kinetic_energy, max_divergence] = numbers(rest)?;
        Some(Self { step: step.parse().ok()?, time, dt, kinetic_energy, max_divergence })
    }
}

/// A row of `bodies/NAME.csv`. Components that a 2-D case lacks are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BodyRow {
    /// The simulated time.
    pub time: f64,
    /// The fluid's force on the body; in 2-D, per unit depth.
    pub force: [f64; 3],
    /// The fluid's torque on the body.
    pub torque: [f64; 3],
    /// Where the body is.
    pub position: [f64; 3],
    /// The body's velocity.
    pub velocity: [f64; 3],
}

impl Row for BodyRow {
    const HEADER: &'static str = "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz";

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        write!(out, "{:?}", self.time)?;
        let vectors = [self.force, self.torque, self.position, self.velocity];
        vectors.as_flattened().iter().try_for_each(|value| write!(out, ",{value:?}"))
    }

    fn parse(line: &str) -> Option<Self> {
        let [time, fx, fy, fz, tx, ty, tz, x, y, z, vx, vy, vz] = numbers(line)?;
        Some(Self {
            time,
            force: [fx, fy, fz],
            torque: [tx, ty, tz],
            position: [x, y, z],
            velocity: [vx, vy, vz],
        })
    }
}

/// Exactly `N` numbers separated by commas.
fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let mut cells = text.split(',');
    let mut values = [0.0; N];
    for value in &mut values {
        *value = cells.next()?.parse().ok()?;
    }
    cells.next().is_none().then_some(values)
}
