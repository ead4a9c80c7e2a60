//! Gmsh files made on the spot.

use std::fmt::Write;

/// A unit square or cube of `m` bricks a side, in MSH 2.2, with its points and cells in random order and its
/// interior points moved at random. `place` then moves every point. The sides are named as a box's.
pub fn irregular_box(dim: usize, m: usize, place: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    let mut random = fastrand::Rng::with_seed(m as u64);
    let digits = |number: usize, base: usize| [0, 1, 2].map(|axis| number / base.pow(axis) % base);
    let mut tags: Vec<usize> = (1..=(m + 1).pow(dim as u32)).collect();
    random.shuffle(&mut tags);
    let tag = |at: &[usize; 3]| tags[at[0] + (m + 1) * (at[1] + (m + 1) * at[2])].to_string();

    let mut points: Vec<(usize, [f64; 3])> = Vec::new();
    for (number, &tag) in tags.iter().enumerate() {
        let moved = |index: usize| {
            (index as f64 + if index.is_multiple_of(m) { 0.0 } else { 0.3 * (random.f64() - 0.5) }) / m as f64
        };
        points.push((tag, place(digits(number, m + 1).map(moved))));
    }
    points.sort_by_key(|point| point.0);

    let paths = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let mut elements = Vec::new();
    for (brick, path) in
        (0..m.pow(dim as u32)).flat_map(|brick| paths[..4 * dim - 6].iter().map(move |path| (brick, path)))
    {
        let mut corners = vec![digits(brick, m)];
        for &axis in &path[..dim] {
            let mut next = corners[corners.len() - 1];
            next[axis] += 1;
            corners.push(next);
        }
        random.shuffle(&mut corners);
        elements.push(format!(
            "{} 2 9 9 {}",
            2 * dim - 2,
            corners.iter().map(tag).collect::<Vec<_>>().join(" ")
        ));
        for side in 0..2 * dim {
            let on_side: Vec<String> =
                corners.iter().filter(|at| at[side / 2] == m * (side % 2)).map(tag).collect();
            if on_side.len() == dim {
                elements.push(format!(
                    "{} 2 {group} {group} {}",
                    dim - 1,
                    on_side.join(" "),
                    group = side + 1
                ));
            }
        }
    }
    random.shuffle(&mut elements);

    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dim);
    for (side, name) in ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"][..2 * dim].iter().enumerate() {
        writeln!(text, "{} {} \"{name}\"", dim - 1, side + 1).unwrap();
    }
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", points.len()).unwrap();
    points.iter().for_each(|(tag, [x, y, z])| writeln!(text, "{tag} {x} {y} {z}").unwrap());
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    elements.iter().zip(1..).for_each(|(element, number)| writeln!(text, "{number} {element}").unwrap());
    text + "$EndElements\n"
}

/// A ring between the radii 1 and 2, of `m` quadrilaterals across and 8 `m` around, in MSH 2.2. Its sides are named `inner`
/// and `outer`.
pub fn ring(m: usize) -> String {
    let around = 8 * m;
    let tag = |radial: usize, step: usize| 1 + radial * around + step % around;
    let mut points = String::new();
    let mut elements = Vec::new();
    for (radial, step) in (0..=m).flat_map(|radial| (0..around).map(move |step| (radial, step))) {
        let radius = 1.0 + radial as f64 / m as f64;
        let (sin, cos) = (std::f64::consts::TAU * step as f64 / around as f64).sin_cos();
        writeln!(points, "{} {} {} 0", tag(radial, step), radius * cos, radius * sin).unwrap();
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(out, on)| tag(radial + out, step + on));
        elements.extend(
            (radial == 0 || radial == m).then(|| format!("1 2 {side} {side} {a} {b}", side = 1 + radial / m)),
        );
        elements.extend(
            [[a, b, c], [a, c, d]]
                .iter()
                .filter(|_| radial < m)
                .map(|[a, b, c]| format!("2 2 9 9 {a} {b} {c}")),
        );
    }
    let listed: String =
        elements.iter().zip(1..).map(|(element, number)| format!("{number} {element}\n")).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"inner\"\n1 2 \"outer\"\n$EndPhysicalNames\n\
         $Nodes\n{}\n{points}$EndNodes\n$Elements\n{}\n{listed}$EndElements\n",
        (m + 1) * around,
        elements.len()
    )
}

/// The `text` of a 3D mesh in MSH 2.2, with the triangles whose corners all lie `inside` named `patch`.
pub fn with_patch(text: &str, inside: impl Fn([f64; 3]) -> bool) -> String {
    let numbers =
        |line: &str| line.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>().unwrap_or_default();
    let is_inside =
        |line: &str| matches!(numbers(line)[..], [tag, x, y, z] if tag > 0.0 && inside([x, y, z]));
    let points: Vec<f64> = text.lines().filter(|line| is_inside(line)).map(|line| numbers(line)[0]).collect();
    let rename = |line: &str| match numbers(line)[..] {
        [number, 2.0, _, _, _, a, b, c] if [a, b, c].iter().all(|tag| points.contains(tag)) => {
            format!("{number} 2 2 7 7 {a} {b} {c}\n")
        }
        _ => format!("{line}\n"),
    };
    let names: usize =
        text.lines().skip_while(|line| *line != "$PhysicalNames").nth(1).unwrap().parse().unwrap();
    let renamed: String = text.lines().map(rename).collect();
    renamed.replace(
        &format!("$PhysicalNames\n{names}\n"),
        &format!("$PhysicalNames\n{}\n2 7 \"patch\"\n", names + 1),
    )
}
