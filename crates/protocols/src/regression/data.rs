//! The table: its columns scaled to unit variance, its rows dealt to the nodes, and its fit.

use ergonet_setup::{DataTable, Error, NodeName, Setup};
use ergonet_sim::NodeId;
use ergonet_text::{counted, listed};

use super::Parameters;
use super::rows::Rows;

const INTERCEPT: &str = "intercept";
/// A column with less than this share of its spread to itself adds nothing to the earlier ones.
const LEAST_NOVELTY: f64 = 1e-7;

struct Column {
    name: String,
    numbers: Vec<f64>,
}

/// A column's mean and standard deviation.
#[derive(Clone, Copy)]
struct Scale {
    mean: f64,
    spread: f64,
}

impl Scale {
    fn of(numbers: &[f64]) -> Self {
        let count = numbers.len() as f64;
        let mean = numbers.iter().map(|x| x / count).sum::<f64>();
        let length = numbers.iter().fold(0.0, |length, x| libm::hypot(length, x - mean));
        let varies = numbers.iter().any(|x| *x != numbers[0]);
        Self { mean, spread: if varies { length / count.sqrt() } else { 0.0 } }
    }
}

pub(super) struct Data {
    /// Of the weights: the features, and then the intercept.
    pub names: Vec<String>,
    /// The weights that fit all rows best.
    pub fit: Vec<f64>,
    features: Vec<Scale>,
    target: Scale,
    /// Scaled so that their squared residuals add up to the mean over all rows.
    all: Rows,
    /// Scaled so that the mean over the nodes is that too.
    of_node: Vec<Rows>,
}

impl Data {
    pub fn new(parameters: &Parameters, setup: &mut Setup<'_>) -> Result<Self, Error> {
        let Parameters { data, target, features, node, .. } = parameters;
        let Some(file) = data else {
            if target.is_some() || features.is_some() || node.is_some() {
                let text = "columns are named, and there is no table; give its path";
                return Err(Error::at("protocol.data", text));
            }
            setup.note("protocol.data names no table, so ten rows a node are drawn: y = x1 − 2·x2 + 3·x3 + 4 + noise");
            return Self::of(drawn(setup), None, setup);
        };
        let table = setup.table("protocol.data", file)?;
        let node = node.as_ref().map(|name| table.find("protocol.node", &name.0)).transpose()?;
        let column = |place: usize| {
            Ok(Column { name: table.columns()[place].clone(), numbers: table.numbers(place)? })
        };
        let columns = chosen(parameters, &table, node, setup)?.into_iter().map(column);
        let owners = node.map(|node| table.nodes(node, setup)).transpose()?;
        Self::of(columns.collect::<Result<_, Error>>()?, owners, setup)
    }

    /// The target is the last column.
    fn of(
        columns: Vec<Column>,
        owners: Option<Vec<NodeId>>,
        setup: &Setup<'_>,
    ) -> Result<Self, Error> {
        let (nodes, count, width) =
            (setup.node_count(), columns[0].numbers.len(), columns.len() + 1);
        let mut features: Vec<Scale> =
            columns.iter().map(|column| Scale::of(&column.numbers)).collect();
        let unit = |scale: Scale| if scale.spread > 0.0 { scale.spread } else { 1.0 };
        let (mut all, mut of_node) = (Rows::triangle(width), vec![Rows::new(width); nodes]);
        for place in 0..count {
            let scaled = |(column, scale): (&Column, &Scale)| {
                (column.numbers[place] - scale.mean) / unit(*scale)
            };
            let mut row: Vec<f64> = columns.iter().zip(&features).map(scaled).collect();
            row.insert(width - 2, 1.0);
            let times = |share: f64| row.iter().map(|cell| cell * share.sqrt()).collect::<Vec<_>>();
            all.add(&times(1.0 / count as f64));
            let owner = owners.as_ref().map_or(place % nodes, |owners| owners[place].index());
            of_node[owner].add(&times(nodes as f64 / count as f64));
        }
        let target = features.remove(width - 2);
        let mut names: Vec<String> = columns.into_iter().map(|column| column.name).collect();
        names[width - 2] = INTERCEPT.to_owned();
        if count < names.len() {
            let (rows, weights) = (counted(count, "row"), counted(names.len(), "weight"));
            return Err(Error::at(
                "protocol.data",
                format!(
                    "{rows} cannot settle {weights}; add rows, or list fewer protocol.features"
                ),
            ));
        }
        // A spread that has overflowed leaves no number here.
        if let Some(idle) = (0..features.len()).find(|column| {
            all.diagonal(*column).partial_cmp(&LEAST_NOVELTY).is_none_or(|it| it.is_lt())
        }) {
            let why = if features[idle].spread == 0.0 {
                "is the same in every row"
            } else {
                "follows from the columns before it"
            };
            let text = format!(
                "the column {} {why}, so no fit is the only one; list the others here",
                listed([&names[idle]])
            );
            return Err(Error::at("protocol.features", text));
        }
        Ok(Self {
            names,
            fit: all.fit(),
            features,
            target: Scale { spread: unit(target), ..target },
            all,
            of_node,
        })
    }

