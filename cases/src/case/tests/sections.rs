use super::*;

#[test]
fn a_small_case_gets_the_defaults() {
    let case = parse(CAVITY, &[]).unwrap();
    assert_eq!(
        (case.name.as_str(), case.text.as_str(), case.domain.grids()[0].dims()),
        ("cavity", CAVITY, 2)
    );
    assert_eq!(case.domain.grids()[0].axes()[0], Axis::periodic(0.0, std::f64::consts::TAU, 20));
    assert_eq!(
        (case.domain.grids()[0].axes()[1].cells(), case.domain.grids()[0].axes()[1].spacing()),
        (7, 2.0 / 7.0)
    );
    assert_eq!(case.sides.len(), 2);
    assert_eq!(case.sides[0], Side::Wall { velocity: constants([0.0; 3]) });
    let Side::Wall { velocity } = &case.sides[1] else { panic!("the lid is not a wall") };
    assert_eq!(velocity.each_ref().map(|u| u.rate([0.0; 3], 0.0)), [1.0, 0.0, 0.0]);
    assert_eq!(
        case.fluid,
        Fluid {
            viscosity: 0.005,
            density: 1.0,
            force: constants([0.0; 3]),
            gravity: [0.0; 3],
            bulk_velocity: None
        }
    );
    assert_eq!(case.initial_velocity, constants([0.0; 3]));
    assert_eq!(case.time, Time { stop: Stop::Steps(20), step: Step::Fixed(0.02), max_dt: None });
    let advection = "central2".into();
    assert_eq!(
        case.scheme,
        Scheme {
            lattice: None,
            integrator: crate::stencils::integrators::rk3(),
            projection: "diff".into(),
            order: 2,
            is_fourth_order: false,
            diffusion: Diffusion::Implicit,
            advection,
            precision: Precision::F64
        }
    );
    assert_eq!(
        case.immersed,
        Immersed {
            strategy: None,
            spreading: None,
            sharp: None,
            delta: "roma3".into(),
            iterations: 1,
            retraction: 0.0,
            coupling: Coupling::Loose,
            contact_gap: 0.5
        }
    );
    assert_eq!(case.output, Output::default());
    assert_eq!((case.means_from, case.forces_from), (None, None));
    let [body] = &case.bodies[..] else { panic!("there is one body") };
    assert!(body.name == "Rod 1.é" && body.form.shape == Shape::Round { diameter: 0.5 });
    assert_eq!(body.motion.pose(1.0), Default::default());
}

#[test]
fn optional_keys_are_read() {
    let text = CAVITY.replace("[time]", "density = 998\nforce = [1, -2]\n[time]")
        + r#"
        [initial]
        velocity = [3, 4]
        [scheme]
        method = "projection"
        integrator = "rk3"
        diffusion = "explicit"
        advection = "mine"
        precision = "f32"
        [immersed]
        method = "direct"
        delta = "hat"
        iterations = 3
        retraction = 0.3
        [output]
        fields_every = 5
        checkpoint_every = 20"#;
    let names = Names {
        advection: vec!["mine".into()],
        scalar_advection: Vec::new(),
        delta: vec!["hat".into()],
        ..Schemes::stock().names()
    };
    let case = read(&Source::parse("full", &text, &[], GALLERY).unwrap(), &names).unwrap();
    assert_eq!(
        case.fluid,
        Fluid {
            viscosity: 0.005,
            density: 998.0,
            force: constants([1.0, -2.0, 0.0]),
            gravity: [0.0; 3],
            bulk_velocity: None
        }
    );
    assert_eq!(case.initial_velocity, constants([3.0, 4.0, 0.0]));
    let advection = "mine".into();
    assert_eq!(
        case.scheme,
        Scheme {
            lattice: None,
            integrator: crate::stencils::integrators::rk3(),
            projection: "diff".into(),
            order: 2,
            is_fourth_order: false,
            diffusion: Diffusion::Explicit,
            advection,
            precision: Precision::F32
        }
    );
    assert_eq!(
        case.immersed,
        Immersed {
            strategy: None,
            spreading: None,
            sharp: None,
            delta: "hat".into(),
            iterations: 3,
            retraction: 0.3,
            coupling: Coupling::Loose,
            contact_gap: 0.5
        }
    );
    assert_eq!(
        case.output,
        Output { fields_every: Some(5.0), checkpoint_every: Some(20.0), ..Output::default() }
    );
    assert_eq!((case.means_from, case.forces_from), (None, None));
}

