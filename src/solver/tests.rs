//! Each block against a dense solve, on a problem that is no model's.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::blocks::{Inverse, SaddleInverse};
use super::settings::{OperatorKind, PreconditionerKind, SolverSettings};
use super::system::System;
use super::*;
use crate::element::simplex::Entity;
use crate::element::{Element, Rule};
use crate::hash::noise;
use crate::mesh::Mesh;
use crate::mhd::tests::FirstStep;
use crate::parallel::Comm;
use crate::petsc::Vector;
use crate::space::{Constraints, MixedSpace, Part, ReferenceForm, Space};
use crate::testing::{discretize, irregular_mesh, on_ranks};

const VECTOR: usize = 0;
const MULTIPLIER: usize = 1;
const EDGES: usize = 2;
const SCALAR: usize = 3;
const NAMES: [&str; 4] = ["v", "q", "e", "s"];

/// Stokes' problem, a curl-curl problem and a Poisson problem side by side, each with `shift` times its mass matrix.
/// All but the multiplier are fixed on the side x = 0.
struct Toy {
    mesh: Mesh,
    space: MixedSpace,
    constraints: Constraints,
    shift: f64,
    /// The factor on its products in single precision.
    flaw: f32,
}

impl Toy {
    fn new(comm: Comm, dim: usize, shift: f64) -> Self {
        let mesh = irregular_mesh(comm, dim, if dim == 2 { 8 } else { 3 }, 0);
        let elements = [
            (Element::lagrange(dim, 2), dim),
            (Element::lagrange(dim, 1), 1),
            (Element::nedelec(dim, 2), 1),
            (Element::lagrange(dim, 2), 1),
        ];
        let spaces = elements
            .map(|(element, components)| Space::new(&mesh.entities, mesh.cells.len(), element, components));
        let space = MixedSpace::new(&mesh, spaces.into());
        let mut flags = vec![0u8; space.len];
        for facet in mesh.facets() {
            let side = Entity::facet(dim, facet.opposite);
            for field in [VECTOR, EDGES, SCALAR]
                .into_iter()
                .filter(|_| mesh.geometry(facet.cell).position(&side.centroid())[0] == 0.0)
            {
                space.fields[field]
                    .nodes_on(facet.cell, side)
                    .for_each(|(_, node)| flags[space.dofs(field, node)].fill(1));
            }
        }
        space.halo.update(&mut flags, 1);
        let constraints =
            Constraints { fixed: flags.iter().map(|&flag| flag == 1).collect(), ..Constraints::default() };
        Self { mesh, space, constraints, shift, flaw: 1.0 }
    }

