//! The magnetic fields of thin wires: the law of Biot and Savart, integrated in closed form.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::element::vector::{Vector, across, add_scaled, combine, cross, dot, norm, scale, sub};

const ALONG_Z: Vector = [0.0, 0.0, 1.0];

#[derive(Clone, Debug)]
pub enum Winding {
    /// The current runs anticlockwise round the unit `normal`, so the field at the centre is along it.
    Loop { centre: Vector, normal: Vector, radius: f64 },
    /// Straight pieces from each point to the next. It is closed only if the last point is the first.
    Polyline(Vec<Vector>),
    /// A loop's counterpart in 2D: two endless wires along z, at `radius` on either side of the centre in the xy
    /// plane, with opposite currents, so that the field at the centre is along the unit `normal`.
    WirePair { centre: Vector, normal: Vector, radius: f64 },
}

impl Winding {
    /// For permeability times current = 1. Not finite on the wire.
    pub fn field(&self, point: Vector) -> Vector {
        match *self {
            Self::Loop { centre, normal, radius } => loop_field(normal, radius, sub(point, centre)),
            Self::Polyline(ref corners) => corners.windows(2).fold([0.0; 3], |mut sum, ends| {
                add_scaled(&mut sum, 1.0, segment_field(ends[0], ends[1], point));
                sum
            }),
            Self::WirePair { centre, normal, radius } => {
                let [up, down] = wires(centre, normal, radius).map(|wire| wire_field(sub(point, wire)));
                sub(up, down)
            }
        }
    }

    /// The vector potential of that field.
    pub fn potential(&self, point: Vector) -> Vector {
        match *self {
            Self::Loop { centre, normal, radius } => {
                let offset = sub(point, centre);
                let (height, from_axis) = (dot(offset, normal), norm(across(offset, normal)));
                let far = (radius + from_axis).hypot(height);
                let (first_kind, tail) = elliptic(
                    4.0 * radius * from_axis / (far * far),
                    (radius - from_axis).hypot(height) / far,
                );
                scale(8.0 * radius * radius * first_kind * tail / (PI * far.powi(3)), cross(normal, offset))
            }
            Self::Polyline(ref corners) => {
                corners.windows(2).filter(|ends| ends[0] != ends[1]).fold([0.0; 3], |mut sum, ends| {
                    let along = sub(ends[1], ends[0]);
                    let ways = norm(sub(point, ends[0])) + norm(sub(point, ends[1]));
                    add_scaled(&mut sum, (norm(along) / ways).atanh() / (TAU * norm(along)), along);
                    sum
                })
            }
            Self::WirePair { centre, normal, radius } => {
                let [up, down] =
                    wires(centre, normal, radius).map(|wire| norm(cross(ALONG_Z, sub(point, wire))));
                scale((down / up).ln() / TAU, ALONG_Z)
            }
        }
    }

    /// About `count` points spread along the wire (for a `WirePair` its two points), to test whether it passes
    /// through the fluid. A polyline's include all its corners.
    pub fn trace(&self, count: usize) -> Vec<Vector> {
        match *self {
            Self::Loop { centre, normal, radius } => {
                let sideways = cross(normal, if normal[2].abs() < 0.5 { ALONG_Z } else { [1.0, 0.0, 0.0] });
                let spoke = scale(radius / norm(sideways), sideways);
                let frame = [centre, spoke, cross(normal, spoke)];
                let angles = (0..count).map(|i| TAU * i as f64 / count as f64);
                angles.map(|angle| combine([1.0, angle.cos(), angle.sin()], &frame)).collect()
            }
            Self::Polyline(ref corners) => {
                let length = |ends: &[Vector]| norm(sub(ends[1], ends[0]));
                let total: f64 = corners.windows(2).map(length).sum();
                let pieces = corners.windows(2).flat_map(|ends| {
                    let steps = (count.max(1) as f64 * length(ends) / total).ceil();
                    (0..steps as usize).map(move |step| {
                        let mut point = ends[0];
                        add_scaled(&mut point, step as f64 / steps, sub(ends[1], ends[0]));
                        point
                    })
                });
                pieces.chain(corners.last().copied()).collect()
            }
            Self::WirePair { centre, normal, radius } => wires(centre, normal, radius).to_vec(),
        }
    }
}

