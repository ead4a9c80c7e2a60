//! What formulas do between two times.

use fastrand::Rng;

use super::parse;
use crate::formula::Departure;

/// 100 points with x from 0.01 to 1.
fn points() -> Vec<[f64; 3]> {
    (1..=100).map(|index| [f64::from(index) / 100.0, 1.0, 0.0]).collect()
}

fn excursion(text: &str, times: [f64; 2], negligible: f64) -> Option<Departure> {
    parse(&[text]).unwrap().excursion(&points(), times, negligible)
}

fn departure(text: &str, times: [f64; 2], negligible: f64) -> Option<Departure> {
    parse(&[text]).unwrap().departure(&points(), times, negligible)
}

fn assert_about(found: Option<Departure>, largest: f64, text: &str) {
    let size = found.map_or(0.0, |departure| departure.size);
    assert!((0.499..=1.001).contains(&(size / largest)), "{text}: {found:?}");
}

#[test]
fn pulses_of_any_place_width_and_height_are_found() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..200 {
        let end = 10f64.powf(12.0 * rng.f64() - 6.0);
        let centre = end * (0.1 + 0.8 * rng.f64());
        let width = end * 10f64.powf(-2.0 - 10.0 * rng.f64());
        let height = 10f64.powf(40.0 * rng.f64() - 20.0);
        let s = format!("((t - {centre:e})/{width:e})");
        for shape in [
            format!("if(t > {centre:e} && t < {:e}, 1, 0)", centre + width),
            format!("({s} > 0) - ({s} > 1)"),
            format!("exp(-{s}^2)"),
            format!("-1/cosh({s})^2"),
            format!("max(0, 1 - abs({s}))"),
            format!("(tanh({s} + 5) - tanh({s} - 5))/2"),
            format!("if(abs({s}) < 1, exp(1 - 1/(1 - {s}^2)), 0)"),
        ] {
            let text = format!("{height:e}*x*({shape})");
            let formula = parse(&["y", &text]).unwrap();
            let found = formula.excursion(&points(), [0.0, end], 0.0);
            assert_about(found, height, &text);
            assert_about(formula.departure(&points(), [0.0, end], 0.1 * height), height, &text);

            let Departure { size, time } = found.unwrap();
            let mut values = [0.0; 2];
            formula.evaluate(&[[1.0, 1.0, 0.0]], time, &mut values).unwrap();
            assert!(size <= values[1].abs(), "{text}: {found:?} has no witness");
        }
    }
}

#[test]
fn trains_oscillations_and_hidden_pulses_are_found() {
    for (text, times) in [
        ("mod(t, 1) < 0.01", [0.5, 1.4]),
        ("mod(t, 1) < 1e-9", [0.3, 1000.4]),
        ("sin(100*pi*t)", [7.0, 8.0]),
        ("sin(2^20*pi*t)", [0.0, 1.0]),
        ("t == 0.3", [0.0, 1.0]),
        ("t > 0 && t < 1e-25", [0.0, 1.0]),
        ("2*t > 1 && 2*t < 1.001", [0.5, 1.0]),
        ("(x == 0.37) * (abs(t - x) < 1e-7)", [0.0, 1.0]),
        ("5*sin(t)^2 + 5*cos(t)^2 + (abs(t - 0.7) < 1e-7)", [0.0, 1.0]),
        ("0*log(abs(t - 0.4) - 0.2) + (abs(t - 0.9) < 1e-7)", [0.0, 1.0]),
    ] {
        assert_about(excursion(text, times, 0.0), 1.0, text);
    }
}

#[test]
fn a_monotone_change_departs_without_an_excursion() {
    for (text, change) in [
        ("t > 0.3", 1.0),
        ("(t > 0.3)*2 + (t <= 0.3)*x", 1.99),
        ("t >= 1", 1.0),
        ("if(t < 0.5, 2*t, 1)", 1.0),
        ("x*t*exp(-t)", (-1f64).exp()),
    ] {
        assert_eq!(excursion(text, [0.0, 1.0], 0.0), None, "{text}");
        assert_about(departure(text, [0.0, 1.0], 0.0), change, text);
    }
}

#[test]
fn rounding_and_negligible_changes_do_not_count() {
    for (text, negligible) in [
        ("x + y", 0.0),
        ("sin(t)^2 + cos(t)^2 - 1", 0.0),
        ("(t + x) - t", 0.0),
        ("sin(pi*y)*sin(9*t)", 0.0),
        ("if(t > 2, sqrt(t - 2), 0)", 0.0),
        ("1 + 0.01*sin(100*t)", 0.02),
    ] {
        assert_eq!(excursion(text, [0.0, 1.0], negligible), None, "{text}");
        assert_eq!(departure(text, [0.0, 1.0], negligible), None, "{text}");
    }
}

#[test]
fn values_that_are_not_finite_are_skipped() {
    assert_eq!(excursion("if(abs(t - 0.5) < 0.1, x/0, 1)", [0.0, 1.0], 0.0), None);
    let pole = excursion("1/(t - 0.5)", [0.0, 1.0], 0.0).unwrap();
    assert!(pole.size.is_finite() && pole.size > 1e9, "{pole:?}");
}
