//! A random small flow past a body of unit size at about unit speed, and the frame that it is written in.

use fastrand::Rng;
use halocline::runtime::Device;
use halocline::{Case, Flow, Schemes};

/// The domain's size. The stream runs along the first axis.
const LENGTHS: [f64; 3] = [4.0, 3.0, 3.0];
/// A box's size.
const EDGES: [f64; 3] = [1.0, 0.8, 0.9];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Direct,
    Ghost,
    Embedded,
    External,
    Fadlun,
    Lattice,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Along {
    Periodic,
    InflowOutflow,
    InflowPressure,
    Pressures,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Periodic,
    Wall,
    Slip,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Ball,
    Ellipsoid,
    Box,
    Plate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Uniform,
    /// Cells that grow gently from the middle.
    Stretched,
    /// Three blocks that meet within the body. One of them meets the other two.
    Blocks,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    Fixed,
    Towed,
    Plunging,
    Turning,
    Free { density: f64 },
}

#[derive(Clone, Debug)]
pub struct Setup {
    pub dims: usize,
    /// In a unit of length.
    pub cells: usize,
    pub method: Method,
    pub along: Along,
    pub across: Side,
    pub shape: Shape,
    pub motion: Motion,
    /// Whether the body lies on a side, unless it would then move through that.
    pub touches: bool,
    /// Whether it then reaches through that side.
    pub sinks: bool,
    pub layout: Layout,
    /// Whether the body heats a buoyant scalar.
    pub is_hot: bool,
    /// Whether a plunging motion is given as a deformation.
    pub deforms: bool,
    pub offset: [f64; 3],
    pub angle: f64,
    pub reynolds: f64,
    pub is_single: bool,
    pub cfl: f64,
    pub max_dt: Option<f64>,
    pub end: Option<f64>,
    /// The number of snapshots, which need not be whole.
    pub outputs: Option<f64>,
    /// The axis across which a box is cut in two, and the share of the first part.
    pub cut: Option<(usize, f64)>,
    /// The frame: its units of length, time and density, where each axis goes and which way, its origin, and its speed.
    pub units: [f64; 3],
    pub axes: [usize; 3],
    pub signs: [f64; 3],
    pub origin: [f64; 3],
    pub boost: f64,
}

/// What is compared, in the flow's own frame.
pub struct Answer {
    /// The mean force in the second half of the run, or for a free body its last velocity.
    figure: [f64; 3],
    /// A figure below this is as good as zero.
    small: f64,
    pub longest_step: f64,
    /// In a periodic box, the share by which the fluid's gain of momentum in that half differs from what it was given.
    pub imbalance: f64,
}

fn norm(vector: [f64; 3]) -> f64 {
    vector.iter().map(|it| it * it).sum::<f64>().sqrt()
}

impl Answer {
    pub fn distance(&self, other: &Self) -> f64 {
        norm([0, 1, 2].map(|a| self.figure[a] - other.figure[a])) / norm(self.figure).max(self.small)
    }
}

impl Setup {
    pub fn random(rng: &mut Rng) -> Self {
        use Method::*;
        let density = 0.6 + 3.0 * rng.f64();
        let dims = if rng.usize(..6) == 0 { 3 } else { 2 };
        Self {
            dims,
            cells: if dims == 2 { 12 } else { 8 },
            method: rng.choice([Direct, Direct, Ghost, Ghost, Embedded, External, Fadlun, Lattice]).unwrap(),
            along: rng
                .choice([Along::Periodic, Along::InflowOutflow, Along::InflowPressure, Along::Pressures])
                .unwrap(),
            across: rng.choice([Side::Periodic, Side::Wall, Side::Slip]).unwrap(),
            shape: rng.choice([Shape::Ball, Shape::Ellipsoid, Shape::Box]).unwrap(),
            motion: rng
                .choice([
                    Motion::Fixed,
                    Motion::Towed,
                    Motion::Plunging,
                    Motion::Turning,
                    Motion::Free { density },
                ])
                .unwrap(),
            touches: rng.usize(..3) == 0,
            offset: [(); 3].map(|()| 0.2 * rng.f64() - 0.1),
            angle: 3.0 * rng.f64(),
            reynolds: 10_f64.powf(6.0 * rng.f64() - 3.0),
            is_single: rng.usize(..4) == 0,
            cfl: 0.4 + 0.5 * rng.f64(),
            max_dt: None,
            end: None,
            outputs: None,
            cut: None,
            units: [1.0; 3],
            axes: [0, 1, 2],
            signs: [1.0; 3],
            origin: [0.0; 3],
            boost: 0.0,
            sinks: rng.bool(),
            layout: rng.choice([Layout::Uniform, Layout::Stretched, Layout::Blocks]).unwrap(),
            is_hot: rng.usize(..3) == 0,
            deforms: rng.bool(),
        }
        .thinned(rng.usize(..4) == 0)
    }