    /// `mass` times a field's mass matrix, plus `stiffness` times that matrix, with `components` rows a function.
    fn positive(&self, field: usize, mass: f64, stiffness: f64, components: usize) -> Matrices<'_> {
        let [values, derivatives] = [Part::Value, Part::Derivative]
            .map(|part| ReferenceForm::new(&self.space.fields[field].element, part));
        let size = self.space.fields[field].element.size();
        Box::new(move |visit| {
            for cell in 0..self.mesh.cells.len() {
                let jacobian = self.mesh.geometry(cell).central;
                let parts = values.matrix(&jacobian, |v| v).zip(derivatives.matrix(&jacobian, |v| v));
                let scalar = DMatrix::from_iterator(size, size, parts.map(|(m, k)| mass * m + stiffness * k));
                visit(
                    cell,
                    scalar.kronecker(&DMatrix::<f64>::identity(components, components)).as_mut_slice(),
                );
            }
        })
    }

    fn diagonal_block(&self, field: usize) -> Matrices<'_> {
        self.positive(field, self.shift, 1.0, self.space.fields[field].components())
    }

    /// -(q, div v)
    fn gradient(&self) -> Matrices<'_> {
        let rule = Rule::new(self.mesh.dim, 2);
        let [tests, trials] =
            [VECTOR, MULTIPLIER].map(|field| self.space.fields[field].element.tabulate(&rule.points));
        Box::new(move |visit| {
            for cell in 0..self.mesh.cells.len() {
                let jacobian = self.mesh.geometry(cell).central;
                let entry = |i: usize, axis: usize, j: usize| -> f64 {
                    let at = |q: usize| {
                        rule.weights[q]
                            * jacobian.covariant(tests[q][i].derivative)[axis]
                            * trials[q][j].value[0]
                    };
                    -jacobian.volume * (0..rule.points.len()).map(at).sum::<f64>()
                };
                let rows = (0..tests[0].len()).flat_map(|i| (0..self.mesh.dim).map(move |axis| (i, axis)));
                let entries = rows.flat_map(|(i, axis)| (0..trials[0].len()).map(move |j| (i, axis, j)));
                visit(cell, &mut entries.map(|(i, axis, j)| entry(i, axis, j)).collect::<Vec<_>>());
            }
        })
    }

    /// Of all fields, for each local cell.
    fn element_matrices(&self) -> Vec<DMatrix<f64>> {
        let size = self.space.places(SCALAR).end;
        let mut all = vec![DMatrix::zeros(size, size); self.mesh.cells.len()];
        let diagonal = [VECTOR, EDGES, SCALAR].map(|field| ([field, field], self.diagonal_block(field)));
        for (fields, matrices) in diagonal.into_iter().chain([([VECTOR, MULTIPLIER], self.gradient())]) {
            let [rows, columns] = fields.map(|field| self.space.places(field));
            matrices(&mut |cell, entries| {
                let block = DMatrix::from_row_slice(rows.len(), columns.len(), entries);
                all[cell].view_mut((rows.start, columns.start), block.shape()).copy_from(&block);
                all[cell]
                    .view_mut((columns.start, rows.start), (columns.len(), rows.len()))
                    .copy_from(&block.transpose());
            });
        }
        all
    }

    fn cell_dofs(&self, cell: usize) -> Vec<usize> {
        (0..NAMES.len()).flat_map(|field| self.space.cell_dofs(field, cell)).collect()
    }

    /// Each local unknown's row in the dense matrix of `fields`, if it has one; and the size of that.
    fn rows(&self, fields: &[usize]) -> (Vec<Option<usize>>, usize) {
        let mut rows = vec![None; self.space.len];
        let mut start = 0;
        for &field in fields {
            let space = &self.space.fields[field];
            for (node, &number) in space.nodes.numbers.iter().enumerate() {
                for (dof, row) in self.space.dofs(field, node).zip(start + number as usize * space.block..) {
                    rows[dof] = (!self.constraints.fixed[dof]).then_some(row);
                }
            }
            start += space.total_dofs() as usize;
        }
        (rows, start)
    }

    /// A local vector that is noise in the free rows of `fields`, and the dense solution for it. Collective.
    fn dense_solve(&self, fields: &[usize]) -> [Vec<f64>; 2] {
        let (rows, size) = self.rows(fields);
        let mut matrix = DMatrix::<f64>::zeros(size, size);
        for (cell, entries) in self.element_matrices().iter().enumerate().take(self.mesh.owned_cells) {
            let free: Vec<_> = self
                .cell_dofs(cell)
                .into_iter()
                .enumerate()
                .filter_map(|(at, dof)| Some((at, rows[dof]?)))
                .collect();
            free.iter().for_each(|&(i, row)| {
                free.iter().for_each(|&(j, column)| matrix[(row, column)] += entries[(i, j)])
            });
        }
        self.mesh.comm.sum_each(matrix.as_mut_slice());
        for row in 0..size {
            matrix[(row, row)] += f64::from(matrix.column(row).amax() == 0.0);
        }
        let solution = DVector::from_fn(size, |row, _| noise(row as u64));
        let right_side = &matrix * solution;
        let solution = matrix.lu().solve(&right_side).unwrap();
        [right_side, solution].map(|dense| rows.iter().map(|row| row.map_or(0.0, |row| dense[row])).collect())
    }

    fn block(&self, field: usize, method: Method, matrices: impl FnOnce(&Self) -> Matrices) -> Block<'_> {
        Block::new(self.unknowns(), field, NAMES[field], method, matrices(self))
    }

    fn saddle(&self, method: Method) -> Saddle<'_> {
        let mut schur =
            vec![self.block(MULTIPLIER, Method::Incomplete, |toy| toy.positive(MULTIPLIER, 1.0, 0.0, 1))];
        schur.extend((self.shift > 0.0).then(|| {
            self.block(MULTIPLIER, Method::Multigrid, |toy| {
                toy.positive(MULTIPLIER, 10.0 / toy.shift, 1.0 / toy.shift, 1)
            })
        }));
        Saddle {
            primal: self.block(VECTOR, method, |toy| toy.diagonal_block(VECTOR)),
            gradient: self.gradient(),
            schur,
            schur_name: "toy",
        }
    }

    /// The error that so many `steps` of Richardson's iteration with `invert` leave in `fields`, over the first. Collective.
    fn error_after(
        &self,
        fields: &[usize],
        steps: usize,
        mut invert: impl FnMut(&mut [f64], &mut [f64]),
    ) -> f64 {
        let [right_side, exact] = self.dense_solve(fields);
        let span = self.space.span(&(fields[0]..fields[0] + fields.len()));
        let [mut x, mut residual] = [self.space.zeros(), self.space.zeros()];
        let mut correction = vec![0.0; span.len()];
        for _ in 0..steps {
            self.apply(&mut x, &mut residual);
            residual.iter_mut().zip(&right_side).for_each(|(row, right)| *row = right - *row);
            self.constraints.project(&mut residual);
            invert(&mut residual[span.clone()], &mut correction);
            x[span.clone()].iter_mut().zip(&correction).for_each(|(x, change)| *x += change);
        }
        let norm = |of: &dyn Fn(usize) -> f64| {
            self.mesh.comm.sum(span.clone().map(|dof| of(dof).powi(2)).sum::<f64>()).sqrt()
        };
        norm(&|dof| x[dof] - exact[dof]) / norm(&|dof| exact[dof])
    }
}

