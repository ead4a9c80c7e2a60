//! Errors against exact solutions, and their orders.

mod common;

use common::*;

const ERRORS: [&str; 3] = ["error_u_l2", "error_p_l2", "error_B_l2"];

fn converge(sandbox: &Sandbox, ranks: usize, words: &str) -> Table {
    let words: Vec<&str> = ["converge", "--output", "out", "--overwrite", "--set", "output.every=0"]
        .into_iter()
        .chain(words.split(' '))
        .collect();
    sandbox.alfven(ranks, &words).succeeded();
    sandbox.table("convergence.csv")
}

#[test]
fn the_papers_table() {
    let sandbox = Sandbox::new();
    let lowest = converge(&sandbox, 2, "manufactured --cells 4,8 --step 1/(2*M) --set elements.magnetic=1");
    for (name, printed) in
        ERRORS.into_iter().zip([[6.4876e-3, 3.3178e-3], [4.4078e-1, 2.2073e-1], [2.6777e-1, 1.3366e-1]])
    {
        (0..2).for_each(|row| assert_close(lowest.column(name)[row], printed[row], 0.05));
    }
    let second = sandbox.run(3, "manufactured", &[]);
    ERRORS
        .into_iter()
        .zip([3.2879e-3, 2.0861e-1, 4.2069e-2])
        .for_each(|(name, printed)| assert_close(second.last(name), printed, 0.05));
}

#[test]
fn hartmann_flow() {
    let found = Sandbox::new().run(0, "hartmann", &["mesh.cells=[16,16]"]);
    ERRORS
        .into_iter()
        .zip([8.5843e-7, 1.6672e-5, 6.6364e-5])
        .for_each(|(name, expected)| assert_close(found.last(name), expected, 0.05));
}

/// Its fields lie in the discrete spaces, so all error is the time step's.
const POLYNOMIAL: &str = r#"
mesh.cells = [3, 3]
physics = { viscosity = 0.1, lorentz = 0.5, resistivity = 0.2, induction = 2 }
time = { step = 0.1, end = 1 }
solver.tolerance = 1e-10
initial = { u = ["y^2", "x^2"], B = ["y", "-x"] }
boundary = [{ on = "all", velocity = ["cos(t)*y^2", "cos(t)*x^2"], magnetic = ["exp(-t)*y", "-exp(-t)*x"] }]
exact = { u = ["cos(t)*y^2", "cos(t)*x^2"], p = "sin(t)*(x - y)", B = ["exp(-t)*y", "-exp(-t)*x"] }
[source]
f = [
  "-sin(t)*y^2 + 2*cos(t)^2*x^2*y - 0.2*cos(t) + sin(t) + exp(-2*t)*x",
  "-sin(t)*x^2 + 2*cos(t)^2*x*y^2 - 0.2*cos(t) - sin(t) + exp(-2*t)*y",
]
g = ["exp(-t)*(-y + 2*cos(t)*(2*x*y + x^2))", "exp(-t)*(x - 2*cos(t)*(2*x*y + y^2))"]
"#;

#[test]
fn orders_in_time() {
    let sandbox = Sandbox::with_case(POLYNOMIAL);
    for (scheme, expected) in SCHEMES.into_iter().zip([1.0, 2.0, 2.0, 1.0]) {
        let table = converge(&sandbox, 2, &format!("case.toml --steps 0.02,0.01 --set time.scheme={scheme}"));
        for order in ["order_u", "order_p", "order_B"] {
            assert!((table.last(order) - expected).abs() < 0.1, "{scheme}, {order}: {}", table.last(order));
        }
    }
}

