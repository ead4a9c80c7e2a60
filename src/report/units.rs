//! The names and units that label axes.

use super::html::number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Units {
    Si { is_2d: bool },
    Dimensionless,
}

impl Units {
    /// An axis title: `name`, and `si_unit` if the case has units.
    pub fn label(self, name: &str, si_unit: &str) -> String {
        match self {
            Self::Si { .. } => format!("{name} ({si_unit})"),
            Self::Dimensionless => name.to_owned(),
        }
    }

    /// Of an integral's SI units in 3D and in 2D, the one that applies.
    pub fn per_dimension(self, si_units: [&str; 2]) -> &str {
        si_units[usize::from(self == Self::Si { is_2d: true })]
    }

    /// The axis title of an integral.
    pub fn integral(self, name: &str, si_units: [&str; 2]) -> String {
        self.label(name, self.per_dimension(si_units))
    }

    /// A value in running text.
    pub fn amount(self, value: f64, si_unit: &str) -> String {
        let value = number(value);
        match self {
            Self::Si { .. } => format!("{value} {si_unit}"),
            Self::Dimensionless => value,
        }
    }

    pub fn time(self) -> String {
        self.label("time", "s")
    }
}

/// A field of the solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Velocity,
    Pressure,
    Magnetic,
    Current,
    Temperature,
}

impl Field {
    pub const ALL: [Self; 5] =
        [Self::Velocity, Self::Pressure, Self::Magnetic, Self::Current, Self::Temperature];

    pub fn title(self) -> &'static str {
        ["Velocity", "Pressure", "Magnetic field", "Current density", "Temperature"][self as usize]
    }

    pub fn symbol(self) -> &'static str {
        ["u", "p", "B", "J", "T"][self as usize]
    }

    pub fn si_unit(self) -> &'static str {
        ["m/s", "Pa", "T", "A/m²", "K"][self as usize]
    }

    /// Its name in the XDMF file.
    pub fn attribute(self) -> &'static str {
        ["velocity", "pressure", "magnetic_field", "current_density", "temperature"][self as usize]
    }

    /// Its columns in the tables of samples.
    pub fn columns(self) -> Vec<String> {
        match self.is_scalar() {
            true => vec![self.symbol().to_owned()],
            false => ["x", "y", "z"].iter().map(|axis| format!("{}_{axis}", self.symbol())).collect(),
        }
    }

    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Pressure | Self::Temperature)
    }

    pub fn exists_in_solids(self) -> bool {
        !matches!(self, Self::Velocity | Self::Pressure)
    }
}
