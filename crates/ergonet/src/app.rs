//! The protocols that a program knows by name.

use std::path::Path;
use std::process::ExitCode;

use ergonet_protocols::{affine, averaging, localization, opinions, pagerank, push_sum};
use ergonet_sim::AnyProtocol;
use ergonet_text::{listed, suggestion};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::config::read_parameters;
use crate::output::{Destination, Overwrite};
use crate::run::Controls;
use crate::{Error, Experiment, Outcome, Setup};

/// A protocol, and its parameters with the defaults filled in.
pub(crate) type Constructed<P> = Result<(P, toml::Table), Error>;

type Constructor =
    Box<dyn Fn(&toml::Table, &mut Setup<'_>) -> Constructed<AnyProtocol> + Send + Sync>;
type Check = fn(&toml::Table) -> Result<(), Error>;

pub(crate) struct Registered {
    name: String,
    /// Finds unknown keys and wrong types before any graph is loaded.
    pub check: Check,
    pub construct: Constructor,
}

/// A set of protocols, the built-in ones included, and the means to run experiments with them.
///
/// ```no_run
/// # use ergonet::{App, NoParameters, NodeId, Protocol};
/// # struct Rumour;
/// # impl Protocol for Rumour { type Node = (); type Message = (); fn init(&self, _: NodeId) {} }
/// fn main() -> std::process::ExitCode {
///     App::new().protocol("rumour", |_: NoParameters, _| Ok(Rumour)).main()
/// }
/// ```
pub struct App {
    protocols: Vec<Registered>,
}

/// The parameters of a protocol that has none.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct NoParameters {}

/// Calls a macro with the name and module of each built-in protocol.
macro_rules! built_in {
    ($each:ident) => {
        $each!("localization", localization);
        $each!("pagerank", pagerank);
        $each!("opinions", opinions);
        $each!("averaging", averaging);
        $each!("push-sum", push_sum);
        $each!("affine", affine);
    };
}

/// The schema of each built-in protocol's parameters.
pub(crate) fn built_in_schemas(
    generator: &mut schemars::SchemaGenerator,
) -> Vec<(&'static str, schemars::Schema)> {
    let mut schemas = Vec::new();
    macro_rules! describe {
        ($name:literal, $module:ident) => {
            schemas.push((
                $name,
                <$module::Parameters as schemars::JsonSchema>::json_schema(generator),
            ));
        };
    }
    built_in!(describe);
    schemas
}

impl App {
    /// With the built-in protocols.
    pub fn new() -> Self {
        let mut app = Self { protocols: Vec::new() };
        macro_rules! register {
            ($name:literal, $module:ident) => {
                app = app.protocol($name, $module::new);
            };
        }
        built_in!(register);
        app
    }

    /// Adds a protocol, in place of any that has the same name.
    ///
    /// `Parameters` is read from the experiment's `[protocol]` table, where a key that it does not
    /// have is an error. It is written back with the results, so that its defaults are on record.
    pub fn protocol<Parameters, P>(
        mut self,
        name: &str,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) -> Self
    where
        Parameters: DeserializeOwned + Serialize,
        P: Into<AnyProtocol>,
    {
        self.protocols.retain(|known| known.name != name);
        self.protocols.push(Registered {
            name: name.to_owned(),
            check: |table| read_parameters::<Parameters>(table).map(drop),
            construct: Box::new(move |table, setup| {
                let (parameters, filled_in) = read_parameters(table)?;
                Ok((constructor(parameters, setup)?.into(), filled_in))
            }),
        });
        self
    }

    /// Runs the command line on the process's arguments.
    pub fn main(self) -> ExitCode {
        crate::cli::main(&self)
    }

    /// Runs an experiment to its end, with no files. It blocks, and may be called from async code.
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics.
    pub fn run(&self, experiment: &Experiment) -> Result<Outcome, Error> {
        crate::run::from_start(self, experiment, None, Controls::default())
    }

    /// Like [`run`](Self::run), and writes the result files into `folder`.
    ///
    /// # Errors
    /// Also if the folder holds results already, or cannot be written.
    pub fn run_into(
        &self,
        experiment: &Experiment,
        folder: impl AsRef<Path>,
    ) -> Result<Outcome, Error> {
        let destination = Destination::Given(folder.as_ref().to_owned(), Overwrite::Refuse);
        crate::run::from_start(self, experiment, Some(destination), Controls::default())
    }

    pub(crate) fn find(&self, name: Option<&str>) -> Result<&Registered, Error> {
        let names = self.protocols.iter().map(|known| known.name.as_str());
        let Some(name) = name else {
            let text =
                format!("no protocol is named; set this or --protocol to one of {}", listed(names));
            return Err(Error::at("protocol.name", text));
        };
        self.protocols.iter().find(|known| known.name == name).ok_or_else(|| {
            Error::at(
                "protocol.name",
                format!("unknown protocol {}; {}", listed([name]), suggestion(name, names)),
            )
        })
    }
}

impl Default for App {
    fn default() -> Self {
        Self::new()
    }
}
