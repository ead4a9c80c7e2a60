mod departures;
mod enclosures;

use std::f64::consts::PI;

use super::*;

fn parse(components: &[&str]) -> Result<Formula> {
    Formula::parse(components, &BTreeMap::from([("alpha".to_owned(), 0.25)]), "case.toml:3: initial.u")
}

/// At (2, 3, -1) and t = 0.5.
fn value(text: &str) -> Result<f64> {
    let mut value = [0.0];
    parse(&[text])?.evaluate(&[[2.0, 3.0, -1.0]], 0.5, &mut value)?;
    Ok(value[0])
}

#[test]
fn follows_the_usual_precedence() {
    for (text, expected) in [
        ("-2^2", -4.0),
        ("-x**2", -4.0),
        ("2^3^2", 512.0),
        ("x^y^x", 512.0),
        ("1/2", 0.5),
        ("2.1e5", 210_000.0),
        ("1E-1 + .4 + 1.", 1.5),
        ("x^-1*y", 1.5),
        ("x^-x^2", 0.0625),
        ("z^3 + x^13", 8191.0),
        ("x - y - z", 0.0),
        ("y/x/x", 0.75),
        ("x*-y + +1", -5.0),
        ("x + 1 <= y", 1.0),
        ("x > y && z < 0 || t == 0.5", 1.0),
        ("!(x != 2) + (y >= 4)", 1.0),
        ("min(y, x, 7) * max(z, t)", 1.0),
        ("if(x < y, alpha, t)", 0.25),
        ("if(0, x, y)", 3.0),
        (" x\r\n\t+ pi ", 2.0 + PI),
    ] {
        assert_eq!(value(text), Ok(expected), "{text}");
    }
}

#[test]
fn functions_have_their_textbook_values() {
    for (text, expected) in [
        ("sin(pi/6) + cos(pi/y) + tan(pi/4)", 2.0),
        ("asin(t) + acos(t)/2 + atan(z)", PI / 12.0),
        ("sinh(log(x)) + 2*cosh(ln(x)) + tanh(log(y))", 4.05),
        ("exp(asinh(0.75) + 2*acosh(1.25) + atanh(0.8))", 24.0),
        ("log2(8) * log10(100) + sqrt(16) + cbrt(-8)", 8.0),
        ("abs(z) + 2*sign(z) + sign(0)", -1.0),
        ("floor(-t) + 2*ceil(t) + round(2.6)", 4.0),
        ("erf(t)", 0.520_499_877_813_046_5),
        ("erf(x) + erfc(x)", 1.0),
        ("besselj0(2.404825557695773) + besselj1(1)", 0.440_050_585_744_933_5),
        ("atan2(1, z)", 0.75 * PI),
        ("mod(z, y) + hypot(y, 4) + pow(4, t)", 9.0),
    ] {
        assert!((value(text).unwrap() - expected).abs() < 1e-13, "{text}");
    }
}

#[test]
fn a_nan_counts_only_where_the_result_depends_on_it() {
    for (text, expected) in [("if(z > 0, N, 7)", 7.0), ("z > 0 && N > 1", 0.0), ("z < 0 || N", 1.0)] {
        assert_eq!(value(&text.replace('N', "sqrt(z)")), Ok(expected), "{text}");
    }
    for text in
        ["min(N, 1)", "max(1, N)", "N < 1", "1 != N", "if(N, 1, 2)", "!N", "0*N", "N^0", "1^N", "sign(N)"]
    {
        for nan in ["sqrt(z)", "sqrt(-1)", "sqrt(-t)"] {
            let message = value(&text.replace('N', nan)).unwrap_err().to_string();
            assert!(message.contains("gives NaN"), "{message}");
        }
    }
}

#[test]
fn a_bad_value_is_located() {
    let error =
        parse(&["x", "1/y"]).unwrap().evaluate(&[[1.0; 3], [0.5, 0.0, 2.0]], 3.0, &mut [0.0; 4]).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Input);
    let start =
        "case.toml:3: initial.u, y component: the formula gives infinity at (x, y, z) = (0.5, 0, 2), t = 3.";
    assert!(error.to_string().starts_with(start), "{error}");
}