#[test]
fn mistakes_are_reported_with_their_line() {
    for (right, wrong, line, cause) in [
        (
            "viscosity",
            "viscocity",
            10,
            "`fluid.viscocity` is an unknown key; the nearest known key is `viscosity`",
        ),
        ("viscosity", "visc", 10, "the nearest known key is `viscosity`"),
        ("[time]", "[Times]", 11, "the nearest known key is `time`"),
        ("cells = 20", "cell = 20", 3, "the nearest known key is `cells`"),
        ("dt = 0.02", "dt = 0,02", 12, "invalid TOML"),
        ("dt = 0.02", "dt = 2020-01-01", 12, "is a date"),
        ("dt = 0.02", "dt = nan", 12, "must be finite"),
        ("dt = 0.02", "dt = 1e999", 12, "must be finite"),
        ("dt = 0.02", "dt = 0", 12, "must be positive"),
        ("dt = 0.02", "dt = true", 12, "must be a number"),
        ("dt = 0.02", "", 11, "needs `dt` or `cfl`"),
        ("dt = 0.02", "dt = 1\ncfl = 1", 13, "cannot stand beside `dt`"),
        ("steps = 20", "steps = -1", 13, "at least 0"),
        ("steps = 20", "steps = 99999999999999999999", 13, "out of range"),
        ("1/200", "1/0", 10, "must be finite"),
        ("1/200", "-1/200", 10, "0 or more, not -0.005"),
        ("1/200", "1/x", 10, "at character 3: `x` cannot be used here"),
        ("cells = 20", "cells = 20.5", 3, "whole number"),
        ("cells = 20", "cells = 0", 3, "at least 1"),
        ("cells = 20", "cells = 1e300", 3, "at most"),
        ("cells = 20", "cells = 1e13", 2, "10000000000000 x 7 cells"),
        ("max = 1.0", "max = -1", 4, "is empty"),
        ("max = 1.0", "max = 1e300", 4, "out of range"),
        ("max = 1.0", "max = -0.9999999999999999", 4, "too narrow"),
        ("x = \"periodic\"", "x_min = \"wall\"", 5, "needs `x_max` or `x`"),
        ("x = \"periodic\"", "z = \"wall\"", 6, "2-D case"),
        ("y = \"wall\"", "y = \"periodic\"", 7, "is periodic, but y_max is not"),
        ("y = \"wall\"", "y = \"inflow\"", 7, "needs the key `velocity`"),
        ("type = \"wall\"", "typ = \"wall\"", 8, "needs the key `type`"),
        ("type = \"wall\"", "type = \"slip\"", 8, "`boundary.y_max.velocity` is an unknown key"),
        (", 0]", ", \"x\"]", 8, "its y velocity must be 0"),
        (", 0]", ", 0, 0]", 8, "needs 2 entries in a 2-D case, not 3"),
        ("sin(t)", "sin(z)", 8, "`z` cannot be used here"),
        ("periodic", "Periodic", 6, "must be written \"periodic\""),
        ("[[body]]", "[body]", 14, "[[body]]"),
        ("circle", "sphere", 16, "must be \"circle\" in a 2-D case"),
        ("0.5 }", "0.5 }\nposition = [\"x\", 0]", 17, "only on t"),
        ("0.5 }", "0.5 }\nposition = [\"sqrt(t)\", 0]", 17, "finite place and velocity"),
        (
            "0.5 }",
            "0.5 }\n[[body]]\nname = \"ROD 1.É\"\nshape = { type = \"box\", size = [1, 1] }",
            18,
            "is taken",
        ),
    ] {
        assert_refused(parse(&CAVITY.replace(right, wrong), &[]), &format!("cavity, line {line}"), cause);
    }
    assert_refused(parse("", &[]), "cavity", "needs a [domain] section");
}

