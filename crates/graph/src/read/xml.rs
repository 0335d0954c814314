//! What GraphML and GEXF share: a walk over elements, with their lines. Entities are never expanded.

use std::borrow::Cow;
use std::fmt::Display;

use ergonet_text::terminal;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, quoted};
use crate::limits;

/// A reader of one kind of XML. Its errors get the line of the element.
pub(super) trait Visitor {
    /// The name of the outermost element.
    const ROOT: &'static str;

    fn start(&mut self, tag: &Tag<'_>) -> Result<(), Error>;
    fn text(&mut self, text: &str);
    fn end(&mut self) -> Result<(), Error>;
}

pub(super) fn walk<V: Visitor>(text: &str, visitor: &mut V) -> Result<(), Error> {
    let mut xml = quick_xml::Reader::from_str(text);
    xml.config_mut().expand_empty_elements = true;
    let (mut lines, mut depth) = (super::cursor::Lines::new(text), 0);
    loop {
        let line = lines.at(xml.buffer_position() as usize);
        let visited = match xml.read_event().map_err(|fault| malformed(fault).on_line(line))? {
            Event::Eof if depth == 0 => return Ok(()),
            Event::Eof => Err(Error::new(
                format!("the file ends before </{}>", V::ROOT),
                "fetch it again, or close the open elements",
            )),
            Event::Start(_) if depth == limits::DEPTH => Err(limits::too_deep(line)),
            Event::Start(start) => {
                depth += 1;
                visitor.start(&Tag { start, line })
            }
            Event::End(_) => {
                depth -= 1;
                visitor.end()
            }
            other => content(&other).map(|text| visitor.text(&text)),
        };
        visited.map_err(|error| error.on_line(line))?;
    }
}

fn content<'a>(event: &'a Event<'_>) -> Result<Cow<'a, str>, Error> {
    match event {
        Event::Text(_) | Event::CData(_) => Ok((**event).into()),
        Event::GeneralRef(name) => {
            Ok(unescape(&format!("&{};", &**name)).map_err(malformed)?.into_owned().into())
        }
        Event::DocType(text) if text.contains("<!ENTITY") => Err(Error::new(
            "the file defines XML entities, which are not expanded",
            "write their text in place, and remove the DOCTYPE",
        )),
        _ => Ok("".into()),
    }
}

/// The opening of an element.
pub(super) struct Tag<'a> {
    start: BytesStart<'a>,
    pub line: u32,
}

impl Tag<'_> {
    /// The name without its namespace.
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>, Error> {
        let found = self.start.try_get_attribute(name).map_err(malformed)?;
        let plain = found.map(|found| match found.value {
            Cow::Borrowed(raw) => unescape(raw),
            Cow::Owned(raw) => unescape(&raw).map(|text| text.into_owned().into()),
        });
        plain.transpose().map_err(malformed)
    }

    pub fn required(&self, name: &str) -> Result<Cow<'_, str>, Error> {
        self.attribute(name)?.ok_or_else(|| {
            Error::new(format!("the element has no {name}"), format!("add {name}=\"…\""))
        })
    }

    /// An attribute that is one of two words.
    pub fn flag(&self, name: &str, yes: &str, no: &str) -> Result<Option<bool>, Error> {
        let Some(word) = self.attribute(name)? else { return Ok(None) };
        match word.trim().to_lowercase().as_str() {
            said if said == yes || said == "1" => Ok(Some(true)),
            said if said == no || said == "0" => Ok(Some(false)),
            _ => Err(Error::new(
                format!("{name} is {}", quoted(&word)),
                format!("write \"{yes}\" or \"{no}\""),
            )),
        }
    }
}

fn malformed(fault: impl Display) -> Error {
    let fault: String = fault.to_string().chars().take(200).collect();
    let problem = format!("the XML is malformed ({})", terminal(&fault));
    Error::new(problem, "correct it, or fetch the file again")
}
