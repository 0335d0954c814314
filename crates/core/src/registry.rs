//! The table of protocols: from a name in an experiment to a constructor.

use ergonet_sim::AnyProtocol;
use ergonet_text::{listed, suggestion};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::config::read_parameters;
use crate::{Error, Experiment, Setup};

/// The parameters of a protocol that has none.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct NoParameters {}

/// What a constructor has made.
pub(crate) struct Constructed {
    pub protocol: AnyProtocol,
    /// `[protocol]`, with its defaults filled in.
    pub parameters: toml::Table,
}

impl Constructed {
    /// Reads `[protocol]`, and calls the constructor with it.
    pub fn new<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        table: &toml::Table,
        setup: &mut Setup<'_>,
        constructor: impl FnOnce(Parameters, &mut Setup<'_>) -> Result<P, Error>,
    ) -> Result<Self, Error> {
        let (given, parameters) = read_parameters(table)?;
        Ok(Self { protocol: constructor(given, setup)?.into(), parameters })
    }
}

type Constructor =
    Box<dyn Fn(&toml::Table, &mut Setup<'_>) -> Result<Constructed, Error> + Send + Sync>;

pub(crate) struct Entry {
    name: String,
    /// Finds unknown keys and wrong types before any graph is loaded.
    pub check: fn(&toml::Table) -> Result<(), Error>,
    pub construct: Constructor,
}

/// Protocols by name.
#[derive(Default)]
pub struct Registry(Vec<Entry>);

impl Registry {
    /// The table of just this protocol, and the experiment with its name.
    pub(crate) fn of_one<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        experiment: &Experiment,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) -> Result<(Self, Experiment), Error> {
        let given = experiment.table.get("protocol").and_then(|keys| keys.get("name")?.as_str());
        let (name, mut registry) = (given.unwrap_or("own"), Self::default());
        registry.insert(name, constructor);
        Ok((registry, experiment.clone().set("protocol.name", name)?))
    }

    /// Adds a protocol, in place of any that has the same name.
    pub fn insert<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        &mut self,
        name: &str,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) {
        self.0.retain(|known| known.name != name);
        self.0.push(Entry {
            name: name.to_owned(),
            check: |table| read_parameters::<Parameters>(table).map(drop),
            construct: Box::new(move |table, setup| Constructed::new(table, setup, &constructor)),
        });
    }

    /// In the order in which they were added.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|known| known.name.as_str())
    }

    pub(crate) fn find(&self, name: Option<&str>) -> Result<&Entry, Error> {
        let names = self.names();
        let Some(name) = name else {
            let text =
                format!("no protocol is named; set this or --protocol: {}", suggestion("", names));
            return Err(Error::at("protocol.name", text));
        };
        self.0.iter().find(|known| known.name == name).ok_or_else(|| {
            Error::at(
                "protocol.name",
                format!("unknown protocol {}; {}", listed([name]), suggestion(name, names)),
            )
        })
    }
}
