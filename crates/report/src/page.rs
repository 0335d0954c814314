//! The page that all reports share, and the files that it is written to.

use std::path::Path;

use ergonet_results::{Error, Ledger, PLOTS_FOLDER, REPORT_FILE, write_atomically};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::draw::palette::Colour;
use crate::draw::{Picture, svg};
use crate::words::shown;

/// An experiment may hold a whole graph, and only this many bytes of it are shown.
pub(crate) const LISTING_BYTES: usize = 40_000;
/// The most characters of a sentence that came from a file.
pub(crate) const SENTENCE_LENGTH: usize = 2_000;
/// A predicted error below this is the solver's rounding, and no floor.
pub(crate) const LEAST_FLOOR: f64 = 1e-10;
/// For the caption of a metric that was read from such nodes.
pub(crate) const COUNTS_DOWN_NODES: &str =
    " Nodes that are down count with their last state, unless the protocol leaves them out.";

const SVG_NAMESPACE: &str = "http://www.w3.org/2000/svg";
const NO_REQUESTS: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

pub(crate) struct Figure {
    /// The name of its file, without the extension.
    pub name: String,
    pub title: String,
    pub caption: String,
    pub picture: Picture,
}

impl Figure {
    pub fn new(name: &str, title: &str, caption: impl Into<String>, picture: Picture) -> Self {
        Self { name: name.into(), title: title.into(), caption: caption.into(), picture }
    }
}

fn file_label(file: &str) -> Markup {
    html! { span.file { (file) } }
}

/// What a page opens with.
pub(crate) struct Headline {
    /// What ran.
    pub subject: String,
    /// How it ended.
    pub outcome: String,
    pub colour: Colour,
    pub explanation: String,
    pub facts: Vec<(String, String)>,
}

pub(crate) struct Page {
    headline: Headline,
    body: String,
    /// Each picture's name and its SVG file.
    plots: Vec<(String, Markup)>,
}

impl Page {
    pub fn new(headline: Headline) -> Self {
        Self { headline, body: String::new(), plots: Vec::new() }
    }

    pub fn add(&mut self, markup: Markup) {
        self.body.push_str(&markup.0);
    }

    pub fn heading(&mut self, heading: &str) {
        self.add(html! { h2 { (heading) } });
    }

    pub fn remark(&mut self, remark: &str) {
        self.add(html! { p { (remark) } });
    }

    /// Adds figures, side by side where there is room.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        let mut figures: Vec<Figure> = figures.into_iter().collect();
        // Users' names can differ where the names of their files would not.
        for place in 0..figures.len() {
            let name = &figures[place].name;
            let earlier = figures[..place].iter().map(|figure| &figure.name);
            if self.plots.iter().map(|plot| &plot.0).chain(earlier).any(|taken| taken == name) {
                figures[place].name = format!("{name}_{}", self.plots.len() + place);
            }
        }
        self.add(html! {
            .figures {
                @for Figure { name, title, caption, picture } in &figures {
                    figure class=[(picture.width > svg::WIDTH).then_some("wide")] {
                        h3 { (title) }
                        .picture { (picture.element(title, None)) }
                        figcaption { (caption) " " (file_label(&format!("{PLOTS_FOLDER}/{name}.svg"))) }
                    }
                }
            }
        });
        for Figure { name, title, picture, .. } in figures {
            self.plots.push((name, picture.element(&title, Some(SVG_NAMESPACE))));
        }
    }

    /// Adds a table whose first `names` columns hold text, and the others numbers.
    pub fn table(&mut self, title: &str, names: usize, header: &[&str], rows: &[Vec<String>]) {
        let class = |column: usize| (column < names).then_some("name");
        self.add(html! {
            h3 { (title) }
            .scrolls { table {
                thead { tr {
                    @for (column, label) in header.iter().enumerate() {
                        th class=[class(column)] scope="col" { (label) }
                    }
                } }
                tbody { @for row in rows { tr {
                    @for (column, cell) in row.iter().enumerate() { td class=[class(column)] { (cell) } }
                } } }
            } }
        });
    }

    /// Adds the experiment and the command that repeats it.
    pub fn recipe(&mut self, lead: &str, command: &str, experiment: &str) {
        let listed = &experiment[..experiment.floor_char_boundary(LISTING_BYTES)];
        self.add(html! {
            h2 { "The experiment" }
            @if !command.is_empty() { p { (lead) } pre { (shown(command, LISTING_BYTES)) } }
            @if !listed.is_empty() {
                pre { @for line in listed.lines() { (shown(&line.replace('\t', "    "), usize::MAX)) "\n" } }
            }
            @if listed.len() < experiment.len() {
                p { "The experiment is long, and only its start is shown." }
            }
        });
    }

    /// Writes the pictures and then the page. Those of an earlier report must not pass for its own.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let (mut ledger, mut page) = (Ledger::read(folder)?, self.document().0);
        ledger.check(REPORT_FILE)?;
        let mut drawn = Vec::new();
        for (name, svg) in &self.plots {
            let stem = format!("{PLOTS_FOLDER}/{name}");
            let (usual, file) = (format!("{stem}.svg"), ledger.free_name(&stem, "svg"));
            if file != usual {
                page = page.replace(&file_label(&usual).0, &file_label(&file).0);
            }
            write_atomically(&ledger.enter(&file)?, |out| writeln!(out, "{}", svg.0))?;
            drawn.push(file);
        }
        write_atomically(&ledger.enter(REPORT_FILE)?, |out| writeln!(out, "{page}"))?;
        let is_plot = |file: &str| Path::new(file).starts_with(PLOTS_FOLDER);
        ledger.remove(|file| is_plot(file) && !drawn.iter().any(|new| new == file))?;
        let plots = folder.join(PLOTS_FOLDER);
        std::fs::create_dir_all(&plots).map_err(|cause| Error::write(&plots, cause))
    }

    fn document(&self) -> Markup {
        let Headline { subject, outcome, colour, explanation, facts } = &self.headline;
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(NO_REQUESTS);
                    // Without an icon of its own, a page makes the browser ask for one.
                    link rel="icon" href="data:,";
                    title { (outcome) " · " (subject) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body { main {
                    header style={ "border-color:" (colour) } {
                        p.subject { "ergonet · " (subject) }
                        h1 { (outcome) }
                        p { (explanation) }
                    }
                    dl { @for (term, fact) in facts { div { dt { (term) } dd { (fact) } } } }
                    (PreEscaped(&self.body))
                } }
            }
        }
    }
}
