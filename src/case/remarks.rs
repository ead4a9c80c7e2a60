//! What a valid case says that is dropped, or that may not mean what the user thinks.

use crate::case::document::{Content, Node};
use crate::case::scope::Scope;
use crate::formula::names_in;
use crate::mhd::problem::{Model, Problem, Scheme};
use crate::text::short;
use crate::verdict::{Check, Finding};

/// Where Sc is further from 1 than this factor, its two meanings give results that have little in common.
const FAR_FROM_USUAL: f64 = 3.0;

#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// For the log.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub findings: Vec<Finding>,
}

/// Values that are valid, and that a user more likely meant in other units.
fn likely_slips(scope: &Scope, problem: &Problem) -> Vec<String> {
    let mut slips = Vec::new();
    let mut note = |key: &str, text: &str| slips.push(format!("{}: {text}", scope.origin(key)));
    if problem.units.are_si && problem.units.permeability >= 0.5 {
        note(
            "physics.permeability",
            "is in H/m, and no fluid has so much. For a liquid metal, leave this key out",
        );
    }
    if problem.units.are_si
        && scope.has("heat.expansion")
        && !["heat.reference", "initial.T", "initial.from"].iter().any(|key| scope.has(key))
    {
        note(
            "heat.expansion",
            "without heat.reference or initial.T, the fluid starts at the temperature 0. Set heat.reference to its usual one",
        );
    }
    for table in (0..problem.regions.len()).map(|index| format!("region.{index}.heat")) {
        let key = format!("{table}.diffusivity");
        if problem.units.are_si && scope.has(&key) && !scope.has(&format!("{table}.capacity")) {
            note(
                &key,
                "is turned into a conductivity with the fluid's heat capacity. For another material, give its `conductivity`, \
                 `capacity` and `density`",
            );
        }
    }
    let coils = (0..).map(|index| format!("alternating.coil.{index}")).take_while(|coil| scope.has(coil));
    for key in coils.map(|coil| coil + ".phase") {
        if let Some(Node { content: Content::Text(text), .. }) = scope.root.get(&key)
            && names_in(text).contains(&"pi")
            && !text.contains("180")
        {
            note(&key, "is in degrees, but uses pi. For a third of a cycle, write 120");
        }
    }
    slips
}

impl Remarks {
    /// `problem` has all the fields that the case speaks of, also those that the `model` lacks.
    pub fn of(scope: &Scope, problem: &Problem, model: Model) -> Self {
        let mut remarks = Self { warnings: likely_slips(scope, problem), ..Self::default() };
        let coupling = problem.physics.induction;
        if problem.scheme == Scheme::Steady {
            let keys = ["time.step", "time.end", "time.adaptive", "output.interval"];
            let is_set = |key: &&str| {
                scope.root.get(key).is_some_and(|node| !matches!(node.content, Content::Boolean(false)))
            };
            let unused: Vec<&str> = keys.into_iter().filter(is_set).collect();
            remarks.notes.extend(
                (!unused.is_empty()).then(|| format!("a steady run has no use for {}", unused.join(", "))),
            );
        }
        let has_currents =
            (problem.has_field() || problem.alternating.is_some()) && model != Model::Hydrodynamic;
        if problem.heat.as_ref().is_some_and(|heat| heat.joule > 0.0) && !has_currents {
            remarks.notes.push("no current flows, so heat.joule adds nothing".to_owned());
        }
        if !problem.has_field() {
            remarks.findings.extend((model == Model::Inductionless && problem.physics.lorentz > 0.0 && !scope.has("applied") && !scope.has("alternating")).then(|| {
                Check::Data.finds(format!(
                    "{}: this model needs an applied field, and the case gives none. Add one, such as applied.B, or set physics.model = \"hydrodynamic\"",
                    scope.origin("physics.model")
                ))
            }));
            return remarks;
        }
        if model == Model::Hydrodynamic {
            remarks.findings.push(Check::Data.finds(format!(
                "{}: this model has no magnetic field, so the one that the case gives is dropped. Take it out of [applied], \
                 [initial], [source] and [[boundary]], or set physics.model = \"induction\"",
                scope.origin("physics.model")
            )));
        } else if model == Model::Inductionless {
            let taken = problem
                .applied
                .as_ref()
                .and_then(|applied| applied.formula.as_ref())
                .filter(|_| !scope.has("applied.B"));
            remarks.notes.extend(
                taken.map(|_| "the inductionless model takes initial.B for the applied field".to_owned()),
            );
            remarks.notes.extend(
                scope.has("exact.B").then(|| "the inductionless model has no use for exact.B".to_owned()),
            );
        } else if scope.has("physics.Sc") && coupling != 1.0 {
            let note = format!(
                "as in the paper, Sc scales the induction equation too, so B diffuses and is carried {} times as fast as in \
                 the usual scaling. For that one, write S in place of Sc",
                short(coupling)
            );
            if !(1.0 / FAR_FROM_USUAL..=FAR_FROM_USUAL).contains(&coupling) {
                let origin = scope.origin("physics.Sc");
                let otherwise = "If the paper's is meant, give viscosity, lorentz, resistivity and induction";
                remarks.findings.push(Check::Data.finds(format!("{origin}: {note}. {otherwise}")));
            }
            remarks.notes.push(note);
        }
        remarks
    }
}
