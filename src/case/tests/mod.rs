mod files;
mod meaning;
mod messages;
mod mutations;
mod reference;

use crate::ErrorKind;
use crate::case::{Case, Settings};
use crate::error::Result;
use crate::formula::Formula;
use crate::mesh::Shape;

const SMALL: &str = "\
[mesh]
cells = [4, 4]
[physics]
Re = 10
Rm = 4
Sc = 2
[time]
step = 0.1
end = 10
";

/// A duct of lead-lithium that uses most keys.
const DUCT: &str = r#"
version = 1
[constants]
width = "2*a"
a = 0.05
[mesh]
cells = [8, 8.0, 3]
min = ["-a", "-a", 0]
max = ["a", "a", "width"]
stretch = [1, 2, 0]
periodic = ["z"]
[physics]
density = 1e4
dynamic_viscosity = 2e-3
conductivity = 8e5
length = "a"
[time]
step = "1/64"
end = 2
adaptive = { tolerance = 1e-4 }
[initial]
B = [0, 0.5, 0]
[source]
f = [0, 0, "300*(1 + t)"]
[exact]
p = "2e4*x"
[[boundary]]
on = ["ymin", 7]
velocity = "slip"
magnetic = { conductance = 0.1, outside = [0, 0.5, 0] }
[[region]]
where = "abs(x) > 0.9*a"
solid = true
conductivity = 1.6e6
[[probe]]
at = [0, "a/2", 0]
[[probe]]
name = "probe0"
at = [0, 0, 0]
[[line]]
name = "größe, \"<&>\"\n"
from = ["-a", "a", 0]
to = ["a", "a", 0.1]
points = 3
[[flow_rate]]
on = ["xmin", "xmax"]
[[force]]
on = 7
"#;

fn case(text: &str, sets: &[&str]) -> Result<Case> {
    let mut case = Case::from_toml(text)?;
    sets.iter().try_for_each(|word| case.set(word))?;
    Ok(case)
}

/// As a run does it, with a mesh file taken to be 3D.
fn resolve(case: &Case) -> Result<Settings> {
    match case.mesh_source()?.shape {
        Shape::Box(shape) => case.resolve(shape.dim),
        Shape::File { .. } => case.resolve(3),
    }
}

fn settings(text: &str, sets: &[&str]) -> Settings {
    resolve(&case(text, sets).unwrap()).unwrap()
}

fn refusal(case: Result<Case>) -> String {
    let error = case.and_then(|case| resolve(&case)).map(|settings| settings.toml).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    error.to_string()
}

/// At (0.5, 0.25, 1) and t = 1.
fn values(formula: &Formula) -> Vec<f64> {
    let mut values = vec![0.0; formula.components()];
    formula.evaluate(&[[0.5, 0.25, 1.0]], 1.0, &mut values).unwrap();
    values
}

/// Everything in the settings but where it was written.
fn fingerprint(settings: &Settings) -> String {
    // The record of a case names copies of its files, and warnings begin with their origin.
    let mut settings = Settings { inputs: Vec::new(), start_from: None, ..settings.clone() };
    settings.remarks.warnings.clear();
    format!("{settings:#?}").lines().filter(|line| !line.trim().starts_with("origin:")).collect()
}
