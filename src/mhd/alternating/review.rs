//! Whether an alternating field's currents are right, and whether their mean force stands for them.

use super::{Alternating, Eddies};
use crate::element::Rule;
use crate::element::simplex::Entity;
use crate::element::vector::{Vector, cross, dot, norm};
use crate::field::{Background, Bases, CellFields};
use crate::mesh::Facet;
use crate::mhd::Discretization;
use crate::mhd::diagnostics::ratio;
use crate::mhd::matter::review_edge;
use crate::text::{percent, rounded};
use crate::verdict::{Check, Finding};

/// For each order of the element, the skin depths that a cell at a conductor's surface may be thick. Fitted to the heat of a slab,
/// which is then within 3%.
const MOST_DEPTHS: [f64; 3] = [0.5, 1.8, 3.8];
/// The most of the surface's heat that may lie in thicker cells.
const MOST_UNRESOLVED: f64 = 0.2;
/// The most that u×B may be of the electric field that drives the currents. The force's error is about as large.
const MOST_MOTIONAL: f64 = 0.05;

impl Discretization {
    /// The greatest size that the applied `alternating` field reaches in a cycle, at the middles of the fluid's cells. Collective.
    pub fn strongest_alternating(&self, alternating: &Alternating) -> f64 {
        let cells = (0..self.mesh.owned_cells).filter(|&cell| self.materials.fluid[cell]);
        let middles: Vec<Vector> = cells.map(|cell| self.mesh.middle(cell)).collect();
        let [cos, sin] = alternating.parts.each_ref().map(|part| part.at(&middles, 0.0).unwrap_or_default());
        let peak = |(a, b): (Vector, Vector)| {
            ((dot(a, a) + dot(b, b) + (dot(a, a) - dot(b, b)).hypot(2.0 * dot(a, b))) / 2.0).sqrt()
        };
        self.comm.max(cos.into_iter().zip(sin).map(peak).fold(0.0, f64::max))
    }
}

impl Eddies {
    /// What is known before the first step. Collective.
    pub(super) fn review(&self, discretization: &Discretization) -> Vec<Finding> {
        [self.review_skin(discretization), self.review_walls(discretization)].into_iter().flatten().collect()
    }

    /// Collective.
    fn review_skin(&self, discretization: &Discretization) -> Option<Finding> {
        let Discretization { comm, mesh, problem, materials, walls, .. } = discretization;
        let layout = discretization.layout();
        let depth = |cell: usize| match materials.insulates[cell] {
            true => f64::INFINITY,
            false => self.alternating.skin_depth(materials.resistivity[cell], materials.permeability[cell]),
        };
        let between = mesh.shared_facets().filter(|[a, b]| depth(a.cell) != depth(b.cell)).flatten();
        let is_judged = |facet: &Facet| {
            facet.cell < mesh.owned_cells && depth(facet.cell).is_finite() && !mesh.is_in_sheet(facet.cell)
        };
        let centres: Vec<Bases> =
            (0..=mesh.dim).map(|vertex| layout.bases(&Entity::facet(mesh.dim, vertex).centroid())).collect();
        let limit = MOST_DEPTHS[problem.fields[self.field].degree - 1];
        // The heat of all facets, and of those that are too thick; the greatest thickness in depths, and minus the least depth.
        let mut sums = [0.0; 2];
        let mut most = [0.0, f64::MIN];
        for facet in walls.facets.iter().map(|wall| wall.facet).chain(between).filter(is_judged) {
            let heat = self.heat(layout, facet.cell, &centres[facet.opposite..=facet.opposite])[0];
            let depths = mesh.thickness(facet) / depth(facet.cell);
            let weight = heat
                * norm(mesh.area_vector(facet))
                * mesh.thickness(facet).max(depth(facet.cell).min(mesh.width()));
            sums[0] += weight;
            if depths > limit {
                sums[1] += weight;
                most = [most[0].max(depths), most[1].max(-depth(facet.cell))];
            }
        }
        comm.sum_each(&mut sums);
        comm.max_each(&mut most);
        (sums[1] > MOST_UNRESOLVED * sums[0]).then(|| {
            Check::Resolution.finds(format!(
                "the alternating field's skin depth is {}, and the cells at the conductors' surface are up to {} times as thick. Make \
                 them about half a depth thick: in the fluid, mesh.layers = {{ on = \"all\" }} does that",
                rounded(-most[1], 3),
                rounded(most[0], 2)
            ))
        })
    }

    /// Collective.
    fn review_walls(&self, discretization: &Discretization) -> Option<Finding> {
        let Discretization { comm, mesh, walls, .. } = discretization;
        if comm.any(walls.facets.iter().any(|wall| !wall.has_magnetic_entry())) {
            return Some(Check::Data.finds(format!(
                "{}: some walls have no `magnetic` condition, and so are perfect conductors, which keep this field out. Mesh an \
                 insulator around the conductors, or make the walls \"insulating\"; if a shield is meant, write \"conducting\"",
                self.alternating.origin
            )));
        }
        let [inside, at_edge] = [0, 1].into_iter().fold([0.0f64; 2], |[inside, at_edge], part| {
            let applied = |cell: usize| {
                self.alternating.parts[part]
                    .at(&[mesh.middle(cell)], 0.0)
                    .map_or([0.0; 3], |values| values[0])
            };
            let induced = |cell: usize, bases: &Bases| -> Vector {
                CellFields::new(discretization.layout(), &self.parts[part], cell).value(self.field, bases)
            };
            let across = discretization.across_walls(|_, wall| wall.is_sealed(), induced);
            [inside.hypot(discretization.in_matter(applied)), at_edge.hypot(self.felt * across)]
        });
        review_edge(at_edge, inside, "the alternating field")
    }

    /// The finding that the flow in a local vector is too fast to be left out of the currents, if it is. Collective.
    pub(in crate::mhd) fn review_motion(
        &self,
        discretization: &Discretization,
        values: &[f64],
    ) -> Option<Finding> {
        let Discretization { comm, mesh, problem, materials, index, .. } = discretization;
        let layout = discretization.layout();
        let rule = Rule::new(mesh.dim, 2);
        let bases: Vec<Bases> = rule.points.iter().map(|at| layout.bases(at)).collect();
        let points: Vec<&Bases> = bases.iter().collect();
        let mut squares = [0.0; 2];
        for cell in (0..mesh.owned_cells).filter(|&cell| materials.fluid[cell]) {
            let flow = CellFields::new(layout, values, cell);
            for ((bases, weight), at) in bases
                .iter()
                .zip(&rule.weights)
                .zip(self.amplitudes(layout, cell, &points).unwrap_or_default())
            {
                let motional = at.field.map(|field| cross(flow.value(index.velocity, bases), field));
                let volume = weight * flow.geometry.central.volume;
                squares[0] += volume
                    * 0.5
                    * problem.physics.induction.powi(2)
                    * motional.iter().map(|&part| dot(part, part)).sum::<f64>();
                squares[1] += volume * materials.resistivity[cell].powi(2) * at.square();
            }
        }
        comm.sum_each(&mut squares);
        let share = ratio(squares[0], squares[1]).sqrt();
        (share > MOST_MOTIONAL).then(|| {
            Check::Data.finds(format!(
                "{}: the fluid's motion through this field would change its currents by about {}, which the mean force leaves out. At \
                 so low a frequency, give the field as applied.B with cos and sin of t, and follow its cycles in time",
                self.alternating.origin,
                percent(share)
            ))
        })
    }
}