/// At `offset` from the centre, which is ρ from the axis and z above the plane of a loop of radius a,
///
/// ```text
/// B = a / (π far³) [z S e_ρ + ((a - ρ) S + 2 a C) normal],
/// S = ∫ (sin²θ - cos²θ) / Δ³ dθ,  C = ∫ cos²θ / Δ³ dθ,  Δ² = 1 - m sin²θ,  m = 4 a ρ / far²,
/// ```
///
/// for θ from 0 to π/2. `near` and `far` are the least and greatest distance to the wire. The usual form in K
/// and E loses all its digits near the axis and far away.
fn loop_field(normal: Vector, radius: f64, offset: Vector) -> Vector {
    let height = dot(offset, normal);
    let outward = across(offset, normal);
    let from_axis = norm(outward);
    let near = (radius - from_axis).hypot(height);
    let far = (radius + from_axis).hypot(height);
    let m_over_rho = 4.0 * radius / (far * far);
    let m = m_over_rho * from_axis;
    let (first_kind, tail) = elliptic(m, near / far);
    let s_over_rho = first_kind * m_over_rho * (0.5 - (2.0 - m) * tail) * (far / near).powi(2);
    let c = first_kind * (0.5 + m * tail);
    let mut field = scale(height * s_over_rho, outward);
    add_scaled(&mut field, (radius - from_axis) * from_axis * s_over_rho + 2.0 * radius * c, normal);
    scale(radius / (PI * far.powi(3)), field)
}

/// K(m), and the `tail` in E = K (1 - m/2 - m² tail), from the arithmetic-geometric mean of 1 and the
/// `complement` √(1 - m).
fn elliptic(m: f64, complement: f64) -> (f64, f64) {
    let mut arithmetic = 0.5 * (1.0 + complement);
    let mut geometric = complement.sqrt();
    // Half the difference of the previous means, over m. Its own recurrence spares the subtraction.
    let mut gap = 0.25 / arithmetic;
    let mut weight = 1.0;
    let mut tail = gap * gap;
    // Each step squares the gap, so the next would be lost in rounding.
    while m * gap > 1e-9 {
        (arithmetic, geometric) = (0.5 * (arithmetic + geometric), (arithmetic * geometric).sqrt());
        gap *= 0.25 * m * gap / arithmetic;
        weight *= 2.0;
        tail += weight * gap * gap;
    }
    (FRAC_PI_2 / arithmetic, tail)
}

/// B = (|r| + |s|) r × s / (4π |r| |s| (|r| |s| + r · s)), where r and s lead from the ends to the point.
fn segment_field(start: Vector, end: Vector, point: Vector) -> Vector {
    let [from_start, from_end] = [start, end].map(|corner| sub(point, corner));
    let distances = [from_start, from_end].map(norm);
    let around = cross(sub(end, start), from_start);
    let product = distances[0] * distances[1];
    let inner = dot(from_start, from_end);
    // Beside the wire the sum cancels, and Lagrange's identity gives it instead.
    let sum = if inner < 0.0 { dot(around, around) / (product - inner) } else { product + inner };
    scale((distances[0] + distances[1]) / (4.0 * PI * product * sum), around)
}

/// The wire whose current runs along z, then the one that brings it back.
fn wires(centre: Vector, normal: Vector, radius: f64) -> [Vector; 2] {
    [radius, -radius].map(|side| sub(centre, scale(side, cross(normal, ALONG_Z))))
}

