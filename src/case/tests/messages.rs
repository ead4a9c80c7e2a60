//! What bad cases are told.

use super::*;

/// Each line of `table` is a `--set` word, ` => `, and what must follow that word in the message.
fn assert_sets_refused(text: &str, table: &str) {
    for (word, expected) in table.trim().lines().map(|line| line.trim().split_once(" => ").unwrap()) {
        let message = refusal(case(text, &[word]));
        assert!(message.starts_with(&format!("--set {word}: ")), "{message}");
        assert!(expected.split("...").all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn wrong_keys_and_types_name_the_word_and_the_key() {
    assert_sets_refused(
        SMALL,
        r#"
        time.stpe=1 => time.stpe: unknown key. Did you mean `time.step`?
        initial.b=[0,1] => Did you mean `initial.B`?
        initial.temperature=1 => Did you mean `initial.T`?
        boundary=[{on="all",u=[0,1]}] => Did you mean `boundary.0.velocity`?
        scheme=bdf2 => Did you mean `time.scheme`?
        time.dt=1 => Did you mean `time.step`?
        time.cfl=1 => The keys here are scheme, implicit, step, end
        physics.thermal_conductivity=1 => unknown key. Did you mean `heat.conductivity`?
        physics.thermal_conductivty=1 => unknown key. Did you mean `heat.conductivity`?
        physics.wall_conductivity=1 => The keys here are
        physics.Ra=1 => Did you mean `heat.buoyancy`?
        formulas={a=b,b="a+x"} => formulas.a: is defined by itself: a -> b -> a
        formulas={v=[x,y],v_x=1} => `v_x` is the name of a constant or of another formula too
        formulas={v=[x,y],s="2*v"} => `v` is a vector...v_x
        formulas.v=[x] => needs 2 or 3 entries, not 1
        formulas.sin=x => choose another name
        formulas.n="noise(1)" => takes 2 arguments, not 1
        output.average_from=1e9 => must be before time.end
        time.scheme=BDF2 => time.scheme: must be "gao-qiu", ...Did you mean "bdf2"?
        boundary.0.velocity=noslip => boundary.0.velocity: ...Did you mean "no-slip"?
        boundary.velocity=slip => as in boundary.0
        boundary.1.on=all => boundary: is an array of length 0
        boundary.0.velocity=slip => boundary.0.on: is required
        elements.velocity=5 => must be an integer from 2 to 4, not 5
        mesh.cells=[4,4.5] => mesh.cells.1: must be an integer of at least 1, not 4.5
        mesh.cells=[4] => needs 2 or 3 entries
        mesh.cells=[4, => not valid TOML
        initial.u=1 => must be an array of one formula for each dimension or 0, not 1
        initial.project=yes => must be true or false
        time.step=true => must be a number or a formula in quotes
        time.step => write a dotted key
        time.step= => a value is missing
        constants={a=1,a=2} => a key twice
        mesh.cells=8,8 => in brackets: [8,8]
        mesh.refine='1' => without quotes
        version=2 => Upgrade alfven
        "#,
    );
}

#[test]
fn impossible_values_name_the_word_and_the_key() {
    assert_sets_refused(
        SMALL,
        r#"
        time.step=0 => time.step: must be positive
        time.step=nan => time.step: must be positive
        time.step=1e-9 => more than 1e9 times
        time.step=x => cannot use x, y, z or t
        time.end=-1 => time.end: must be zero or positive
        time.end=1e999 => too large
        time.adaptive.min_step=1 => must be at most the first step
        time.adaptive.max_step=0.01 => must be at least the first step
        output.interval=1e-12 => output.interval: 1e-12 fits more
        solver.tolerance=1 => less than 1
        physics.Re=0 => physics.Re: must be positive
        physics.Re=1e-320 => physics.Re: gives a coefficient too large
        physics.viscosity=1 => physics.viscosity: cannot be combined with physics.Re (case:4)
        physics.density=1 => physics.density: cannot be combined with physics.Re
        initial.u=[1,2,3] => initial.u: needs 2 entries
        initial.u=[inf,0] => initial.u: must be finite
        source.f=[0,1/0] => source.f, y component: `1/0` gives infinity
        exact.p=sin(x => exact.p: a `(` is never closed
        constants.pi=3 => reserved
        constants.sin=3 => reserved
        constants.a-b=3 => choose another name
        constants={a=b,b=2*c,c=b} => constants.b: is defined by itself: b -> c -> b
        constants={a=widht,width=1} => Did you mean `width`?
        mesh.cells=[4294967296,4294967296,4294967296] => the limit is 2^40
        mesh.refine=18 => mesh.refine: gives at least 2.2e12 cells
        mesh.min=[0,1] => along y the box runs from 1.0 to 1.0
        mesh.stretch=40 => flattens the bricks
        mesh.periodic=[z] => no z axis
        mesh.file=absent.msh => mesh.file: cannot read
        region.0={where=x>t,solid=true} => region.0.where: cannot use t
        region.0={on=wall,conductivity=1} => needs [physics] in SI units
        region.0.solid=true => needs `on`
        region.0.on=wall => changes nothing
        line.0={from=[0,0],to=[1,1],points=1e15} => line.0.points: all lines together
        "#,
    );
    assert_sets_refused(
        DUCT,
        "
        mesh.cells=[8,8,2] => the periodic axis z needs at least 3 bricks
        region.0.resistivity=1 => Give `conductivity`
        probe.1.at=[0,0] => probe.1.at: needs 3 entries
        line.0.to=[-a,a,0] => the same point
        force.0.on=[] => at least one name
        ",
    );
}

#[test]
fn faults_in_a_file_name_the_line() {
    let coefficients = "viscosity = 1\nlorentz = 1\nresistivity = 1\ninduction = 0";
    for (text, old, new, start, cause) in [
        (SMALL, "step", "stepp", "case:8: time.stepp: ", "`time.step`"),
        (SMALL, "step = 0.1", "", "case:7: time.step: ", "is required"),
        (SMALL, "Rm = 4", "", "case:3: physics.Rm: ", "is missing"),
        (SMALL, "Re = 10\nRm = 4\nSc = 2", coefficients, "case:7: physics.induction: ", "only if"),
        (SMALL, "0.1", "0,1", "case:8: ", "with a point"),
        (SMALL, "0.1", ".1", "case:8: ", "a digit on each side"),
        (SMALL, "0.1", "1/10", "case:8: ", "go in quotes"),
        (SMALL, "0.1", "“0.1”", "case:8: ", "typographic"),
        (SMALL, "= 0.1", "=\u{A0}0.1", "case:8: ", "no-break"),
        (SMALL, "[mesh]", "```toml\n[mesh]", "case:1: ", "Markdown fence"),
        (SMALL, "end = 10", "step = 1", "case:9: ", "only once"),
        (SMALL, "[time]", "[boundary]\n[time]", "case:7: boundary: ", "[[boundary]]"),
        (SMALL, "[mesh]", "version = 3\nnovelty = 1\n[mesh]", "case:1: version: ", "Upgrade"),
        (SMALL, "[mesh]", "[mesh]\nfile = 'a.msh'", "case:3: mesh.cells: ", "mesh.file (case:2)"),
        (SMALL, "cells = [4, 4]", r#"file = "meshes\duct.msh""#, "case:2: ", "backslash"),
        (SMALL, "cells = [4, 4]", r#"file = "meshes\torus.msh""#, "case:2: mesh.file: ", "backslash"),
        (SMALL, "cells = [4, 4]", "file = 'a.msh'\nperiodic = ['x']", "case:3: mesh.periodic: ", "$Periodic"),
        (DUCT, "length = \"a\"", "", "case:30: boundary.0.magnetic.conductance: ", "physics.length"),
        (DUCT, "length = \"a\"", "viscosity = 1", "case:14: physics.dynamic_viscosity: ", "Give one"),
        (
            DUCT,
            "[[line]]",
            "[[probe]]\nname = 'probe0'\nat = [0, 0, 0]\n[[line]]",
            "case:41: probe.2.name: ",
            "earlier",
        ),
    ] {
        let message = refusal(Case::from_toml(&text.replacen(old, new, 1)));
        assert!(message.starts_with(start) && message.contains(cause), "{message}");
    }
}

#[test]
fn input_past_the_limits_gets_a_short_refusal() {
    let dotted = "{".to_owned() + &"a.".repeat(20) + "a = ";
    for (text, cause) in [
        ("#".repeat(2 << 20), "limit of 1 MiB"),
        (format!("a = {}", "[".repeat(100_000)), "case:1: "),
        (format!("a = {}1{}", dotted.repeat(20), "}".repeat(20)), "limit of 16"),
        (format!("{} = 1", "k".repeat(500_000)), "unknown key"),
    ] {
        let message = refusal(Case::from_toml(&text));
        assert!(message.contains(cause) && message.len() < 400, "{message}");
    }
    let nested = format!("initial.u={}x{}", "[".repeat(10_000), "]".repeat(10_000));
    assert!(refusal(case(SMALL, &[&nested])).contains("not valid TOML"));
}
