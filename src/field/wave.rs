//! Complex fields that are multiplied by e^(ik·x).

use num_complex::Complex64 as Complex;

use crate::element::vector::{Vector, add_scaled, dot};
use crate::mesh::Mesh;
use crate::space::Space;

/// What a `Scene` shows is the real part of `turn` times the wave, at z = 0 in 2D.
#[derive(Clone, Copy)]
pub struct Wave<'a> {
    /// k
    pub vector: Vector,
    /// A local vector. The scene has the real part.
    pub imaginary: &'a [f64],
    pub turn: Complex,
}

/// The wave's factor on each of a cell's unknowns in a `space`. It is taken at one point for each, so the product lies in that space
/// again, but for the phase that it gains in a period.
pub fn phases(mesh: &Mesh, space: &Space, cell: usize, wave: Vector) -> impl Iterator<Item = Complex> {
    let corners = &mesh.cells[cell].corners;
    space.node_entities.iter().flat_map(move |entity| {
        let mut place = [0.0; 3];
        corners
            .iter()
            .zip(entity.centroid())
            .for_each(|(corner, share)| add_scaled(&mut place, share, *corner));
        std::iter::repeat_n(Complex::cis(dot(wave, place)), space.block)
    })
}