#[test]
fn orders_of_implicit_steps() {
    let sandbox = Sandbox::with_case(POLYNOMIAL);
    // The paper's scheme takes its sources at the end of a step, which leaves it of first order where they change.
    for (scheme, expected) in SCHEMES.into_iter().zip([1.0, 2.0, 2.0, 1.0]) {
        let words =
            format!("case.toml --steps 0.02,0.01 --set time.scheme={scheme} --set time.implicit=true");
        let table = converge(&sandbox, 2, &words);
        for order in ["order_u", "order_p", "order_B"] {
            assert!((table.last(order) - expected).abs() < 0.1, "{scheme}, {order}: {}", table.last(order));
        }
    }
    let words = "orszag-tang --steps 0.02,0.01,0.005 --set mesh.cells=[6,6] --set time.end=0.2 --set solver.tolerance=1e-10 \
                 --set time.scheme=gao-qiu --set time.implicit=true";
    let table = converge(&Sandbox::new(), 2, words);
    ["order_u", "order_B"].iter().for_each(|order| assert_close(table.last(order), 2.0, 0.05));
}

#[test]
fn a_study_that_is_restarted_gives_the_same_errors() {
    let (sandbox, words) =
        (Sandbox::with_case(POLYNOMIAL), "case.toml --steps 0.1,0.05 --set time.scheme=crank-nicolson");
    let first = converge(&sandbox, 0, words);
    let again: Vec<&str> = "converge --output out --restart".split(' ').chain(words.split(' ')).collect();
    sandbox.alfven(2, &again).succeeded();
    sandbox.table("convergence.csv").assert_matches(&first, &ERRORS, 1e-10);
    sandbox.alfven(0, &[&again[..], &["--set", "exact.B=[100,0]"]].concat()).succeeded();
    assert!(sandbox.table("convergence.csv").last("error_B_l2") > 90.0);
}

#[test]
fn orders_in_time_without_an_exact_solution() {
    let words = "orszag-tang --steps 0.02,0.01,0.005 --set mesh.cells=[6,6] --set time.end=0.2 --set solver.tolerance=1e-10";
    let table = converge(&Sandbox::new(), 2, words);
    ["order_u", "order_B"].iter().for_each(|order| assert_close(table.last(order), 2.0, 0.05));
}

/// Steady Hartmann flow, turned so that it varies along every axis.
fn oblique_hartmann(dim: usize) -> String {
    let (along, across) = if dim == 2 {
        (&[0.8, -0.6][..], &[0.6, 0.8][..])
    } else {
        (&[0.8, -0.6, 0.0][..], &[0.36, 0.48, 0.8][..])
    };
    let coordinate = |axis: &[f64]| {
        format!(
            "({})",
            axis.iter()
                .zip(["x", "y", "z"])
                .map(|(c, name)| format!("{c}*{name}"))
                .collect::<Vec<_>>()
                .join(" + ")
        )
    };
    let (x, y) = (coordinate(along), coordinate(across));
    let (speed, induced) =
        (format!("((cosh(0.5) - cosh({y}))/(2*sinh(0.5)))"), format!("(sinh({y})/(2*sinh(0.5)) - {y})"));
    let u: Vec<String> = along.iter().map(|c| format!("{c}*{speed}")).collect();
    let b: Vec<String> = along.iter().zip(across).map(|(c, n)| format!("{c}*{induced} + {n}")).collect();
    format!(
        "mesh.file = 'mesh.msh'\nphysics = {{ Re = 1, Rm = 1, Sc = 1 }}\nsolver.tolerance = 1e-10\n\
         time = {{ scheme = 'backward-euler', step = 10, end = 30 }}\ninitial = {{ u = {u:?}, B = {b:?}, project = false }}\n\
         boundary = [{{ on = 'all', velocity = {u:?}, magnetic = {b:?} }}]\nexact = {{ u = {u:?}, p = '-{x} - {induced}^2/2', B = {b:?} }}"
    )
}

fn orders_in_space(dim: usize, bricks: usize, pairs: &[(usize, usize)]) {
    let sandbox = Sandbox::with_case(&oblique_hartmann(dim));
    sandbox.write("mesh.msh", &meshes::irregular_box(dim, bricks, |point| point));
    for &(k, m) in pairs {
        let table = converge(
            &sandbox,
            2,
            &format!("case.toml --refine 0,1 --set elements.velocity={k} --set elements.magnetic={m}"),
        );
        // The field's error reaches the flow through a weak norm, in which it is of one order more.
        for (order, expected) in [("order_u", (k + 1).min(m + 1)), ("order_p", k.min(m)), ("order_B", m)] {
            assert!(
                table.last(order) > expected as f64 - 0.3,
                "{dim}D, P{k}, N{m}: {order} is {}",
                table.last(order)
            );
        }
        assert!(table.last("order_B") < m as f64 + 0.4);
    }
}

