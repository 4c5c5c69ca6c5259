use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_4, FRAC_PI_6, PI};

use super::*;

const POINT: [f64; 3] = [3.0, -2.0, 0.0];

fn parse(text: &str) -> Expression {
    Expression::parse(text, Variables::Space).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn assert_values(cases: &[(&str, f64)]) {
    for &(text, expected) in cases {
        let value = parse(text).value(POINT, 0.5);
        assert!((value - expected).abs() <= 1e-14 * expected.abs(), "{text} is {value}, not {expected}");
    }
}

fn refusal(text: &str, variables: Variables) -> String {
    Expression::parse(text, variables).expect_err(text).to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_values(&[
        ("-x^2", -9.0),
        ("(-x)^2", 9.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2^-y^2*x", 0.1875),
        ("1 - x - y", 0.0),
        ("12 / x / y", -2.0),
        ("1 + x*y + t", -4.5),
        ("x - -y + +1", 2.0),
        (".5 + 1.e1 + 25E-2", 10.75),
    ]);
}

#[test]
fn functions_have_their_usual_values() {
    assert_values(&[
        ("sin(pi/6) + 2*cos(pi/3) + 4*tan(pi/4)", 5.5),
        ("asin(t)", FRAC_PI_6),
        ("acos(z)", FRAC_PI_2),
        ("atan(1)", FRAC_PI_4),
        ("atan2(z, y)", PI),
        ("sinh(ln(2)) + 2*cosh(log(2)) + 10*tanh(ln(2))", 9.25),
        ("exp(1)", E),
        ("log10(1000) * sqrt(16)", 12.0),
        ("abs(y) + 10*sign(y) + 100*sign(z)", -8.0),
        ("floor(-t) + 10*ceil(t)", 9.0),
        ("min(x, y) + 10*max(x, y)", 28.0),
        ("pow(y, 3)", -8.0),
        ("mod(y, x)", 1.0),
        ("mod(x, y)", -1.0),
        ("mod(-6, x)", 0.0),
    ]);
}

#[test]
fn conditions_select_a_branch() {
    assert_values(&[
        ("(x < 3) + 2*(x <= 3) + 4*(x > y) + 8*(y >= x) + 16*(x == 3) + 32*(x != 3)", 22.0),
        ("x > 0 || y > 0 && z > 0", 1.0),
        ("x > 0 && y > 0", 0.0),
        ("!z + 2*!x", 1.0),
        ("if(y > 0, sqrt(y), 7)", 7.0),
        ("x > 1 + 1 ? 10 : 20 + 1", 10.0),
        ("x < 1 ? 10 : x < 4 ? 20 : 30", 20.0),
    ]);
}

#[test]
fn undefined_values_are_not_hidden() {
    for text in ["min(sqrt(y), 1)", "max(1, sqrt(y))", "sqrt(y) ? 1 : 2", "sign(sqrt(y))"] {
        assert!(parse(text).value(POINT, 0.0).is_nan(), "{text}");
    }
}

#[test]
fn rates_match_central_differences() {
    let calls = "sin cos tan asin acos atan sinh cosh tanh exp ln log10 sqrt abs sign floor ceil - !";
    let others = "t^t; y^2*t^3; (t - 1)^3; t/(1 + t^2); atan2(t, 1 - t^2); min(t, t^2); max(t, t^2); \
                  mod(7*t, t + 1); abs(y*t); t < 1 ? t^2 : t; t > 0";
    let calls = calls.split(' ').map(|name| format!("{name}(2*t^2)"));
    for text in calls.chain(others.split(';').map(String::from)) {
        let (expression, time, step) = (parse(&text), 0.6, 1e-6);
        let rise = expression.value(POINT, time + step) - expression.value(POINT, time - step);
        let rate = expression.rate(POINT, time);
        assert!((rate - rise / (2.0 * step)).abs() < 1e-8, "{text} has rate {rate}");
    }
}

#[test]
fn rates_are_finite_at_the_start() {
    for (text, expected) in [
        ("t^2", 0.0),
        ("t^1", 1.0),
        ("t^0", 0.0),
        ("z^(t + 1)", 0.0),
        ("sqrt(z) + t", 1.0),
        ("t*sqrt(t)", 0.0),
        ("atan2(z, z) + acos(1 + z)", 0.0),
        ("t > 0 ? exp(-1/t) : 0", 0.0),
        ("abs(y*t)", 2.0),
        ("max(0, t) + 10*min(0, t)", 1.0),
    ] {
        assert_eq!(parse(text).rate(POINT, 0.0), expected, "{text}");
    }
}

#[test]
fn dependence_is_reported() {
    let dependence = |e: Expression| (e.varies_in_space(), e.varies_in_time(), e.as_constant());
    assert_eq!(dependence(parse("if(1 < 2, 2*pi, 0)")), (false, false, Some(2.0 * PI)));
    assert_eq!(dependence(parse("1 + z")), (true, false, None));
    assert_eq!(dependence(parse("t + 1 + 2")), (false, true, None));
    assert_eq!(dependence(Expression::constant(4.0)), (false, false, Some(4.0)));
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (text, expected) in [
        ("2*sni(x)", "at character 3: unknown name `sni`; the nearest known name is `sin`"),
        ("PI", "the nearest known name is `pi`"),
        ("", "at character 1: expected a number, a name or `(`, found the end"),
        ("(x + 1", "at character 7: expected `)`"),
        ("2x", "at character 2: expected an operator"),
        ("x**2", "write ^"),
        ("0,5", "write decimals with a point"),
        ("1.2.3", "`1.2.3` is not a number"),
        ("1e999", "too large"),
        ("\u{a0}−1", "at character 2: the character '−' (U+2212)"),
        ("0 < x < 1", "at character 7: comparisons do not chain"),
        ("min(x)", "`min` takes 2 arguments, not 1"),
        ("sin", "`sin` is a function"),
        ("x(1 - x)", "`x` is not a function"),
        ("x ? 1", "expected `:`"),
    ] {
        let message = refusal(text, Variables::Space);
        assert!(message.contains(expected), "{text}: {message}");
    }
    assert!(refusal("z", Variables::Plane).ends_with("only on x, y, t"));
    assert!(refusal("x", Variables::Time).ends_with("only on t"));
    assert!(refusal("t", Variables::None).ends_with("must be a constant"));
}

#[test]
fn limits_hold_exactly() {
    // This shape leaves the most operands waiting on the stack.
    let nested = |depth: usize| format!("{}x", "z ? y : ".repeat(depth));
    assert_eq!(parse(&nested(MAX_DEPTH)).value(POINT, 0.0), 3.0);
    assert!(refusal(&nested(MAX_DEPTH + 1), Variables::Space).contains("64 levels"));
    for opening in ["(", "-", "x^", "sin("] {
        assert!(refusal(&opening.repeat(4000), Variables::Space).contains("64 levels"));
    }
    let sum = "+x".repeat(MAX_LENGTH / 2);
    assert_eq!(parse(&sum).value(POINT, 0.0), 1.5 * MAX_LENGTH as f64);
    assert!(refusal(&(sum + " "), Variables::Space).contains("16384 characters"));
}

#[test]
fn no_short_text_panics() {
    let pieces = ["x", "1", "e", ".", "-", "^", "<", "(", ")", ",", "?", ":", "if(", "é"];
    let mut accepted = 0;
    for code in 0..pieces.len().pow(5) {
        let text: String = (0..5).map(|i| pieces[code / pieces.len().pow(i) % pieces.len()]).collect();
        if let Ok(expression) = Expression::parse(&text, Variables::Space) {
            assert_eq!(expression.rate(POINT, 0.0), 0.0, "{text}");
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}
