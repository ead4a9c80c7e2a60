//! The names and units that label axes.

use super::html::number;

/// By the beginning of a column's name, its SI units in 3D and in 2D.
const OF_COLUMNS: [(&str, [&str; 2]); 11] = [
    ("flow_rate", ["m³/s", "m²/s"]),
    ("area", ["m²", "m"]),
    ("force", ["N", "N/m"]),
    ("torque", ["N m", "N"]),
    ("power", ["W", "W/m"]),
    ("current", ["A", "A/m"]),
    ("heat_flow", ["W", "W/m"]),
    ("mean_pressure", ["Pa"; 2]),
    ("mean_potential", ["V"; 2]),
    ("mean_temperature", ["K"; 2]),
    ("bulk_temperature", ["K"; 2]),
];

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

    /// The SI unit of a `column` in the tables of samples, or nothing if it has none.
    pub fn of_column(self, column: &str) -> &'static str {
        let of_field = Field::ALL.into_iter().find(|field| field.columns().iter().any(|name| name == column));
        let listed = OF_COLUMNS.iter().find(|(start, _)| column.starts_with(start));
        of_field.map(Field::si_unit).or(listed.map(|(_, both)| self.per_dimension(*both))).unwrap_or_default()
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
    Potential,
    Alternating,
    EddyCurrent,
    MeanForce,
    JouleHeat,
    MeanVelocity,
    Fluctuation,
}

impl Field {
    pub const ALL: [Self; 12] = [
        Self::Velocity,
        Self::Pressure,
        Self::Magnetic,
        Self::Current,
        Self::Temperature,
        Self::Potential,
        Self::Alternating,
        Self::EddyCurrent,
        Self::MeanForce,
        Self::JouleHeat,
        Self::MeanVelocity,
        Self::Fluctuation,
    ];

    fn words(self) -> [&'static str; 4] {
        match self {
            Self::Velocity => ["Velocity", "u", "m/s", "velocity"],
            Self::Pressure => ["Pressure", "p", "Pa", "pressure"],
            Self::Magnetic => ["Magnetic field", "B", "T", "magnetic_field"],
            Self::Current => ["Current density", "J", "A/m²", "current_density"],
            Self::Temperature => ["Temperature", "T", "K", "temperature"],
            Self::Potential => ["Electric potential", "phi", "V", "potential"],
            Self::Alternating => ["Amplitude of the alternating field", "Bac", "T", "magnetic_amplitude"],
            Self::EddyCurrent => ["Amplitude of the eddy current", "Jac", "A/m²", "current_amplitude"],
            Self::MeanForce => ["Mean force of the alternating field", "Fac", "N/m³", "mean_force"],
            Self::JouleHeat => ["Mean heat of the eddy current", "Qac", "W/m³", "joule_heat"],
            Self::MeanVelocity => ["Velocity, averaged over time", "ū", "m/s", "mean_velocity"],
            Self::Fluctuation => ["Fluctuation of the velocity", "u′", "m/s", "fluctuation_velocity"],
        }
    }

    pub fn title(self) -> &'static str {
        self.words()[0]
    }

    pub fn symbol(self) -> &'static str {
        self.words()[1]
    }

    pub fn si_unit(self) -> &'static str {
        self.words()[2]
    }

    /// Its name in the XDMF file.
    pub fn attribute(self) -> &'static str {
        self.words()[3]
    }

    /// Its columns in the tables of samples.
    pub fn columns(self) -> Vec<String> {
        match self.is_scalar() {
            true => vec![self.symbol().to_owned()],
            false => ["x", "y", "z"].iter().map(|axis| format!("{}_{axis}", self.symbol())).collect(),
        }
    }

    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Pressure | Self::Temperature | Self::Potential | Self::JouleHeat)
    }

    pub fn exists_in(self, matter: Matter) -> bool {
        match self {
            Self::Velocity | Self::Pressure | Self::MeanVelocity | Self::Fluctuation => {
                matter == Matter::Fluid
            }
            Self::Magnetic | Self::Alternating | Self::Temperature => true,
            _ => matter != Matter::Insulator,
        }
    }
}

/// What fills a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Matter {
    Fluid,
    Solid,
    Insulator,
}
