//! Made-up meshes, fields and output folders for the tests.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use hdf5_metno::{File, H5Type};
use nalgebra::Vector3;

use super::snapshot::Snapshot;
use super::units::{Field, Matter};
use crate::output::VTK_EDGES;

type Vector = Vector3<f64>;

/// A box from the origin, cut into simplices.
#[derive(Clone, Copy)]
pub struct Grid {
    pub dimension: usize,
    pub bricks: usize,
    pub size: Vector,
    pub stretch: f64,
    /// Of the centres of bricks.
    pub hole: fn(Vector) -> bool,
    pub solid: fn(Vector) -> bool,
}

impl Grid {
    pub fn cube(bricks: usize) -> Self {
        Self {
            dimension: 3,
            bricks,
            size: Vector::repeat(1.0),
            stretch: 0.0,
            hole: |_| false,
            solid: |_| false,
        }
    }

    pub fn square(bricks: usize) -> Self {
        Self { dimension: 2, size: Vector::new(1.0, 1.0, 0.0), ..Self::cube(bricks) }
    }

    fn position(&self, vertex: Vector3<usize>) -> Vector {
        let graded =
            |s: f64| if self.stretch == 0.0 { s } else { (self.stretch * s).tanh() / self.stretch.tanh() };
        vertex
            .map(|i| (graded(2.0 * i as f64 / self.bricks as f64 - 1.0) + 1.0) / 2.0)
            .component_mul(&self.size)
    }