    /// A plate has no density.
    fn thinned(self, is_thin: bool) -> Self {
        let is_thin = is_thin && !matches!(self.motion, Motion::Free { .. });
        Self { shape: if is_thin { Shape::Plate } else { self.shape }, ..self }
    }

    /// A lattice has neither stretched cells nor scalars.
    pub fn suit_lattice(&mut self) {
        if self.method == Method::Lattice {
            self.is_hot = false;
            self.layout = if self.layout == Layout::Stretched { Layout::Blocks } else { self.layout };
        }
    }

    /// Lowers the Reynolds number to what the grid resolves.
    pub fn resolve(&mut self) {
        self.reynolds = self.reynolds.min(2.0 * self.cells as f64);
    }

    /// The time in which the stream passes the body or, if that takes too many steps, some time for diffusion to act.
    pub fn end(&self) -> f64 {
        let takes_long_steps = matches!(self.method, Method::Direct | Method::Ghost) && self.dims == 2;
        // A free body must not be carried out.
        let most = if matches!(self.motion, Motion::Free { .. }) && self.along != Along::Periodic {
            self.drive().sqrt().recip().min(0.5)
        } else {
            1.0
        };
        self.end.unwrap_or((self.reynolds * if takes_long_steps { 20.0 } else { 1.0 }).min(most))
    }

    /// A lattice is unstable at a high Reynolds number of its cells, and warns of that.
    fn viscosity(&self) -> f64 {
        1.0 / if self.method == Method::Lattice {
            self.reynolds.min(8.0 * self.cells as f64)
        } else {
            self.reynolds
        }
    }

    fn is_on_side(&self) -> bool {
        self.touches && self.across != Side::Periodic && matches!(self.motion, Motion::Fixed | Motion::Towed)
    }

    /// The acceleration of the fluid along the stream, which in a creeping flow keeps that at about unit speed.
    fn drive(&self) -> f64 {
        if matches!(self.along, Along::Periodic | Along::Pressures) {
            0.2 + 2.0 * self.viscosity()
        } else {
            0.0
        }
    }

    /// A list with an entry for each axis of the frame, from one for each of the flow's.
    fn list(&self, entry: impl Fn(usize) -> String) -> String {
        let of_frame = |axis: usize| entry(self.axes.iter().position(|&it| it == axis).unwrap());
        format!("[{}]", Vec::from_iter((0..self.dims).map(of_frame)).join(", "))
    }

    fn vector(&self, vector: [f64; 3], unit: f64) -> String {
        self.list(|a| format!("{:e}", self.signs[a] * unit * vector[a]))
    }

