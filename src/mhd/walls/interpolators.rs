//! How each field's formulas are interpolated.

use crate::field::Layout;
use crate::formula::Formula;
use crate::mhd::fields::Indices;
use crate::mhd::problem::Problem;
use crate::mhd::survey::Survey;
use crate::space::Interpolator;

pub struct Interpolators {
    plain: Vec<Interpolator>,
    /// The magnetic field's formulas that have no curl, each with that field. The rules of the plain interpolant leave a
    /// current which, in a strong field, stirs a liquid metal.
    curl_free: Vec<(usize, Formula, Interpolator)>,
}

impl Interpolators {
    /// Collective.
    pub fn new(Layout { mesh, space, fields, .. }: Layout, problem: &Problem) -> Self {
        let mut curl_free: Vec<(usize, Formula, Interpolator)> = Vec::new();
        if let Some(field) = Indices::of(fields).magnetic {
            let of_walls = problem.magnetic_walls.iter().filter_map(|wall| wall.condition.field());
            for formula in fields[field].initial.iter().chain(of_walls) {
                let is_new = curl_free.iter().all(|(_, other, _)| !other.is_same(formula));
                let survey = || Survey::new(mesh, |_| true, &|points| formula.vectors(points, 0.0));
                if is_new
                    && formula.depends_on_position()
                    && !formula.depends_on_time()
                    && survey().is_ok_and(|survey| survey.share(survey.curl) == 0.0)
                {
                    curl_free.push((field, formula.clone(), Interpolator::curl_free(&space.fields[field])));
                }
            }
        }
        Self { plain: space.fields.iter().map(Interpolator::new).collect(), curl_free }
    }

    pub fn plain(&self, field: usize) -> &Interpolator {
        &self.plain[field]
    }

    pub fn of(&self, field: usize, formula: &Formula) -> &Interpolator {
        let special =
            self.curl_free.iter().find(|(other, known, _)| *other == field && known.is_same(formula));
        special.map_or(self.plain(field), |(.., interpolator)| interpolator)
    }
}