    /// `fields` gives the values in the order of `Field`. There is no temperature.
    pub fn snapshot(&self, fields: impl Fn(Vector) -> [Vector; 4]) -> Snapshot {
        let (n, dimension) = (self.bricks, self.dimension);
        let walks: &[&[usize]] = match dimension {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let (mut points, mut nodes, mut matter) = (Vec::new(), Vec::new(), Vec::new());
        let mut numbers = HashMap::new();
        for brick in (0..n.pow(dimension as u32)).map(|i| Vector3::new(i % n, i / n % n, i / n / n)) {
            let centre = (self.position(brick) + self.position(brick.add_scalar(1))) / 2.0;
            for walk in walks.iter().filter(|_| !(self.hole)(centre)) {
                let mut vertices = vec![brick];
                for (step, &axis) in walk.iter().enumerate() {
                    vertices.push(vertices[step] + Vector3::ith(axis, 1));
                }
                let edges = VTK_EDGES.into_iter().take(3 * (dimension - 1));
                for [a, b] in
                    (0..=dimension).map(|i| [i, i]).chain(edges).map(|ends| ends.map(|i| vertices[i]))
                {
                    nodes.push(*numbers.entry(a + b).or_insert_with(|| {
                        points.push((self.position(a) + self.position(b)) / 2.0);
                        points.len() - 1
                    }));
                }
                matter.push(if (self.solid)(centre) { Matter::Solid } else { Matter::Fluid });
            }
        }
        let fields = std::array::from_fn(|field| {
            points.iter().filter_map(|&point| fields(point).get(field).copied()).collect()
        });
        Snapshot { time: 0.0, dimension, points, nodes, matter, fields }
    }
}

/// Like the cavity: a vortex about y under a lid at z = 1, with singular corners, in a field along x.
pub fn vortex(point: Vector) -> [Vector; 4] {
    let (x, z) = (point.x, point.z);
    let side = (PI * point.y).sin().abs().sqrt();
    let u_x = (PI * x).sin().powi(2) * (4.0 * z.powi(3) - 3.0 * z * z);
    let u_z = PI * (2.0 * PI * x).sin() * (z.powi(3) - z.powi(4));
    let corner = |at: f64| 0.02 / ((x - at).hypot(z - 1.0) + 0.004);
    let core = (-12.0 * ((x - 0.55).powi(2) + (z - 0.72).powi(2))).exp();
    [
        Vector::new(u_x, 0.0, u_z) * side,
        Vector::x() * (corner(1.0) - corner(0.0) - 0.1 * core),
        Vector::new(1.0 - 3.0 * (z - 0.72) * core, 0.0, 3.0 * (x - 0.55) * core),
        Vector::y() * (corner(0.0) + corner(1.0) - 2.0 * core),
    ]
}

fn write_dataset<T: H5Type>(file: &File, name: &str, values: &[T], width: usize) {
    let shape = if width == 1 { vec![values.len()] } else { vec![values.len() / width, width] };
    file.new_dataset::<T>().shape(shape).create(name).unwrap().write_raw(values).unwrap();
}

/// Writes a series whose fields at each of the `times` are those of `snapshot` times that time.
pub fn write_series(folder: &Path, snapshot: &Snapshot, times: &[f64]) {
    let flat = |vectors: &[Vector], width: usize, factor: f64| -> Vec<f64> {
        vectors.iter().flat_map(|vector| vector.iter().take(width)).map(|value| value * factor).collect()
    };
    fs::create_dir_all(folder.join("fields")).unwrap();
    let mesh = File::create(folder.join("mesh.h5")).unwrap();
    let nodes: Vec<_> = snapshot.nodes.iter().map(|&node| node as i64).collect();
    write_dataset(&mesh, "points", &flat(&snapshot.points, 3, 1.0), 3);
    write_dataset(&mesh, "cells", &nodes, nodes.len() / snapshot.matter.len());
    write_dataset(
        &mesh,
        "solid",
        &snapshot.matter.iter().map(|&matter| u8::from(matter == Matter::Solid)).collect::<Vec<_>>(),
        1,
    );

    let topology = if snapshot.dimension == 2 { "Triangle_6" } else { "Tetrahedron_10" };
    let mut xdmf = r#"<Xdmf><Domain><Grid GridType="Collection" CollectionType="Temporal">"#.to_owned();
    for (step, &time) in times.iter().enumerate() {
        xdmf += &format!(
            r#"<Grid GridType="Uniform"><Time Value="{time}"/>
            <Topology TopologyType="{topology}"><DataItem>mesh.h5:/cells</DataItem></Topology>
            <Geometry GeometryType="XYZ"><DataItem> mesh.h5:/points </DataItem></Geometry>
            <Attribute Name="solid" Center="Cell"><DataItem>mesh.h5:/solid</DataItem></Attribute>"#
        );
        let path = format!("fields/{step}.h5");
        let file = File::create(folder.join(&path)).unwrap();
        for field in Field::ALL.into_iter().filter(|&field| !snapshot.field(field).is_empty()) {
            let (name, width) = (field.attribute(), field.columns().len());
            write_dataset(&file, name, &flat(snapshot.field(field), width, time), width);
            xdmf += &format!(r#"<Attribute Name="{name}"><DataItem>{path}:/{name}</DataItem></Attribute>"#);
        }
        xdmf += "</Grid>";
    }
    fs::write(folder.join("solution.xdmf"), xdmf + "</Grid></Domain></Xdmf>").unwrap();
}

/// Writes all but the snapshots, for `steps` steps, with `name` wherever the user's text can stand.
pub fn write_tables(folder: &Path, steps: usize, name: &str) {
    let quoted = format!("\"{}\"", name.replace('"', "\"\""));
    let sample = |x: f64, factor: f64| {
        let [u, p, b, j] = vortex(Vector::new(x, 0.5, 0.8)).map(|value| value * factor);
        format!(
            "{x},0.5,0.8,{},{},{},{},{},{},{},{},{},{}\n",
            u.x, u.y, u.z, p.x, b.x, b.y, b.z, j.x, j.y, j.z
        )
    };
    let sampled = "x,y,z,u_x,u_y,u_z,p,B_x,B_y,B_z,J_x,J_y,J_z\n";
    let mut diagnostics = "step,time,iterations,step_seconds,kinetic_energy,magnetic_energy,energy_defect,\
                           divergence_drift,relative_change,error_u_l2\n0,0,0,0,0,0.5,0,0,0,\n"
        .to_owned();
    let mut probes = format!("step,time,name,{sampled}");
    let mut lines = format!("step,time,name,distance,{sampled}");
    let mut flow_rates = "step,time,name,flow_rate\n".to_owned();
    let mut forces = "step,time,name,force_x,force_y,force_z\n".to_owned();
    let mut random = fastrand::Rng::with_seed(3);
    for step in 1..=steps {
        let time = 2.0 * step as f64 / steps as f64;
        let (rest, noise) = ((-3.0 * time).exp(), random.f64() - 0.5);
        let (iterations, grown) = (6 + (9.0 * rest) as u32, 1.0 - rest * (9.0 * time).cos());
        let values =
            [1.0 + rest + 0.1 * noise, 0.03 * grown, 0.5 + 0.01 * grown, 1e-13 * noise, 1e-17 * time, rest];
        diagnostics +=
            &format!("{step},{time},{iterations},{},NaN\n", values.map(|v| format!("{v:e}")).join(","));
        probes +=
            &format!("{step},{time},{quoted},{}{step},{time},b,{}", sample(0.3, grown), sample(0.6, grown));
        flow_rates += &format!("{step},{time},{quoted},{grown}\n");
        forces += &format!("{step},{time},{quoted},{grown},{rest},0\n");
    }
    for i in 0..=50 {
        let x = f64::from(i) / 50.0;
        let values = if (20..25).contains(&i) { format!("{x},0.5,0.8,,,,,,,,,,\n") } else { sample(x, 1.0) };
        lines += &format!("{steps},2,{quoted},{x},{values}");
    }
    let summary = serde_json::json!({
        "status": "completed", "case": name, "dimension": 3, "units": "dimensionless", "ranks": 2,
        "cells": 196608, "dofs": {"u": 823875, "p": 35937, "B": 1276096}, "steps": steps,
        "setup_seconds": 4.2, "seconds_per_step": null, "peak_memory_bytes": 2.1e9, "preconditioner": name,
        "versions": {name: name}, "numbers": {"Re": 100, "Rm": 200, "Ha": 31.62, "N": null},
        "phases": [
            {"name": "steps", "depth": 0, "calls": steps, "min": 80.1, "mean": 80.2, "max": 80.3},
            {"name": name, "depth": 1, "calls": 9 * steps, "min": 50.0, "mean": 51.5, "max": null},
        ],
    });
    let files = [
        ("diagnostics.csv", diagnostics),
        ("probes.csv", probes),
        ("lines.csv", lines),
        ("flow_rates.csv", flow_rates),
        ("forces.csv", forces),
        ("summary.json", summary.to_string()),
        ("case.toml", format!("# {name}\n[time]\nend = 2.0\n")),
    ];
    for (file, text) in files {
        fs::write(folder.join(file), text).unwrap();
    }
}