    fn sides(&self) -> String {
        let [length, time, density] = self.units;
        let wall =
            format!("{{type='wall', velocity={}}}", self.vector([self.boost, 0.0, 0.0], length / time));
        let inflow = format!("{{type='inflow', velocity={}}}", self.vector([1.0, 0.0, 0.0], length / time));
        let drop = format!(
            "{{type='pressure', value={:e}}}",
            self.drive() * LENGTHS[0] * density * (length / time).powi(2)
        );
        let ends = |a: usize| match (a, self.along, self.across) {
            (0, Along::InflowOutflow, _) => [&inflow[..], "'outflow'"],
            (0, Along::InflowPressure, _) => [&inflow[..], "'pressure'"],
            (0, Along::Pressures, _) => [&drop[..], "'pressure'"],
            (0, Along::Periodic, _) | (_, _, Side::Periodic) => ["'periodic'"; 2],
            (_, _, Side::Wall) => [&wall[..]; 2],
            (_, _, Side::Slip) => ["'slip'"; 2],
        };
        let axis = |a: usize| {
            let (name, [first, second]) = (["x", "y", "z"][self.axes[a]], ends(a));
            let (low, high) = if self.signs[a] > 0.0 { (first, second) } else { (second, first) };
            format!("boundary.{name}_min = {low}\nboundary.{name}_max = {high}\n")
        };
        (0..self.dims).map(axis).collect()
    }

    /// The axes of the box between these fractions of the domain.
    fn extent(&self, fractions: [[f64; 2]; 3]) -> String {
        let axis = |a: usize| {
            let place = |at: f64| self.units[0] * (self.origin[a] + self.signs[a] * (at - 0.5) * LENGTHS[a]);
            let [from, to] = fractions[a];
            let cells = (self.cells as f64 * LENGTHS[a] * (to - from)).round();
            let stretch = |at: f64| at + 0.2 * (std::f64::consts::TAU * at).sin() / std::f64::consts::TAU;
            let faces = (0..=cells as usize).map(|face| place(stretch(face as f64 / cells)));
            let mut faces = Vec::from_iter(faces);
            faces.sort_by(f64::total_cmp);
            let [min, max] = [place(from).min(place(to)), place(from).max(place(to))];
            let name = ["x", "y", "z"][self.axes[a]];
            match self.layout {
                Layout::Stretched => format!("{name} = {{faces={faces:?}}}"),
                _ => format!("{name} = {{min={min:e}, max={max:e}, cells={cells}}}"),
            }
        };
        Vec::from_iter((0..self.dims).map(axis)).join(", ")
    }

    fn grid(&self) -> String {
        let [all, low, high] = [[0.0, 1.0], [0.0, 0.5], [0.5, 1.0]];
        let [a, b, c] = [[low, all, all], [high, low, all], [high, high, all]].map(|it| self.extent(it));
        match self.layout {
            Layout::Blocks => format!("block = [{{name='a', {a}}}, {{name='b', {b}}}, {{name='c', {c}}}]\n"),
            _ => format!("domain = {{{}}}\n", self.extent([all; 3])),
        }
    }