impl Operator for Toy {
    fn unknowns(&self) -> Unknowns<'_> {
        Unknowns { mesh: &self.mesh, space: &self.space, constraints: &self.constraints, scalars: &[] }
    }

    fn apply(&self, x: &mut [f64], y: &mut [f64]) {
        self.space.halo.update(x, 1);
        y.fill(0.0);
        for (cell, matrix) in self.element_matrices().iter().enumerate() {
            let dofs = self.cell_dofs(cell);
            let product = matrix * DVector::from_iterator(dofs.len(), dofs.iter().map(|&dof| x[dof]));
            dofs.iter().zip(&product).for_each(|(&dof, part)| y[dof] += part);
        }
    }

    fn apply_single(&self, x: &mut [f32], y: &mut [f32]) {
        let mut product = self.space.zeros();
        self.apply(&mut x.iter().map(|&value| value.into()).collect::<Vec<f64>>(), &mut product);
        y.iter_mut().zip(product).for_each(|(y, product)| *y = self.flaw * product as f32);
    }

    fn blocks(&self) -> Vec<[usize; 2]> {
        vec![[VECTOR, VECTOR], [VECTOR, MULTIPLIER], [MULTIPLIER, VECTOR], [EDGES, EDGES], [SCALAR, SCALAR]]
    }

    fn for_each_matrix(&self, _: &[usize], visit: Visitor) {
        self.element_matrices()
            .iter_mut()
            .enumerate()
            .for_each(|(cell, matrix)| visit(cell, matrix.as_mut_slice()));
    }

    fn shifts(&self) -> Vec<f64> {
        vec![self.shift; NAMES.len()]
    }

    fn scaling(&self) -> Vec<f64> {
        (0..self.space.owned).map(|dof| 1.5 + noise(dof as u64)).collect()
    }
}

#[test]
fn each_block_converges_to_the_dense_solution() {
    on_ranks(&[1, 3], |comm| {
        for dim in [2, 3] {
            // The shift, the steps, and the most error that they may leave.
            let trials = [
                (Method::Incomplete, 1e4, 10, 1e-4),
                (Method::Multigrid, 1.0, 40, 1e-4),
                (Method::Direct, 1.0, 1, 1e-10),
            ];
            for (method, shift, steps, bound) in trials {
                let toy = Toy::new(comm, dim, shift);
                for (field, is_shared) in [(VECTOR, false), (VECTOR, true), (EDGES, false), (SCALAR, false)] {
                    let mut block = toy.block(field, method, |toy| toy.diagonal_block(field));
                    if is_shared {
                        block = toy.block(field, method, |toy| toy.positive(field, shift, 1.0, 1));
                        block.rows_per_node = 1;
                    }
                    let mut inverse: Box<dyn Inverse> = block.invert("").unwrap().unwrap();
                    let error = toy.error_after(&[field], steps, |residual, correction| {
                        inverse.apply(residual, correction).unwrap()
                    });
                    assert!(error < bound, "{dim}D, {method:?}, {}: {error:e}", NAMES[field]);
                }
            }
        }
    });
}

#[test]
fn the_saddle_point_converges_to_the_dense_solution_with_and_without_a_mass_term() {
    on_ranks(&[1, 3], |comm| {
        for (dim, shift) in [(2, 0.0), (3, 0.0), (2, 100.0), (3, 100.0)] {
            let toy = Toy::new(comm, dim, shift);
            let mut inverse =
                SaddleInverse::new(&toy.saddle(Method::Direct), toy.unknowns(), None, "").unwrap().unwrap();
            let invert = |residual: &mut [f64], correction: &mut [f64]| {
                inverse.apply(&toy.constraints, residual, correction).unwrap()
            };
            let error = toy.error_after(&[VECTOR, MULTIPLIER], 40, invert);
            assert!(error < 1e-5, "{dim}D, shift {shift}: {error:e}");
        }
    });
}