fn wire_field(offset: Vector) -> Vector {
    let around = cross(ALONG_Z, offset);
    scale(1.0 / (TAU * dot(around, around)), around)
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    const UNIT_LOOP: Winding = Winding::Loop { centre: [0.0; 3], normal: ALONG_Z, radius: 1.0 };
    const TILTED: Winding =
        Winding::Loop { centre: [0.1, -0.2, 0.3], normal: [0.48, 0.6, -0.64], radius: 0.7 };
    const PAIR: Winding = Winding::WirePair { centre: [0.1, 0.2, 0.0], normal: [0.6, 0.8, 0.0], radius: 0.5 };

    #[track_caller]
    fn assert_close(found: Vector, exact: Vector, tolerance: f64) {
        assert!(norm(sub(found, exact)) <= tolerance * norm(exact), "{found:?} is not {exact:?}");
    }

    fn square() -> Winding {
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0]];
        Winding::Polyline(corners.map(|[x, y]| [x, y, 0.0]).to_vec())
    }

    /// In the cube from -2 to 2, and clear of the wire.
    fn points_around(winding: &Winding) -> Vec<Vector> {
        let mut rng = fastrand::Rng::with_seed(1);
        let points = std::iter::repeat_with(|| from_fn(|_| 4.0 * rng.f64() - 2.0));
        points.filter(|&point| norm(winding.field(point)) < 0.7).take(30).collect()
    }

    #[test]
    fn a_loop_keeps_its_digits_on_and_near_the_axis() {
        for z in [0.0, 0.3, -2.0, 1e6_f64] {
            for x in [0.0, 1e-100, 1e-8] {
                let axial = 0.5 / (1.0 + z * z).powf(1.5);
                let radial = 1.5 * x * z * axial / (1.0 + z * z);
                let field = UNIT_LOOP.field([x, 0.0, z]);
                assert_close(field, [radial, 0.0, axial], 1e-14);
                assert!((field[0] - radial).abs() <= 1e-14 * radial.abs());
            }
        }
    }

    #[test]
    fn a_loop_is_a_dipole_from_afar_and_a_straight_wire_from_close_by() {
        let dipole = [3.0 * 0.6 * 0.8, 0.0, 3.0 * 0.6 * 0.6 - 1.0];
        assert_close(UNIT_LOOP.field([0.8e8, 0.0, 0.6e8]), scale(0.25e-24, dipole), 1e-13);
        let gap = 1e-9_f64;
        let straight = [1.0 / (TAU * gap), 0.0, ((8.0 / gap).ln() - 1.0) / (4.0 * PI)];
        assert_close(UNIT_LOOP.field([1.0, 0.0, gap]), straight, 1e-13);
    }

    #[test]
    fn a_loop_is_the_limit_of_polygons() {
        let polygons = [2000, 4000].map(|sides| {
            let mut corners = TILTED.trace(sides);
            corners.push(corners[0]);
            Winding::Polyline(corners)
        });
        for point in points_around(&TILTED) {
            let [coarse, fine] = polygons.each_ref().map(|polygon| polygon.field(point));
            let extrapolated = sub(scale(4.0 / 3.0, fine), scale(1.0 / 3.0, coarse));
            assert_close(TILTED.field(point), extrapolated, 1e-11);
        }
    }

    #[test]
    fn the_field_at_the_centre_is_along_the_normal() {
        assert_close(TILTED.field([0.1, -0.2, 0.3]), scale(0.5 / 0.7, [0.48, 0.6, -0.64]), 1e-14);
        assert_close(square().field([0.0; 3]), [0.0, 0.0, 2f64.sqrt() / PI], 1e-14);
        assert_close(PAIR.field([0.1, 0.2, 5.0]), scale(2.0 / PI, [0.6, 0.8, 0.0]), 1e-14);
    }

    #[test]
    fn a_segment_keeps_its_digits_along_its_line() {
        let segment = Winding::Polyline(vec![[0.0; 3], [0.0; 3], ALONG_Z, ALONG_Z]);
        assert_eq!(segment.field([0.0, 0.0, 2.0]), [0.0; 3]);
        assert_close(segment.field([1e-9, 0.0, 2.0]), [0.0, 0.75e-9 / (8.0 * PI), 0.0], 1e-14);
        assert_close(segment.field([1e-9, 0.0, 0.3]), [0.0, 1e9 / TAU, 0.0], 1e-14);
    }

    #[test]
    fn closed_windings_have_no_curl_and_no_divergence() {
        let step = 1e-5;
        for winding in [TILTED, square(), PAIR] {
            for point in points_around(&winding) {
                let gradient: [Vector; 3] = from_fn(|axis| {
                    let moved = |by: f64| from_fn(|i| point[i] + if i == axis { by } else { 0.0 });
                    scale(0.5 / step, sub(winding.field(moved(step)), winding.field(moved(-step))))
                });
                let curl = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| gradient[i][j] - gradient[j][i]);
                let divergence: f64 = (0..3).map(|i| gradient[i][i]).sum();
                assert!(norm(curl) < 1e-7 && divergence.abs() < 1e-7, "{winding:?} at {point:?}");
            }
        }
    }

    #[test]
    fn the_field_is_the_curl_of_the_potential() {
        let step = 1e-5;
        for winding in [TILTED, square(), PAIR] {
            for point in points_around(&winding) {
                let gradient: [Vector; 3] = from_fn(|axis| {
                    let moved = |by: f64| from_fn(|i| point[i] + if i == axis { by } else { 0.0 });
                    scale(0.5 / step, sub(winding.potential(moved(step)), winding.potential(moved(-step))))
                });
                assert_close(
                    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| gradient[i][j] - gradient[j][i]),
                    winding.field(point),
                    1e-6,
                );
            }
        }
    }

    #[test]
    fn the_trace_is_on_the_wire_where_the_field_is_not_finite() {
        for (winding, count) in [(square(), 17), (PAIR, 2)] {
            let trace = winding.trace(16);
            assert_eq!(trace.len(), count);
            assert!(trace.iter().all(|&point| !norm(winding.field(point)).is_finite()));
        }
        assert!(!norm(UNIT_LOOP.field([1.0, 0.0, 0.0])).is_finite());
        assert_eq!(Winding::Polyline(vec![ALONG_Z; 2]).trace(16), [ALONG_Z]);
    }
}