    /// The part of the body that has this `size`, and its middle at this `shift` from the whole's.
    fn body(&self, name: &str, size: [f64; 3], shift: [f64; 3]) -> String {
        let [length, time, density] = self.units;
        let flat = |a: usize| self.shape == Shape::Plate && a == 1;
        let size = self.list(|a| format!("{:e}", if flat(a) { 0.0 } else { length * size[a] }));
        let shape = match self.shape {
            Shape::Ball => format!("{{type='{}', diameter={length:e}}}", ["circle", "sphere"][self.dims - 2]),
            Shape::Ellipsoid => format!("{{type='ellipsoid', size={size}}}"),
            Shape::Box => format!("{{type='box', size={size}}}"),
            Shape::Plate => format!("{{type='plate', size={size}}}"),
        };
        let (t, half) =
            (format!("(t/{time:e})"), if self.shape == Shape::Ball { 0.5 } else { EDGES[1] / 2.0 });
        let is_free = matches!(self.motion, Motion::Free { .. });
        let path = |a: usize| match (a, self.motion) {
            (0, _) if is_free => format!("{}", self.offset[0]),
            (0, Motion::Towed) => format!("{} + ({} - 0.5)*{t}", self.offset[0], self.boost),
            (0, _) if self.boost != 0.0 => format!("{} + {}*{t}", self.offset[0], self.boost),
            (1, _) if self.is_on_side() => {
                format!("{}", if self.sinks { 0.1 } else { half } - LENGTHS[1] / 2.0)
            }
            (1, Motion::Plunging) if !self.deforms => format!("{} + 0.15*sin(4*{t})", self.offset[1]),
            _ => format!("{}", self.offset[a]),
        };
        let position =
            self.list(|a| format!("'{length:e}*({:e} + {}*({}))'", self.origin[a], self.signs[a], path(a)));
        // The rotation that turns the flow's first axis towards its second.
        let normal = 3 - self.axes[0] - self.axes[1];
        let sense =
            self.signs[0] * self.signs[1] * if (self.axes[0] + 1) % 3 == self.axes[1] { 1.0 } else { -1.0 };
        let angle = match self.motion {
            _ if self.is_on_side() => if self.shape == Shape::Plate { "1" } else { "0" }.into(),
            Motion::Turning => format!("{} + {t}", self.angle),
            _ => format!("{}", self.angle),
        };
        let free = match self.motion {
            Motion::Free { density: ratio } => {
                format!(
                    "free = {{density={:e}, velocity={}}}\n",
                    ratio * density,
                    self.vector([self.boost, 0.0, 0.0], length / time)
                )
            }
            _ => String::new(),
        };
        // The same plunge, along the shape's own axes.
        let plunge = [self.angle.sin(), self.angle.cos(), 0.0];
        let moved = |a: usize| {
            let amplitude = 0.15 * length * self.signs[a] * plunge[a];
            format!("'{} + {amplitude:e}*sin(4*{t})'", ["x", "y", "z"][self.axes[a]])
        };
        let deform = match self.motion {
            Motion::Plunging if self.deforms => format!("deform = {}\n", self.list(moved)),
            _ => String::new(),
        };
        let scalars = if self.is_hot { "scalars.T.value = 1\n" } else { "" };
        let (axis, origin) = ([0, 1, 2].map(|a| u8::from(a == normal)), self.vector(shift, -length));
        format!(
            "[[body]]\nname = '{name}'\nshape = {shape}\norigin = {origin}\nposition = {position}\n\
             rotation = {{axis={axis:?}, angle='{sense}*({angle})'}}\n{free}{deform}{scalars}"
        )
    }

    fn bodies(&self) -> Vec<String> {
        let Some((axis, fraction)) = self.cut else { return vec![self.body("b0", EDGES, [0.0; 3])] };
        let part = |name: &str, fraction: f64, side: f64| {
            let (mut size, mut shift) = (EDGES, [0.0; 3]);
            (size[axis], shift[axis]) = (fraction * EDGES[axis], side * (1.0 - fraction) * EDGES[axis] / 2.0);
            self.body(name, size, shift)
        };
        vec![part("b0", fraction, -1.0), part("b1", 1.0 - fraction, 1.0)]
    }

    fn cold_inflow(&self) -> String {
        let side =
            format!("{}_{}", ["x", "y", "z"][self.axes[0]], if self.signs[0] > 0.0 { "min" } else { "max" });
        if self.along == Along::Periodic { String::new() } else { format!(", boundary.{side}.value = 0") }
    }

    pub fn toml(&self) -> String {
        let [length, time, density] = self.units;
        let force = if self.along == Along::Periodic { self.drive() } else { 0.0 };
        let method = ["direct", "ghost-cell", "hybrid-embedded", "hybrid-external", "fadlun", "direct"]
            [self.method as usize];
        let lines = [
            format!(
                "fluid = {{viscosity={:e}, density={density:e}, force={}}}",
                self.viscosity() * length * length / time,
                self.vector([force, 0.0, 0.0], length / time / time)
            ),
            format!("initial.velocity = {}", self.vector([1.0 + self.boost, 0.0, 0.0], length / time)),
            format!("time.end = {:e}\ntime.cfl = {}", time * self.end(), self.cfl),
            self.max_dt.map(|dt| format!("time.max_dt = {:e}", time * dt)).unwrap_or_default(),
            self.outputs
                .map(|count| format!("output.fields_every = {:e}", time * self.end() / count))
                .unwrap_or_default(),
            format!(
                "immersed.method = '{method}'\nscheme.precision = '{}'",
                if self.is_single { "f32" } else { "f64" }
            ),
            if self.is_hot {
                let buoyancy = self.vector([0.5, 0.0, 0.0], length / time / time);
                let diffusivity = self.viscosity().max(0.05) * length * length / time;
                format!(
                    "scalar = [{{name='T', diffusivity={diffusivity:e}, buoyancy={buoyancy}{}}}]",
                    self.cold_inflow()
                )
            } else {
                String::new()
            },
            if self.method == Method::Lattice { "scheme.method = 'lattice-boltzmann'" } else { "" }.into(),
        ];
        self.grid() + &self.sides() + &lines.join("\n") + "\n" + &self.bodies().concat()
    }

