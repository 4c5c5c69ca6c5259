//! A model that is no flow, the heat equation in a periodic box, gets all of the driver through one trait.

use clap::Parser;
use halocline_driver::case::{self, ModelKeys, Reading, Unknown};
use halocline_driver::commands::run::{Options, run};
use halocline_driver::input::{CaseError, Gallery, Source, keys::Kind, keys::required};
use halocline_driver::model::{CaseOf, Model};
use halocline_driver::{Result, clock::Clock, cluster::Cluster, expression::Expression, output::Checkpoint};
use halocline_runtime::{Axis, Blocks, Cells, Device, Field, Precision};

halocline_runtime::stencil! {
    kernel diffuse(t: Cells, next: &mut Cells, dt: Real) {
        next = t + dt * sum(a, (t[a + 1] - 2 * t + t[a - 1]) / h[a]^2);
    }
}

struct Heat {
    blocks: Blocks,
    clock: Clock,
    stable_step: f64,
    temperature: Cells,
    next: Cells,
}

impl Model for Heat {
    type Settings = Expression;
    type Choices = ();

    fn read(source: &Source, _: &()) -> std::result::Result<CaseOf<Self>, CaseError> {
        let sections = vec![required("initial", Kind::Number, "The temperature at time 0")];
        let (side, output, exact) = (Kind::one_of(&["periodic"]), vec![], vec![]);
        let keys = case::keys(ModelKeys { sections, least_dims: 2, side, output, exact });
        let (reading, _) =
            Reading::begin(source, &keys, 2, &|it, _, _| it.choice(&[("periodic", None::<()>)]))?;
        let initial = reading.root.require("initial")?.scalar_field(2)?;
        reading.finish(vec![Unknown::scalar("T")], initial)
    }

    fn start(case: &CaseOf<Self>, _: &(), device: &Device, saved: Option<&Checkpoint>) -> Result<Self> {
        let blocks = Blocks::new(device, case.domain.clone(), Precision::F64, 1)?;
        let (mut t, next) = (blocks[0].cells()?, blocks[0].cells()?);
        match saved {
            Some(file) => file.load_field(&blocks, "T", [&mut *t])?,
            None => t.fill(|point| case.settings.value(point, 0.0))?,
        }
        t.fill_periodic_halo(&blocks[0])?;
        let stable_step = case.finest(Axis::spacing).powi(2) / 4.0;
        let clock = Clock::start(case, stable_step, saved)?;
        Ok(Self { blocks, clock, stable_step, temperature: t, next })
    }

    fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn step(&mut self) -> Result<()> {
        let (plan, t) = (self.clock.next_step(self.stable_step), &mut self.temperature);
        diffuse(&self.blocks[0], t, &mut self.next, plan.dt)?;
        std::mem::swap(t, &mut self.next);
        self.clock.advance(plan.dt, plan.end);
        Ok(t.fill_periodic_halo(&self.blocks[0])?)
    }

    fn field(&mut self, _: usize) -> Result<Vec<&[Field]>> {
        Ok(vec![std::slice::from_ref(&*self.temperature)])
    }
}

const CASE: &str =
    "domain = { x = { min = 0, max = '2*pi', cells = 33 }, y = { min = 0, max = '2*pi', cells = 33 } }
    boundary = { x = 'periodic', y = 'periodic' }
    initial = 'cos(x) * cos(y)'
    time = { end = 0.5, cfl = 0.5 }
    output.fields_every = 0.125";

#[test]
fn it_runs_from_a_case_file_writes_snapshots_and_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(path("heat.toml"), CASE).unwrap();
    let solve = |out: &str, flag: &str| {
        let options = Options::parse_from(["run", &path("heat.toml"), "--out", &path(out), flag]);
        let source =
            options.source(Gallery::EMPTY, &Cluster::default()).map_err(|failure| failure.1).unwrap();
        run::<Heat>(&options, source, &(), &Cluster::default(), |_, _| {})
            .map_err(|failure| failure.1)
            .unwrap();
        let file = hdf5::File::open(path(out) + "/state.h5").unwrap();
        file.dataset("fields/T").unwrap().read_raw::<f64>().unwrap()
    };
    let whole = solve("whole", "--overwrite");
    let peak = whole.iter().copied().fold(0.0, f64::max);
    assert!((peak / (-2.0 * 0.5_f64).exp() - 1.0).abs() < 5e-3, "{peak}");
    assert_ne!(solve("halves", "--set=time.end=0.25"), whole);
    assert_eq!(solve("halves", "--resume"), whole);
    assert_eq!(std::fs::read_dir(path("halves/fields")).unwrap().count(), 5);
}
