use nalgebra::{DMatrix, DVector};

use super::*;

/// The triangles of a square of `m` × `m` bricks.
fn sites(m: u64) -> Vec<Site> {
    let triangle = |vertices: [u64; 3]| Site {
        centroid: [
            vertices.iter().map(|vertex| vertex % (m + 1)).sum::<u64>() as f64,
            vertices.iter().map(|vertex| vertex / (m + 1)).sum::<u64>() as f64,
            0.0,
        ],
        vertices: [vertices[0], vertices[1], vertices[2], vertices[2]],
    };
    let corners = (0..m * m).map(|brick| brick + brick / m);
    corners
        .flat_map(|corner| [1, m + 1].map(|step| triangle([corner, corner + step, corner + m + 2])))
        .collect()
}

/// Factors the sum of the cells' matrices, on `block` unknowns a vertex, and returns the relative residual of a solve.
fn residual(
    m: u64,
    block: usize,
    random: &mut fastrand::Rng,
    of_cell: impl Fn(&mut fastrand::Rng) -> DMatrix<f64>,
) -> f64 {
    let sites = sites(m);
    let size = block * (m as usize + 1).pow(2);
    let dofs = |site: &Site| -> Vec<usize> {
        site.vertices[..3]
            .iter()
            .flat_map(|&vertex| (0..block).map(move |i| block * vertex as usize + i))
            .collect()
    };
    let mut cells = vec![0; size];
    sites.iter().flat_map(dofs).for_each(|dof| cells[dof] += 1);
    let mut whole = DMatrix::<f64>::zeros(size, size);
    let front = |site: &Site| {
        let (dofs, matrix) = (dofs(site), of_cell(random));
        (0..matrix.len()).for_each(|at| whole[(dofs[at % dofs.len()], dofs[at / dofs.len()])] += matrix[at]);
        let unknown = |(place, &dof): (usize, &usize)| Unknown {
            key: dof as u64,
            magnitude: matrix[(place, place)].abs(),
            slot: dof as u32,
            seen: 1,
            cells: cells[dof],
        };
        let mut sides = vec![matrix.as_slice().to_vec(), matrix.transpose().as_slice().to_vec()];
        sides.dedup();
        Front { unknowns: dofs.iter().enumerate().map(unknown).collect(), sides }
    };
    let fronts = sites.iter().map(front).collect();
    let (mut factors, left) = Factors::new(&sites, fronts, &Watch::default(), [0.0, 1.0]).unwrap();
    assert!(left.unknowns.is_empty() && factors.is_finite());

    let right_side = &whole * DVector::from_fn(size, |_, _| random.f64());
    let mut solution = right_side.clone();
    factors.forward(solution.as_mut_slice());
    factors.backward(solution.as_mut_slice());
    (&whole * solution - &right_side).norm() / right_side.norm()
}

#[test]
fn random_quasi_definite_systems_are_solved_to_single_precision_with_a_skew_part_or_none() {
    let mut random = fastrand::Rng::with_seed(15);
    let shapes = [(1, 2), (5, 2), (9, 7), (12, 12)];
    for ((m, block), skew) in shapes.into_iter().flat_map(|shape| [(shape, 0.0), (shape, 10.0)]) {
        let size = 3 * block;
        let of_cell = |random: &mut fastrand::Rng| {
            let noise = DMatrix::from_fn(size, size, |_, _| random.f64() - 0.5);
            let square = &noise * noise.transpose();
            let definite = square.upper_triangle()
                + square.upper_triangle().transpose()
                + DMatrix::identity(size, size)
                + skew * (&noise - noise.transpose());
            // The first unknown of each vertex belongs to a field of negative weight.
            DMatrix::from_fn(size, size, |i, j| match [i, j].map(|index| index % block == 0) {
                [true, true] => -definite[(i, j)],
                [false, false] => definite[(i, j)],
                _ => definite[(i.min(j), i.max(j))],
            })
        };
        let residual = residual(m, block, &mut random, of_cell);
        assert!(residual < 1e-6, "{residual:e} with {m}, {block} and {skew}");
    }
}

#[test]
fn what_the_matrix_leaves_open_does_no_harm() {
    let laplacian = |random: &mut fastrand::Rng| {
        (0.1 + random.f64()) * DMatrix::from_fn(3, 3, |i, j| if i == j { 2.0 } else { -1.0 })
    };
    assert!(residual(10, 1, &mut fastrand::Rng::with_seed(1), laplacian) < 1e-6);
}

#[test]
fn a_factorisation_is_called_off() {
    let watch = Watch::default();
    watch.is_wanted.set(|| true);
    let sites = sites(4);
    assert!(
        Factors::new(&sites, sites.iter().map(|_| Front::default()).collect(), &watch, [0.0, 1.0]).is_none()
    );
}

#[test]
fn subdomains_hold_whole_lines_cover_the_mesh_and_keep_their_colours_apart() {
    let sites = sites(24);
    for (direction, across) in
        [([1.0, 0.0, 0.0], [0.0, 1.0]), ([0.0, 2.0, 0.0], [1.0, 0.0]), ([1.0, 1.0, 0.0], [1.0, -1.0])]
    {
        let subdomains = layout::subdomains(&sites, &vec![direction; sites.len()], 4, 3);
        let mut colours = vec![Vec::new(); sites.len()];
        for subdomain in &subdomains {
            subdomain.cells.iter().for_each(|&cell| colours[cell as usize].push(subdomain.colour));
            // It has every cell of the lines that pass through its middle.
            let line = |site: &Site| across[0] * site.centroid[0] + across[1] * site.centroid[1];
            let middle = subdomain.cells.iter().map(|&cell| line(&sites[cell as usize])).sum::<f64>()
                / subdomain.cells.len() as f64;
            assert!(
                (0..sites.len()).all(|cell| (line(&sites[cell]) - middle).abs() > 3.0
                    || subdomain.cells.contains(&(cell as u32)))
            );
        }
        assert!(
            colours
                .iter()
                .all(|colours| matches!(colours[..], [_]) || matches!(colours[..], [a, b] if a != b))
        );
    }
}
