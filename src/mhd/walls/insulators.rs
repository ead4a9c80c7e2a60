//! The circuits' fields in insulators. There they have no curl, as on the walls.

use nalgebra::DVector;

use crate::element::simplex::Entity;
use crate::error::Result;
use crate::field::Layout;
use crate::mesh::Facet;
use crate::space::{Cochain, Complex, Sparse, Subspace};

/// The edges of the insulators' cells; or, for a third component in 2D, their vertices.
pub struct Insulators<'a> {
    layout: Layout<'a>,
    field: usize,
    /// The dimension of those links.
    link: usize,
    /// The walls that hold the field.
    held: &'a [Facet],
    complex: Complex,
}

impl<'a> Insulators<'a> {
    /// For the magnetic `field`. Collective.
    pub fn new(layout: Layout<'a>, field: usize, link: usize, held: &'a [Facet]) -> Self {
        let mesh = layout.mesh;
        let cells = (0..mesh.cells.len()).filter(|&cell| layout.lacks_curl[cell]);
        let complex = Complex::gather(mesh, link, cells.map(|cell| (cell, Entity::cell(mesh.dim))), held);
        Self { layout, field, link, held, complex }
    }

    /// The global number of each link in a `part` of a local cell, with its unknown in a local vector.
    fn links(&self, cell: usize, part: Entity) -> impl Iterator<Item = (u64, usize)> {
        let Layout { mesh, space, .. } = self.layout;
        let dof = move |link| space.dofs(self.field, space.fields[self.field].first_node(cell, link)).start;
        part.parts(self.link).map(move |link| (mesh.number(cell, link), dof(link)))
    }

    /// A `field` in a local vector, with the values of a `cochain` in the insulators.
    fn overlaid(&self, field: &Sparse, cochain: &Cochain) -> Sparse {
        let Layout { mesh, space, lacks_curl, .. } = self.layout;
        let mut values = space.zeros();
        field.add_to(1.0, &mut values);
        let cells = (0..mesh.cells.len()).filter(|&cell| lacks_curl[cell]);
        for (number, dof) in cells.flat_map(|cell| self.links(cell, Entity::cell(mesh.dim))) {
            if let Ok(at) = cochain.binary_search_by_key(&number, |entry| entry.0) {
                values[dof] = cochain[at].1;
            }
        }
        Sparse::of(&values)
    }

    /// The combinations of some `cochains` on the walls whose currents pass through no insulator. Collective.
    pub fn allowed(&self, cochains: &[Cochain]) -> Result<Subspace> {
        let listed = || {
            Ok(self
                .complex
                .extendable(cochains)
                .0
                .iter()
                .map(|weights| weights.as_slice().to_vec())
                .collect::<Vec<_>>())
        };
        Ok(Subspace(self.layout.mesh.comm.on_root(listed)?.into_iter().map(DVector::from_vec).collect()))
    }

    /// Continues such a `field` from the walls. Collective.
    pub fn continued(&self, field: &Sparse) -> Result<Sparse> {
        let Layout { mesh, space, .. } = self.layout;
        let mut values = space.zeros();
        field.add_to(1.0, &mut values);
        let on_walls = self.held.iter().flat_map(|&facet| self.links(facet.cell, mesh.side(facet)));
        let given = mesh.comm.gather(on_walls.map(|(number, dof)| [number, values[dof].to_bits()]).collect());
        let cochain = || {
            Ok(self
                .complex
                .extension(given.iter().map(|&[number, bits]| (number, f64::from_bits(bits))).collect()))
        };
        Ok(self.overlaid(field, &mesh.comm.on_root(cochain)?))
    }

    /// The fields of the currents that run round an insulator, or through a hole in one. They are zero on the walls. Collective.
    pub fn loops(&self) -> Result<Vec<Sparse>> {
        let Layout { mesh, lacks_curl, .. } = self.layout;
        let closed: Vec<Cochain> = mesh.comm.on_root(|| Ok(self.complex.closed()))?;
        if closed.is_empty() {
            return Ok(Vec::new());
        }
        let given: Vec<Facet> =
            mesh.facets().filter(|facet| lacks_curl[facet.cell]).chain(self.held.iter().copied()).collect();
        let volume = Complex::gather(
            mesh,
            self.link,
            (0..mesh.owned_cells).map(|cell| (cell, Entity::cell(mesh.dim))),
            &given,
        );
        let carrying: Vec<Cochain> = mesh.comm.on_root(|| {
            // What can go on through the conductors without a curl carries no current.
            let basis = Subspace::whole(closed.len()).across(&volume.extendable(&closed).0);
            Ok(basis.0.iter().map(|weights| Complex::combined(&closed, weights)).collect())
        })?;
        Ok(carrying.iter().map(|cochain| self.overlaid(&Sparse::default(), cochain)).collect())
    }
}