    pub fn greatest_curvature(&self) -> f64 {
        self.of_node.iter().map(Rows::curvature).fold(0.0, f64::max)
    }

    pub fn gradient(&self, node: NodeId, weights: &[f64]) -> Vec<f64> {
        self.of_node[node.index()].gradient(weights)
    }

    /// The first of these numbers, which are weights for the scaled columns, for the table's own.
    pub fn in_own_units(&self, weights: &[f64]) -> Vec<f64> {
        let slope = |(weight, scale): (&f64, &Scale)| weight * self.target.spread / scale.spread;
        let mut own: Vec<f64> = weights.iter().zip(&self.features).map(slope).collect();
        let level = self.target.mean + self.target.spread * weights[own.len()];
        own.push(level - self.at_the_means(&own));
        own
    }

    fn scaled(&self, own: &[f64]) -> Vec<f64> {
        let slopes = own.iter().zip(&self.features).map(|(slope, scale)| slope * scale.spread);
        let level = own[self.features.len()] + self.at_the_means(own) - self.target.mean;
        slopes.chain([level]).map(|weight| weight / self.target.spread).collect()
    }

    fn at_the_means(&self, slopes: &[f64]) -> f64 {
        slopes.iter().zip(&self.features).map(|(slope, scale)| slope * scale.mean).sum()
    }

    /// From all nodes' weights in the table's units: the mean squared error of their mean over all
    /// rows, and the root of their mean squared distance from it, for the scaled columns.
    pub fn loss_and_disagreement(&self, values: &[f64]) -> (f64, f64) {
        let (width, nodes) = (self.names.len(), self.of_node.len() as f64);
        let each = || values.chunks_exact(width).map(|own| self.scaled(own));
        let mut mean = vec![0.0; width];
        each().for_each(|weights| (0..width).for_each(|k| mean[k] += weights[k] / nodes));
        let squares =
            each().map(|weights| (0..width).map(|k| (weights[k] - mean[k]).powi(2)).sum::<f64>());
        (
            self.all.squared_residuals(&mean) * self.target.spread.powi(2),
            (squares.sum::<f64>() / nodes).sqrt(),
        )
    }
}

/// The places of the features, and then that of the target.
fn chosen(
    parameters: &Parameters,
    table: &DataTable,
    node: Option<usize>,
    setup: &mut Setup<'_>,
) -> Result<Vec<usize>, Error> {
    let name = |place: &usize| &table.columns()[*place];
    let (mut usable, mut others): (Vec<usize>, Vec<usize>) = (0..table.columns().len())
        .filter(|place| Some(*place) != node)
        .partition(|place| table.has_quantities(*place));
    let target = match (&parameters.target, usable.last()) {
        (Some(NodeName(target)), _) => table.find("protocol.target", target)?,
        (None, Some(last)) => {
            setup.note(format!(
                "the target is {}, the last column of numbers; protocol.target chooses another",
                listed([name(last)])
            ));
            setup.fill_in("protocol.target", name(last))?;
            *last
        }
        (None, None) => {
            let text = "the table has no column of numbers; check its delimiter";
            return Err(Error::at("protocol.data", text));
        }
    };
    usable.retain(|place| *place != target);
    others.retain(|place| *place != target);
    let features = match &parameters.features {
        Some(names) => names
            .iter()
            .map(|it| table.find("protocol.features", &it.0))
            .collect::<Result<_, _>>()?,
        None if others.is_empty() => usable,
        None => {
            let others = listed(others.iter().map(name));
            setup.note(format!("left out for holding words or the rows' own numbers: {others}"));
            usable
        }
    };
    if let Some(unfit) = features.iter().find(|place| **place == target || name(place) == INTERCEPT)
    {
        let text = format!(
            "{} is the target, or has the name of the constant term; list the others here",
            listed([name(unfit)])
        );
        return Err(Error::at("protocol.features", text));
    }
    Ok([features, vec![target]].concat())
}

fn drawn(setup: &mut Setup<'_>) -> Vec<Column> {
    let mut columns =
        ["x1", "x2", "x3", "y"].map(|name| Column { name: name.to_owned(), numbers: Vec::new() });
    for _ in 0..10 * setup.node_count() {
        let [x1, x2, x3, noise] = [(); 4].map(|()| setup.random().normal());
        let row = [x1, x2, x3, x1 - 2.0 * x2 + 3.0 * x3 + 4.0 + noise];
        columns.iter_mut().zip(row).for_each(|(column, number)| column.numbers.push(number));
    }
    columns.into()
}
