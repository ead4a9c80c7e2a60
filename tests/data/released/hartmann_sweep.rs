// The mean velocity between two insulating plates over a range of Hartmann numbers, beside Hartmann's formula.
//
// `cargo run --release --example hartmann_sweep`, or the built program under `mpirun`.

use alfven::{Case, Existing, RunOptions, Session};

const CHANNEL: &str = r#"
constants.Ha = 1
mesh = { cells = [3, 32], min = [0, -1], max = [1, 1], stretch = [0, 3], periodic = ["x"] }
physics = { Re = 1, Rm = 1, Sc = 1 }
time = { scheme = "backward-euler", step = 10, end = 1000, steady_tolerance = 1e-6 }
initial.B = [0, "Ha"]
source.f = [1, 0]
boundary = [{ on = "all", magnetic = [0, "Ha"] }]
"#;

fn main() -> alfven::Result<()> {
    let session = Session::start(&[])?;
    let mut case = Case::from_toml(CHANNEL)?;
    let mut options = RunOptions::default();
    (options.existing, options.quiet) = (Existing::Overwrite, true);

    for hartmann in [1.0f64, 10.0, 100.0] {
        case.set(&format!("constants.Ha={hartmann}"))?;
        options.output = Some(format!("results/hartmann-sweep/{hartmann}").into());
        let found = session.run(&case, &options)?.diagnostic("mean_u_x").expect("every run has this column");
        let exact = (1.0 / hartmann.tanh() - 1.0 / hartmann) / hartmann;
        if session.is_root() {
            println!("Ha = {hartmann:>3}: mean velocity {found:.6}, exact {exact:.6}");
        }
        assert!((found / exact - 1.0).abs() < 1e-3);
    }
    Ok(())
}
