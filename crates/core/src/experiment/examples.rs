//! The example experiments, which the library carries.

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../../configs/", $name, ".toml")))),*]
    };
}

pub(super) const EXAMPLES: &[(&str, &str)] = examples![
    "localization",
    "sensors",
    "opinions",
    "pagerank",
    "lossy",
    "partition",
    "churn",
    "live",
    "moving",
    "epidemic",
    "clusters",
    "learning",
    "explore",
    "large",
    "sweep-loss",
    "sweep-stability",
    "sweep-methods",
    "sweep-rumour",
    "sweep-sums",
];
