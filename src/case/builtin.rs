//! The cases that are part of the binary. The first line of each is a comment that describes it.

macro_rules! embed {
    ($($name:literal),*) => {
        pub const NAMES: &[&str] = &[$($name),*];

        pub fn text(name: &str) -> Option<&'static str> {
            match name {
                $($name => Some(include_str!(concat!("../../cases/", $name, ".toml"))),)*
                _ => None,
            }
        }
    };
}

embed!(
    "cavity",
    "hartmann",
    "manufactured",
    "shercliff",
    "hunt",
    "fringe",
    "orszag-tang",
    "heated-cavity",
    "magnetoconvection",
    "crucible",
    "dynamo"
);