#[test]
fn orders_in_space_in_2d() {
    orders_in_space(2, 6, &(2..=4).flat_map(|k| (1..=3).map(move |m| (k, m))).collect::<Vec<_>>());
}

#[test]
fn orders_in_space_in_3d() {
    orders_in_space(3, 2, &[(2, 1), (2, 2), (3, 3), (4, 3)]);
}

#[test]
fn the_velocity_has_its_full_order_in_kovasznay_flow() {
    let u = r#"["1 - exp(l*x)*cos(2*pi*y)", "l/(2*pi)*exp(l*x)*sin(2*pi*y)"]"#;
    let sandbox = Sandbox::with_case(&format!(
        "mesh.file = 'mesh.msh'\nconstants.l = '0.5 - sqrt(0.25 + 4*pi^2)'\nphysics = {{ Re = 1, Rm = 1, Sc = 0 }}\nsolver.tolerance = 1e-10\n\
         time = {{ scheme = 'backward-euler', step = 10, end = 60 }}\ninitial.u = {u}\nboundary = [{{ on = 'all', velocity = {u} }}]\n\
         exact = {{ u = {u}, p = '-exp(2*l*x)/2' }}"
    ));
    sandbox.write("mesh.msh", &meshes::irregular_box(2, 8, |point| point));
    for k in 2..=4 {
        let table = converge(&sandbox, 2, &format!("case.toml --refine 0,1 --set elements.velocity={k}"));
        assert!((table.last("order_u") - (k + 1) as f64).abs() < 0.3, "P{k}: {}", table.last("order_u"));
        assert!(table.last("order_p") > k as f64 - 0.3, "P{k}: {}", table.last("order_p"));
    }
}

#[test]
fn iterations_hold_under_refinement_and_over_ranks() {
    let sandbox = Sandbox::new();
    let mean = |ranks, cells| {
        sandbox
            .run(ranks, "manufactured", &[cells, "time.end=0.1875"])
            .column("iterations")
            .iter()
            .sum::<f64>()
            / 3.0
    };
    let (coarse, fine, spread) =
        (mean(1, "mesh.cells=[4,4,4]"), mean(1, "mesh.cells=[8,8,8]"), mean(8, "mesh.cells=[8,8,8]"));
    assert!(sandbox.summary()["preconditioner"].as_str().unwrap().starts_with("multigrid"));
    assert!(coarse <= 12.0 && fine <= 1.3 * coarse && spread <= 1.3 * fine, "{coarse} {fine} {spread}");
}

/// The errors of the eigenvalue that the slowest mode's decay shows, on each refinement.
fn eigenvalue_errors(name: &str, levels: u32, exact: f64) -> Vec<f64> {
    let (sandbox, case) = (Sandbox::new(), repository(&format!("meshes/{name}.toml")));
    let error = |level| {
        let table = sandbox.run(2, &case, &[&format!("mesh.refine={level}")]);
        let (current, time) = (table.column("current_l2"), table.column("time"));
        let last = current.len() - 1;
        ((current[last - 1] / current[last]).ln() / (time[last] - time[last - 1]) / exact - 1.0).abs()
    };
    (0..levels).map(error).collect()
}

#[test]
fn singular_modes_decay_at_dauges_eigenvalues() {
    let errors = eigenvalue_errors("lshape", 3, 1.47562182408);
    assert!(errors[1] < 0.5 * errors[0] && errors[2] < 0.5 * errors[1] && errors[2] < 2e-4, "{errors:?}");
    let errors = eigenvalue_errors("fichera", 2, 3.220);
    assert!(errors[1] < 0.5 * errors[0] && errors[1] < 0.02, "{errors:?}");
}
