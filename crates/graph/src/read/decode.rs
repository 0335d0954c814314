//! The one way from bytes to text: encodings, byte-order marks and line ends.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Source, TextOptions, archives, foreign};
use crate::error::{Error, quoted};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// Text whose lines all end in `\n`, and notes on what was assumed to get it.
pub(super) struct Decoded {
    pub text: String,
    pub notes: Vec<String>,
    /// Whether the text is a workbook's sheet, written as CSV.
    pub is_sheet: bool,
}

/// With no options, as for an experiment file, messages cannot point to an `encoding` key.
pub(super) fn decode(source: &Source, options: Option<&TextOptions>) -> Result<Decoded, Error> {
    decode_bytes(source.content()?, options)
}

pub(super) fn decode_bytes(
    bytes: Cow<'_, [u8]>,
    options: Option<&TextOptions>,
) -> Result<Decoded, Error> {
    let key = options.map(|options| options.key("encoding"));
    let cure = match &key {
        Some(key) => format!("save it as UTF-8, or set {key}"),
        None => "save it as UTF-8".to_owned(),
    };
    let label = options.and_then(|options| options.encoding.as_deref());
    let chosen = label.map(|label| named(label, key.unwrap_or_default())).transpose()?;
    if let Some(options) = options {
        if bytes.starts_with(ZIP_MAGIC) {
            let (text, notes) = archives::sheet_as_csv(&bytes, options)?;
            return Ok(Decoded { text, notes, is_sheet: true });
        }
        if options.sheet.is_some() {
            let key = options.key("sheet");
            let problem = format!("{key} applies only to xlsx and ods workbooks");
            return Err(Error::new(problem, "remove it").for_key(key));
        }
    }
    foreign::refuse_binary(&bytes)?;

    let mut notes = Vec::new();
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let encoding = match marked.or(chosen).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding,
        None => match (declared(&bytes), std::str::from_utf8(&bytes)) {
            // Editors save as UTF-8 and leave an older declaration in place.
            (_, Ok(_)) => UTF_8,
            (Some(encoding), _) => encoding,
            (None, Err(_)) if is_mostly_utf8(&bytes) => UTF_8,
            (None, Err(fault)) => {
                // Western words have few accents in a row; other scripts have nothing else.
                if let Some(at) =
                    bytes.windows(4).position(|run| run.iter().all(|byte| !byte.is_ascii()))
                {
                    let problem = "the text is neither UTF-8 nor in a Western code page";
                    return Err(Error::at(line_of(&bytes[..at]), problem, cure));
                }
                notes.push(code_page_note(&bytes, fault.valid_up_to(), &cure));
                WINDOWS_1252
            }
        },
    };
    let text = to_utf8(bytes, encoding).map_err(|before| {
        let line = line_of(before.as_bytes());
        Error::at(line, format!("the text is not valid {}", encoding.name()), &cure)
    })?;
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let line = line_of(&text.as_bytes()[..at]);
        let problem = "a zero byte shows that this is not text in a known encoding";
        return Err(Error::at(line, problem, cure));
    }
    Ok(Decoded { text: tidy(text), notes, is_sheet: false })
}

fn named(label: &str, key: String) -> Result<&'static Encoding, Error> {
    let lower = label.to_lowercase().replace("latin-", "latin");
    let usual = match lower.as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "macroman" | "mac-roman" | "mac_roman" => "macintosh",
        "utf-8-sig" => "utf-8",
        other => other,
    };
    Encoding::for_label_no_replacement(usual.as_bytes()).ok_or_else(|| {
        let cure = "use a name such as utf-8, utf-16le, windows-1252, macintosh or shift_jis";
        Error::new(format!("{key} = {} is not a known encoding", quoted(label)), cure).for_key(key)
    })
}

/// UTF-16 with no mark shows in the zero bytes of its spaces, digits and line ends.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].chunks_exact(2);
    let zeros_at = |side: usize| units.clone().filter(|unit| unit[side] == 0).count();
    let dominates = |side: usize| zeros_at(side) * 5 > units.len().max(20 * zeros_at(1 - side));
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| dominates(side)).map(|(_, e)| e)
}

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding)
}

/// Whether bad bytes are damage to UTF-8, which a code page would turn into other names.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    good >= bad
}

fn code_page_note(bytes: &[u8], at: usize, cure: &str) -> String {
    let is_break = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
    let start = bytes[..at].iter().rposition(is_break).map_or(0, |before| before + 1);
    let end = bytes[at..].iter().position(is_break).map_or(bytes.len(), |length| at + length);
    let (word, _) = WINDOWS_1252.decode_without_bom_handling(&bytes[start..end]);
    format!(
        "the text is not UTF-8, so it was read as windows-1252, which gives {} on line {}; \
         if that is wrong, {cure}",
        quoted(&word),
        line_of(&bytes[..at])
    )
}

/// The text, or else as much of it as precedes the first bad byte.
fn to_utf8(bytes: Cow<'_, [u8]>, encoding: &'static Encoding) -> Result<String, String> {
    if encoding == UTF_8 {
        return String::from_utf8(bytes.into_owned()).map_err(|fault| {
            String::from_utf8_lossy(&fault.as_bytes()[..fault.utf8_error().valid_up_to()]).into()
        });
    }
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut text, mut rest) = (String::new(), &*bytes);
    loop {
        text.reserve(rest.len() / 2 + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut text, true);
        rest = &rest[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => return Err(text),
        }
    }
}

/// The line on which the text that follows these bytes stands.
fn line_of(before: &[u8]) -> u32 {
    let ends = |byte| memchr::memchr_iter(byte, before).count();
    ends(b'\n').max(ends(b'\r')) as u32 + 1
}

/// Unifies line ends, and drops the byte-order marks of joined files and DOS's end-of-file mark.
fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // A CRLF file that was converted once more has CR CR LF.
    for (odd, usual) in [("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\n\u{feff}", "\n")] {
        if memchr::memmem::find(text.as_bytes(), odd.as_bytes()).is_some() {
            text = text.replace(odd, usual);
        }
    }
    text
}