struct ToyEquations {
    toy: Rc<Toy>,
    right_side: Vec<f64>,
    plan: Plan,
    /// Makes two blocks of the tree negative, which no shift of the diagonal cures.
    is_broken: bool,
}

impl Equations for ToyEquations {
    fn residual(&self, solution: &mut [f64]) -> Vec<f64> {
        let mut product = self.toy.space.zeros();
        self.toy.apply(solution, &mut product);
        (0..self.toy.space.owned).map(|dof| self.right_side[dof] - product[dof]).collect()
    }

    fn operator(&self, _: f64) -> Rc<dyn Operator> {
        self.toy.clone()
    }

    fn advisor(&self, _: f64) -> Box<dyn Advisor + '_> {
        Box::new(self)
    }

    fn groups(&self) -> Vec<Group> {
        [0..2, 2..3, 3..4].map(|fields| Group { fields, weight: 1.0 }).into()
    }
}

impl Advisor for &ToyEquations {
    fn choose(&self, _: bool) -> Plan {
        self.plan.clone()
    }

    fn reason(&self) -> String {
        "as the test says".into()
    }

    fn fallbacks(&self, _: bool) -> Vec<Plan> {
        vec![Plan::Factored]
    }

    fn cost(&self, _: &Plan) -> f64 {
        f64::INFINITY
    }

    fn tree(&self, plan: &Plan) -> Tree<'_> {
        let toy = &*self.toy;
        let Plan::Split { methods, is_coupled } = plan else {
            return Tree::Leaf(Leaf::Factored { fields: NAMES.len() });
        };
        let sign = if self.is_broken { -1.0 } else { 1.0 };
        let leaf = |field: usize| {
            let block =
                toy.block(field, methods[field], |toy| toy.positive(field, sign * toy.shift, sign, 1));
            (NAMES[field], Tree::Leaf(Leaf::Block(block)))
        };
        let rest = Tree::Split { parts: vec![leaf(SCALAR), leaf(EDGES)], in_turn: !is_coupled };
        let saddle = Tree::Leaf(Leaf::Saddle(Box::new(toy.saddle(methods[VECTOR]))));
        Tree::Split { parts: vec![("rest", rest), ("saddle", saddle)], in_turn: *is_coupled }
    }
}

#[test]
fn nested_trees_and_the_factors_give_the_dense_solution_and_a_broken_ilu_says_so() {
    on_ranks(&[1, 3], |comm| {
        let toy = Rc::new(Toy::new(comm, 2, 50.0));
        let [right_side, exact] = toy.dense_solve(&[VECTOR, MULTIPLIER, EDGES, SCALAR]);
        let split = |method, is_coupled| Plan::Split { methods: vec![method; NAMES.len()], is_coupled };
        for (plan, operator, is_broken) in [
            (split(Method::Multigrid, false), OperatorKind::MatrixFree, false),
            (split(Method::Multigrid, true), OperatorKind::MatrixFree, false),
            (split(Method::Multigrid, true), OperatorKind::Assembled, false),
            (Plan::Factored, OperatorKind::MatrixFree, false),
            (split(Method::Incomplete, false), OperatorKind::MatrixFree, true),
        ] {
            let settings = SolverSettings {
                tolerance: 1e-12,
                max_iterations: 100,
                operator,
                preconditioner: PreconditionerKind::Auto,
            };
            let mut solver = Solver::new(toy.clone(), settings, "");
            let mut solution = toy.space.zeros();
            let equations =
                ToyEquations { toy: toy.clone(), right_side: right_side.clone(), plan, is_broken };
            assert!(solver.solve(&equations, &mut solution, Guess::Given, &mut drop).unwrap().is_none());
            assert!(
                solution[..toy.space.owned]
                    .iter()
                    .zip(&exact)
                    .all(|(found, exact)| (found - exact).abs() < 1e-7)
            );
            let news = solver.take_news();
            assert_eq!(news.len(), 1 + usize::from(is_broken), "{news:?}");
            assert!(!is_broken || news[1].contains("\"s: ILU(0)\" broke down"), "{news:?}");
        }
    });
}

