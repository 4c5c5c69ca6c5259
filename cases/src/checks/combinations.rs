//! Pairs of features that run together, but with a known error.

use halocline_bodies::case::Condition;
use halocline_bodies::geometry::Vector;
use halocline_bodies::{Bodies, Body, Border, TOUCHING, wrapped};
use halocline_flow::case::{Case, Side};
use halocline_flow::clock::scattered;

/// The times of a run at which a given motion is looked at.
const TIMES: usize = 64;
/// A body passes through a side if more than this share of its speed is along the normal.
const GRAZING: f64 = 1e-6;

pub fn warnings(case: &Case, bodies: &Bodies) -> impl Iterator<Item = String> {
    let first = |warning: fn(&Case, &Bodies, &Body) -> Option<String>| {
        bodies
            .each
            .iter()
            .find_map(|body| Some(format!("body \"{}\" {}", body.name(), warning(case, bodies, body)?)))
    };
    [first(piston), first(heated_container), first(moving_screen)].into_iter().flatten()
}

/// A solid displaces fluid as it comes through a side. That takes a side which can move with it, and an outlet.
fn piston(case: &Case, bodies: &Bodies, body: &Body) -> Option<String> {
    if !body.surface.is_closed || !body.declared.motion.travels() {
        return None;
    }
    let (is_open, end) = (case.sides.iter().any(Side::is_open), case.time.end().unwrap_or(0.0));
    let passes = |border: &Border, time: f64| {
        let (pose, (centre, radius)) = (body.prescribed(time), body.own_sphere());
        let (speed, place) =
            (pose.velocity_at(&Vector::zeros()), |point| wrapped(&bodies.space.hull, pose.place(point)));
        let heights = || {
            body.markers()
                .iter()
                .map(|it| place(it.point))
                .filter(|it| border.overhang(it).norm() == 0.0)
                .map(|it| border.height(&it))
        };
        speed.dot(&border.outward()).abs() > GRAZING * speed.norm()
            && border.is_near((place(centre), radius), 0.0)
            && heights().any(|height| height < -TOUCHING * border.width)
            && heights().any(|height| height > 0.0)
    };
    let rigid =
        bodies.space.borders.iter().zip(&case.sides).filter(|(_, side)| !is_open || **side == Side::Slip);
    let border =
        rigid.map(|it| it.0).find(|border| (0..TIMES).any(|n| passes(border, scattered(n) * end)))?;
    let advice =
        if is_open { "make that side a \"wall\"" } else { "make a side an \"outflow\" or a \"pressure\"" };
    Some(format!(
        "moves through the side {}, but cannot displace fluid there, and so leaks; {advice}",
        case.domain.side_name(border.side)
    ))
}

fn heated_container(_: &Case, bodies: &Bodies, body: &Body) -> Option<String> {
    let has_unknown_store = body.is_container() || body.deforms() && body.surface.is_closed;
    (has_unknown_store && !bodies.is_sharp() && !body.declared.scalars.is_empty()).then(|| {
        "has `scalars`, and is a container or deforms, so under direct forcing its flux includes what the fluid in its solid takes up \
         until that is steady; a sharp immersed.method leaves that out"
            .into()
    })
}

/// A cell that a thin shell sweeps over changes sides with its scalar.
fn moving_screen(case: &Case, bodies: &Bodies, body: &Body) -> Option<String> {
    let moves = body.deforms()
        || body.declared.free.is_some()
        || body.declared.motion.travels()
        || body.declared.rotates();
    let is_unheld = |&number: &usize| !matches!(body.declared.condition(number), Some(Condition::Value(_)));
    let number =
        (0..case.scalars.len()).find(is_unheld).filter(|_| bodies.is_sharp() && body.is_shell() && moves)?;
    Some(format!(
        "is a thin shell that moves, and so lets some of the scalar {} through; give it a `value` in `scalars`, or a thickness of two cells",
        case.scalars[number].name
    ))
}