    /// A vector of the frame, in the flow's own axes and in units of `unit`.
    fn own(&self, vector: [f64; 3], unit: f64) -> [f64; 3] {
        [0, 1, 2].map(|a| self.signs[a] * vector[self.axes[a]] / unit)
    }

    /// In a uniform periodic box in the plain frame, the momentum of all that is not the body.
    fn momentum(&self, flow: &Flow) -> [f64; 3] {
        let unit_ball = std::f64::consts::PI / [4.0, 6.0][self.dims - 2];
        let edges: f64 = EDGES[..self.dims].iter().product();
        let displaced = [unit_ball, unit_ball * edges, edges, 0.0][self.shape as usize];
        if self.layout != Layout::Uniform {
            return [f64::NAN; 3];
        }
        let (shape, velocity) = (flow.block().grid().shape(), flow.body("b0").unwrap().velocity);
        [0, 1, 2].map(|a| {
            let Some(component) = flow.velocity().get(a) else { return 0.0 };
            let values = component.view().slice(a, 0..shape[a]).to_vec().unwrap();
            values.iter().sum::<f64>() / (self.cells as f64).powi(self.dims as i32) - displaced * velocity[a]
        })
    }

    pub fn solve(&self) -> Result<Answer, String> {
        let ([length, time, density], schemes) = (self.units, Schemes::stock());
        let case = Case::from_toml(&self.toml(), &[], &schemes).map_err(|error| error.to_string())?;
        let mut flow =
            Flow::new(&case, &schemes, &Device::cpu(1).unwrap()).map_err(|error| error.to_string())?;
        let (half, mut impulse, mut longest_step) = (self.end() / 2.0, [0.0; 3], 0.0_f64);
        let (unit_force, mut start) = (density * length.powi(self.dims as i32 + 1) / (time * time), None);
        let mut given = [0.0; 3];
        while !flow.is_finished() {
            let before = flow.time() / time;
            if before >= half && start.is_none() {
                start = Some((before, self.momentum(&flow)));
            }
            flow.step().map_err(|error| error.to_string())?;
            let now = flow.time() / time;
            longest_step = longest_step.max(now - before);
            for body in ["b0", "b1"].into_iter().filter_map(|name| flow.body(name)) {
                for (a, force) in self.own(body.force, unit_force).into_iter().enumerate() {
                    impulse[a] += force * (now - before.max(half)).max(0.0);
                    given[a] -= force * (now - before) * f64::from(start.is_some());
                }
            }
        }
        let (since, earlier) = start.ok_or("it took too few steps")?;
        let driven = self.drive() * LENGTHS[..self.dims].iter().product::<f64>() * (self.end() - since);
        let later = self.momentum(&flow);
        let residual =
            [0, 1, 2].map(|a| later[a] - earlier[a] - given[a] - if a == 0 { driven } else { 0.0 });
        let (figure, small) = match self.motion {
            Motion::Free { .. } => {
                let [u, v, w] = self.own(flow.body("b0").unwrap().velocity, length / time);
                ([u - self.boost, v, w], 0.5)
            }
            _ => (impulse.map(|it| it / half), 0.2 + self.viscosity()),
        };
        Ok(Answer { figure, small, longest_step, imbalance: norm(residual) / norm(given).max(driven) })
    }
}