#[test]
fn syntax_errors_teach() {
    for (text, expected) in [
        ("", "empty"),
        ("1 + alhpa", "Did you mean `alpha`?"),
        ("2*Pi", "Did you mean `pi`?"),
        ("arctan(x)", "Did you mean `atan`?"),
        ("2x", "Multiply with `*`\n    2x\n     ^"),
        ("x(1 - x)", "`x` is not a function"),
        ("sin x", "Write sin(...)"),
        ("sin(x, y)", "takes 1 argument, not 2"),
        ("max(x)", "takes 2 or more arguments, not 1"),
        ("sin()", "a value is missing before `)`"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("x +", "ends where"),
        ("0,5", "decimals with a point"),
        ("1.2.3", "not a number"),
        ("0 < x + 1 < 1", "do not chain"),
        ("x = 1", "`==`"),
        ("1 − x", "ASCII minus"),
        ("1e999", "gives infinity"),
    ] {
        let message = value(text).unwrap_err().to_string();
        assert!(message.starts_with("case.toml:3: initial.u: ") && message.contains(expected), "{message}");
    }
}

#[test]
fn long_and_deep_formulas_work_up_to_the_limits() {
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(parser::MAX_NESTING)), Ok(2.0));
    assert!(value(&nested(parser::MAX_NESTING + 1)).unwrap_err().to_string().contains("limit of 200"));
    assert_eq!(value(&format!("{}x", "x+".repeat(49_999))), Ok(100_000.0));
    assert_eq!(value(&format!("{}x", "-".repeat(99_999))), Ok(-2.0));
    assert_eq!(value(&format!("{}x", "1^".repeat(49_999))), Ok(1.0));
    let message = value(&"x+".repeat(50_001)).unwrap_err().to_string();
    assert!(message.contains("limit is 100000") && message.len() < 300, "{message}");
}

#[test]
fn work_is_shared_and_hoisted() {
    let formula = parse(&["exp(2*t)*sin(x*y)", "sin(y*x)*exp(2*t)", "sin(x*y)^2*(1 + alpha)"]).unwrap();
    // x*y, sin, its product with the exponential, its square, and that times 1.25.
    assert_eq!(formula.0.program.operations_per_point(), 5);
    assert!(formula.depends_on_time());
    assert!(!parse(&["if(alpha > 1, t, x)"]).unwrap().depends_on_time());
    assert!(parse(&["0", "-(alpha - 1/4)"]).unwrap().scaled(3.0).is_zero());
    assert!(!Formula::constant(&[0.0, 1.0]).is_zero());
}

type Reference = Box<dyn Fn([f64; 4]) -> f64>;

/// A random formula, and the same as a closure of (x, y, z, t).
fn random_formula(rng: &mut fastrand::Rng, depth: usize) -> (String, Reference) {
    if depth == 0 || rng.u8(..8) == 0 {
        let leaf = rng.usize(..6);
        let text = ["x", "y", "z", "t", "1", "alpha"][leaf].to_owned();
        return (text, Box::new(move |[x, y, z, t]| [x, y, z, t, 1.0, 0.25][leaf]));
    }
    let [(a, f), (b, g), (c, h)] = [(); 3].map(|()| random_formula(rng, depth - 1));
    match rng.u8(..7) {
        0 => (format!("({a} + {b})"), Box::new(move |p| f(p) + g(p))),
        1 => (format!("({a} - {b}*{c})"), Box::new(move |p| f(p) - g(p) * h(p))),
        2 => (format!("({a}/(1 + {b}^2))"), Box::new(move |p| f(p) / (1.0 + g(p) * g(p)))),
        3 => (format!("sin({a})"), Box::new(move |p| f(p).sin())),
        4 => (format!("max({a}, -{b}, {c})"), Box::new(move |p| f(p).max(-g(p)).max(h(p)))),
        5 => (format!("({a}*{a})"), Box::new(move |p| f(p) * f(p))),
        _ => (format!("if({a} < {b}, {c}, {a})"), Box::new(move |p| if f(p) < g(p) { h(p) } else { f(p) })),
    }
}

#[test]
fn compiled_formulas_agree_with_direct_evaluation() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let parts = [(); 3].map(|()| random_formula(&mut rng, 4));
        let formula = parse(&parts.each_ref().map(|(text, _)| text.as_str())).unwrap().scaled(-2.0);
        let points: Vec<_> = (0..rng.usize(..300)).map(|_| [(); 3].map(|()| 2.0 * rng.f64() - 1.0)).collect();
        let time = rng.f64();
        let mut values = vec![f64::NAN; 3 * points.len()];
        formula.evaluate(&points, time, &mut values).unwrap();
        for (&[x, y, z], values) in points.iter().zip(values.chunks(3)) {
            for ((text, reference), &value) in parts.iter().zip(values) {
                assert_eq!(value, -2.0 * reference([x, y, z, time]), "{text}");
            }
        }
    }
}

#[test]
fn damaged_formulas_give_a_value_or_a_located_message() {
    let mut rng = fastrand::Rng::with_seed(2);
    let alphabet: Vec<char> = "()(),,+-*/^<>=!&|.eE019 xtπ²\0\n".chars().collect();
    for _ in 0..20_000 {
        let mut text: Vec<char> = random_formula(&mut rng, 2).0.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..=text.len());
            match rng.u8(..4) {
                0 => text.truncate(at),
                1 if at < text.len() => drop(text.remove(at)),
                _ => text.insert(at, alphabet[rng.usize(..alphabet.len())]),
            }
        }
        match value(&String::from_iter(text)) {
            Ok(value) => assert!(value.is_finite()),
            Err(error) => assert!(error.to_string().starts_with("case.toml:3: initial.u: ")),
        }
    }
}