#[test]
fn single_precision_reaches_any_tolerance_or_gives_way_to_double() {
    on_ranks(&[1, 3], |comm| {
        for (flaw, tolerance) in [(1.0, 1e-4), (1.0, 1e-12), (-1.0, 1e-12), (f32::NAN, 1e-4)] {
            let toy = Rc::new(Toy { flaw, ..Toy::new(comm, 2, 1e4) });
            let [right_side, _] = toy.dense_solve(&[VECTOR, MULTIPLIER, EDGES, SCALAR]);
            let operator = OperatorKind::MatrixFree;
            let settings = SolverSettings {
                tolerance,
                max_iterations: 200,
                operator,
                preconditioner: PreconditionerKind::Incomplete,
            };
            let mut solver = Solver::new(toy.clone(), settings, "");
            let plan = Plan::Split { methods: vec![Method::Incomplete; NAMES.len()], is_coupled: false };
            let equations = ToyEquations { toy: toy.clone(), right_side, plan, is_broken: false };
            let system = System::new(toy.clone());
            system.rescale();
            let mut solution = toy.space.zeros();
            let first = system.balanced_norm(&system.residual(&equations, &mut solution));
            assert!(solver.solve(&equations, &mut solution, Guess::Given, &mut drop).unwrap().is_none());
            let last = system.balanced_norm(&system.residual(&equations, &mut solution));
            assert!(last < 2.0 * tolerance * first, "flaw {flaw}: {:e} for {tolerance:e}", last / first);
            let news = solver.take_news();
            assert_eq!(news.iter().any(|news| news.contains("double precision")), flaw != 1.0, "{news:?}");
        }
    });
}

#[test]
fn the_operators_agree_to_rounding() {
    on_ranks(&[1, 3], |comm| {
        for (dim, k, m) in (2..=3)
            .flat_map(|dim| (2..=4).flat_map(move |k| (1..=3).map(move |m| (dim, k, m))))
            .filter(|&(dim, k, m)| dim == 2 || k + m != 5)
        {
            let walls = "boundary=[{on=xmin, velocity=slip, magnetic={conductance=0.3}}, {on=xmax, velocity=outflow, magnetic=pseudo-vacuum}]";
            let sets = [walls, &format!("elements={{velocity={k}, magnetic={m}}}")];
            let case = if dim == 2 { "hartmann" } else { "manufactured" };
            let first = FirstStep::new(discretize(irregular_mesh(comm, dim, 3, 0), case, &sets));
            let system = System::new(
                first.discretization.equations(&first.chooser, &first.step.statement, None).operator(0.0),
            );
            system.rescale();
            system.balance.replace(vec![1.0, 1.0, 3.0]);
            let mut matrix = assembled::allocate(&system).unwrap();
            assembled::fill(&system, &system.balance.borrow(), &mut matrix).unwrap();

            let owned = first.discretization.space.owned;
            let x: Vec<f64> = (0..owned).map(|dof| noise(dof as u64)).collect();
            let [mut input, mut output] = [(); 2].map(|()| Vector::new(comm, owned).unwrap());
            input.write(|input| input.copy_from_slice(&x)).unwrap();
            matrix.multiply(&input, &mut output).unwrap();
            let mut matrix_free = vec![0.0; owned];
            system.multiply(&system.fields(), &system.fields(), &x, &mut matrix_free);
            for (assembled, matrix_free) in output.read(<[f64]>::to_vec).unwrap().iter().zip(&matrix_free) {
                assert!(
                    (assembled - matrix_free).abs() < 1e-12,
                    "{dim}D, P{k}, N{m}: {assembled} {matrix_free}"
                );
            }
            assert!(comm.any(matrix_free.iter().any(|value| value.abs() > 1.0)));

            // The frozen fields are evaluated on the way at first, and kept after some passes.
            let mut x = first.discretization.space.zeros();
            x.iter_mut()
                .zip(system.scale().iter())
                .zip(0..)
                .for_each(|((x, scale), dof)| *x = scale * noise(dof));
            let mut narrow: Vec<f32> = x.iter().map(|&x| x as f32).collect();
            let mut single = narrow.clone();
            system.operator().apply_single(&mut narrow, &mut single);
            for _ in 0..6 {
                let mut double = x.clone();
                system.operator().apply(&mut x, &mut double);
                for ((&single, double), scale) in single.iter().zip(double).zip(system.scale().iter()) {
                    assert!(
                        scale * (f64::from(single) - double).abs() < 1e-5,
                        "{dim}D, P{k}, N{m}: {single} {double}"
                    );
                }
            }
        }
    });
}
