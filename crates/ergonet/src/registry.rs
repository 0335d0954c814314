//! The table of protocols: from a name in an experiment to a constructor.

use ergonet_protocols::Table;
use ergonet_sim::AnyProtocol;
use ergonet_text::{listed, suggestion};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::config::read_parameters;
use crate::{Error, Setup};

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
    pub fn new<Parameters: DeserializeOwned + Serialize>(
        table: &toml::Table,
        setup: &mut Setup<'_>,
        constructor: impl FnOnce(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
    ) -> Result<Self, Error> {
        let (given, parameters) = read_parameters(table)?;
        Ok(Self { protocol: constructor(given, setup)?, parameters })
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

#[derive(Default)]
pub(crate) struct Registry(Vec<Entry>);

impl Registry {
    pub fn built_in() -> Self {
        let mut registry = Self::default();
        ergonet_protocols::fill(&mut registry);
        registry
    }

    /// Adds a protocol, in place of any that has the same name.
    pub fn insert<Parameters: DeserializeOwned + Serialize>(
        &mut self,
        name: &str,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>
        + Send
        + Sync
        + 'static,
    ) {
        self.0.retain(|known| known.name != name);
        self.0.push(Entry {
            name: name.to_owned(),
            check: |table| read_parameters::<Parameters>(table).map(drop),
            construct: Box::new(move |table, setup| Constructed::new(table, setup, &constructor)),
        });
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|known| known.name.as_str())
    }

    pub fn find(&self, name: Option<&str>) -> Result<&Entry, Error> {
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

impl Table for Registry {
    fn add<Parameters: DeserializeOwned + Serialize + 'static>(
        &mut self,
        name: &'static str,
        constructor: fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
    ) {
        self.insert(name, constructor);
    }
}
