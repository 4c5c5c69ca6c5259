//! Single precision, and numbers that are not finite.

use crate::program::*;

fn assert_same_drag(far: &[&str], method: &str) {
    let moved = run(STREAM, &[far, &[method, "scheme.precision=f32"]].concat());
    assert_near(moved.drag(), run(STREAM, &[method]).drag(), 2e-3, method);
}

#[test]
fn single_precision_is_as_good_at_map_coordinates() {
    let far = [
        "domain={x={min=499998, max=500003, cells=60}, y={min=5399998.5, max=5400001.5, cells=36}}",
        "body.b.position=[500000, 5400000]",
    ];
    METHODS.into_iter().for_each(|method| assert_same_drag(&far, method));
}

#[test]
fn single_precision_is_as_good_for_a_shape_far_from_its_origin() {
    let far = ["body.b.origin=[-500000, 0]", "body.b.position=[-500000, 0]"];
    [DIRECT, GHOST].into_iter().for_each(|method| assert_same_drag(&far, method));
}

#[test]
fn a_result_that_overflows_fails_the_run() {
    for settings in [&["fluid.density=1e308"][..], &["fluid.density=1e39", "scheme.precision=f32", "body=[]"]]
    {
        let run = attempt("run", STREAM, settings);
        assert!(run.status == 1 && run.stderr.contains("not finite"), "{settings:?}: {}", run.stderr);
    }
}
