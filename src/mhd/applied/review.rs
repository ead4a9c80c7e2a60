//! Whether an applied field suits the mesh, and what it is like there.

use super::{Applied, Coil, Table};
use crate::error::{Error, Result};
use crate::field::{Background, Layout};
use crate::mhd::Discretization;
use crate::mhd::survey::Survey;
use crate::space::locate;
use crate::text::{percent, short};

/// The fluid may reach beyond a table by this share of the table's range, as rounded coordinates do.
const OVERHANG: f64 = 1e-4;
/// A wire is looked for in the fluid at so many points.
const WIRE_POINTS: usize = 2000;
/// A component below this share of the field is rounding.
const ROUNDING: f64 = 1e-9;

impl Table {
    /// Collective.
    fn check_cover(&self, Layout { mesh, fluid, .. }: Layout) -> Result<()> {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let Some([from, to]) = self.grid.range(axis) else { continue };
            let cells = mesh.cells.iter().zip(fluid).filter(|(_, is_fluid)| **is_fluid);
            let along = cells.flat_map(|(cell, _)| &cell.corners[..=mesh.dim]).map(|corner| corner[axis]);
            let low = mesh.comm.min(along.clone().fold(f64::MAX, f64::min));
            let high = mesh.comm.max(along.fold(f64::MIN, f64::max));
            if (from - low).max(high - to) > OVERHANG * (to - from) {
                let [from, to, low, high] = [from, to, low, high].map(short);
                return Err(Error::input(format!(
                    "{}: the table covers {name} from {from} to {to}, and the fluid reaches from {low} to {high}. Add rows that \
                     cover all of it, or check the units: a header such as \"{name} (mm)\" names them",
                    self.origin
                )));
            }
        }
        Ok(())
    }
}

impl Coil {
    /// Collective.
    fn check_wire(&self, Layout { mesh, fluid, .. }: Layout) -> Result<()> {
        let points = self.winding.trace(WIRE_POINTS);
        let mut found = locate(mesh, &points).into_iter();
        let inside =
            found.find(|location| fluid[location.cell] && location.at.iter().all(|&share| share >= 0.0));
        mesh.comm.agree(inside.map_or(Ok(()), |location| {
            let place: Vec<String> = points[location.point][..mesh.dim].iter().map(|&x| short(x)).collect();
            Err(Error::input(format!(
                "{}: the wire passes through the fluid at ({}), where its field has no bound. Move it outside. If that is air, give its region conductivity = 0",
                self.origin,
                place.join(", ")
            )))
        }))
    }
}

impl Applied {
    /// Refuses a field that the fluid cannot be given, and returns its survey there at t = 0. Collective.
    pub(in crate::mhd) fn examine(&self, layout: Layout, components: usize) -> Result<Survey> {
        self.table.iter().try_for_each(|table| table.check_cover(layout))?;
        self.coils.iter().try_for_each(|coil| coil.check_wire(layout))?;
        let survey = Survey::new(layout.mesh, |cell| layout.fluid[cell], &|points| self.at(points, 0.0))?;
        if components == 2 && survey.axial > ROUNDING * survey.greatest {
            return Err(Error::input(format!(
                "{}: the field has a component along z, which a 2D case has only with physics.components = 3. Set that, or take B_z out",
                self.origin()
            )));
        }
        Ok(survey)
    }
}

impl Discretization {
    /// For the log.
    pub fn describe_applied(&self) -> Option<String> {
        let survey = self.applied?;
        let [least, greatest] = [survey.least, survey.greatest].map(short);
        let unit = if self.problem.units.are_si { " T" } else { "" };
        let when = if self.applied_varies() { " at t = 0" } else { "" };
        let [divergence, curl] = [survey.divergence, survey.curl].map(|mean| percent(survey.share(mean)));
        Some(format!(
            "|B| from {least} to {greatest}{unit} in the fluid{when}; divergence {divergence} and curl {curl} of its gradient"
        ))
    }

    /// The same for scripts.
    pub fn applied_facts(&self) -> serde_json::Value {
        self.applied.map_or(serde_json::Value::Null, |survey| {
            let [divergence, curl] = [survey.divergence, survey.curl].map(|mean| survey.share(mean));
            serde_json::json!({ "min": survey.least, "max": survey.greatest, "divergence": divergence, "curl": curl })
        })
    }
}
