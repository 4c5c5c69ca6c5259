//! The set-ups that run, but may not mean what their author thinks.

use halocline_codegen::ir::Node;
use halocline_codegen::passes;
use halocline_runtime::Domain;
use halocline_runtime::generated::{Role, Type};
use halocline_runtime::integrator::Table;

use crate::case::{Condition, Settings};
use crate::implicit::Implicit;

pub fn warnings(settings: &Settings, domain: &Domain) -> Vec<String> {
    let mut all = Vec::new();
    if let Some(Table::RungeKutta { implicit: Some(rows), .. }) =
        Implicit::rows(settings).map(|_| settings.integrator.table())
    {
        if settings.sides.iter().flatten().flatten().any(|side| side.expression().varies_in_time()) {
            all.push("the boundary values vary in time, so beside them the implicit part is only first order in time".into());
        }
        if gain_of_stiffest_mode(&rows).abs() > 0.5 {
            let name = settings.integrator.name();
            all.push(format!("{name} does not damp the stiffest modes, so the explicit rest of the tendency may amplify them at any Courant number; ars222 damps them"));
        }
    }
    for (field, input) in settings.unknowns().iter().enumerate() {
        let (name, mut sides) = (input.name, domain.boundary().zip(&settings.sides));
        if input.ty == Type::Faces
            && sides.any(|(side, given)| matches!(given[field][side.axis], Condition::Gradient(_)))
        {
            all.push(format!("{name} lives on faces, so a side that extrapolates it is not open: waves reflect there unless all of them leave, as in a supersonic outflow"));
        }
        let is_fourth_order = settings
            .equation
            .0
            .measures
            .iter()
            .any(|it| (it.0, it.1) == (Role::ImplicitHyperdiffusion, name));
        let is_mirror =
            |it: &Condition| matches!(it, Condition::Gradient(it) if it.as_constant() == Some(0.0));
        if is_fourth_order && !settings.sides.iter().flat_map(|side| &side[field]).all(is_mirror) {
            all.push(format!("an equation of fourth order needs a second condition on {name}, and gets ∇²{name} = 0 with a value or ∂ₙ∇²{name} = 0 with a gradient; so {name} may flow through those sides"));
        }
    }
    if domain.edges().next().is_some() && reads_diagonally(settings) {
        all.push("the tendency reads diagonal neighbours, whose ghost at a re-entrant corner cannot mirror both sides; so the corner may leak, which the totals in history.csv will show".into());
    }
    all
}

/// The factor by which the implicit `rows` multiply a mode whose decay rate tends to infinity.
fn gain_of_stiffest_mode(rows: &[Vec<f64>]) -> f64 {
    let mut stages = vec![1.0];
    for row in rows {
        let known: f64 = row.iter().zip(&stages).map(|(weight, stage)| weight * stage).sum();
        stages.push(-known / row[stages.len()]);
    }
    stages[rows.len()]
}

fn reads_diagonally(settings: &Settings) -> bool {
    let stage = settings.kernels()[0].and_then(|kernel| passes::optimise(&kernel.ir(settings.dims)?).ok());
    let is_diagonal =
        |node| matches!(node, Node::Load(_, offset) if offset.iter().filter(|&&it| it != 0).count() > 1);
    stage.is_some_and(|stage| stage.graph.iter().any(|(_, node)| is_diagonal(node)))
}