#[test]
fn body_names_must_suit_a_file() {
    for name in ["", ".", "..", "../a", r"a\\b", r"a\n", &"a".repeat(201)] {
        assert_refused(parse(&CAVITY.replace("Rod 1.é", name), &[]), "cavity, line 15", "names a file");
    }
}

#[test]
fn missing_features_are_called_unsupported() {
    for (setting, supported) in [
        ("scheme.method=spectral", "\"projection\""),
        ("scheme.integrator=euler", "\"rk3\""),
        ("immersed.method=cut-cell", "\"direct\""),
    ] {
        let message = parse(CAVITY, &[setting]).unwrap_err().message;
        let (_, advice) = message.split_once("is not supported").expect(&message);
        assert!(advice.contains(supported), "{message}");
    }
}

#[test]
fn deep_nesting_is_refused() {
    let dotted = format!("{{{} = ", ["a"; 78].join("."));
    for value in ["[".repeat(100_000), format!("{}1{}", dotted.repeat(78), "}".repeat(78))] {
        // The stack of a main thread. Unoptimised, the TOML crate overflows that of a test in dropping its tables.
        let thread = std::thread::Builder::new().stack_size(8 << 20);
        let reading = thread.spawn(move || parse(&format!("a = {value}"), &[]).unwrap_err()).unwrap();
        assert_eq!(reading.join().unwrap().place, "cavity, line 1");
    }
}

#[test]
fn no_damaged_case_panics() {
    for (offset, character) in CAVITY.char_indices() {
        let (before, after) = (&CAVITY[..offset], &CAVITY[offset + character.len_utf8()..]);
        for text in ["", "\n", "\"", "[", "-", "é"].map(|filler| format!("{before}{filler}{after}")) {
            assert!(parse(&text, &[]).err().is_none_or(|error| error.place.starts_with("cavity")));
        }
    }
}

#[test]
fn a_body_that_cannot_be_is_refused_with_the_cause() {
    for (settings, cause) in [
        (&["shape={type='plate',size=[1,1]}"][..], "0 along one axis"),
        (&["shape={type='naca',digits='23012'}"], "must be four digits"),
        (&["shape={type='naca',digits='2012'}"], "gives it no place"),
        (&["shape={type='cylinder'}"], "must be \"circle\" in a 2-D case"),
        (&["shape={type='file',path='a.stl'}"], "names a 3-D mesh"),
        (&["shape={type='file',path='a.OBJ.gz'}"], "names a 3-D mesh"),
        (&["keep=x<t"], "cannot use `t`"),
        (&["keep=x<0", "origin=centroid"], "only a closed shape"),
        (&["keep=x<0", "free.density=2"], "give a thin shell its `mass`"),
        (&["rotation={axis=[1,0,0],angle='t'}"], "must be [0, 0, 1]"),
        (&["rotation={axis=[0,0,0],angle='t'}"], "cannot be zero"),
        (&["rotation.angle=t", "free.density=2"], "cannot use `t`"),
        (&["deform=['x','y*t']", "free.density=2"], "takes a rigid body"),
        (&["free={density=2,translate=['z']}"], "use \"x\" or \"y\""),
        (&["free={density=2,translate=['y'],velocity=[1,0]}"], "must be 0 for x"),
        (&["free={density=2,translate=['y'],torsional_damping=1}"], "acts on no free axis"),
        (&["free={density=2,stiffness=-1}"], "0 or more"),
        (&["free={density=2,mass=1}"], "keep one"),
        (&["array={count=[2,1],spacing=[0,1]}"], "in one place"),
        (&["array={count=[1000,1000],spacing=[1,1]}"], "past the limit"),
    ] {
        let settings: Vec<_> = settings.iter().map(|setting| format!("body.0.{setting}")).collect();
        let message =
            parse(CAVITY, &settings.iter().map(String::as_str).collect::<Vec<_>>()).unwrap_err().message;
        assert!(message.contains(cause), "{message}");
    }
}
