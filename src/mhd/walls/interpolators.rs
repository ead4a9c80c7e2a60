//! How each field's formulas are interpolated.

use crate::field::Layout;
use crate::formula::Formula;
use crate::mhd::fields::Indices;
use crate::mhd::problem::Problem;
use crate::mhd::survey::Survey;
use crate::space::Interpolator;

pub struct Interpolators {
    plain: Vec<Interpolator>,
    /// The magnetic field, its formulas that have no curl, and their interpolator. The rules of the plain one leave a current
    /// which, in a strong field, stirs a liquid metal.
    curl_free: Option<(usize, Vec<Formula>, Interpolator)>,
}

impl Interpolators {
    /// Collective.
    pub fn new(Layout { mesh, space, fields, .. }: Layout, problem: &Problem) -> Self {
        let curl_free = Indices::of(fields).magnetic.and_then(|field| {
            let of_walls = problem.magnetic_walls.iter().filter_map(|wall| wall.condition.field());
            let mut formulas: Vec<Formula> = Vec::new();
            for formula in fields[field].initial.iter().chain(of_walls) {
                if !formulas.iter().any(|other| other.is_same(formula)) {
                    formulas.push(formula.clone());
                }
            }
            formulas.retain(|formula| {
                let survey = || Survey::new(mesh, |_| true, &|points| formula.vectors(points, 0.0));
                formula.depends_on_position()
                    && !formula.depends_on_time()
                    && survey().is_ok_and(|survey| survey.share(survey.curl) == 0.0)
            });
            (!formulas.is_empty()).then(|| (field, formulas, Interpolator::curl_free(&space.fields[field])))
        });
        Self { plain: space.fields.iter().map(Interpolator::new).collect(), curl_free }
    }

    pub fn plain(&self, field: usize) -> &Interpolator {
        &self.plain[field]
    }

    pub fn of(&self, field: usize, formula: &Formula) -> &Interpolator {
        match &self.curl_free {
            Some((magnetic, formulas, interpolator))
                if *magnetic == field && formulas.iter().any(|known| known.is_same(formula)) =>
            {
                interpolator
            }
            _ => self.plain(field),
        }
    }
}
