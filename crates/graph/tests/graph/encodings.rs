//! Encodings, line ends and gzip.

use std::io::Write;

use ergonet_graph::{ReadOptions, read_text};
use flate2::{Compression, write::GzEncoder};

use crate::*;

const TEXT: &str = "source,target\nZoë,Bern\nBern,Köln\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_saving_gives_the_same_graph() {
    let marked = format!("\u{feff}{TEXT}");
    let savings = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(TEXT, u16::to_le_bytes),
        utf16(TEXT, u16::to_be_bytes),
        TEXT.chars().map(|c| c as u8).collect(),
        TEXT.replace('\n', "\r\n").into_bytes(),
        TEXT.replace('\n', "\r").into_bytes(),
        TEXT.replace('ë', "e\u{308}").into_bytes(),
        format!("{TEXT}\u{1a}").into_bytes(),
        [gzip(&TEXT.as_bytes()[..9]), gzip(&TEXT.as_bytes()[9..])].concat(),
    ];
    for saving in savings {
        let graph = load(&saving);
        assert_eq!(drawn(&graph), "Zoë>Bern Bern>Köln");
        assert_eq!(graph.edge_place(1), "g:3");
    }
}

#[test]
fn a_western_code_page_is_noted_and_another_must_be_named() {
    assert_noted(load(b"a Zo\xeb\n").notes(), "\"Zoë\" on line 1");
    let cyrillic = b"a b\nb \xce\xec\xf1\xea\n";
    assert_refused(cyrillic, "g:2:", "graph.encoding");
    let mut options = ReadOptions::default();
    options.text.encoding = Some("cp1251".into());
    assert_eq!(drawn(&load_with(cyrillic, &options)), "a>b b>Омск");
}

#[test]
fn xml_may_declare_its_encoding() {
    let xml = b"<?xml version='1.0' encoding='koi8-r'?><graphml><graph><node id='\xc4\xc1'/>\
                </graph></graphml>";
    assert_eq!(names(&load(xml)), ["да"]);
}

#[test]
fn experiment_files_share_the_decoder() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.toml");
    let error = read_text(&path, 99).unwrap_err();
    assert_eq!(error.problem(), "there is no such file");
    std::fs::write(&path, utf16("\u{feff}# é\rseed = 1\r", u16::to_le_bytes)).unwrap();
    assert_eq!(read_text(&path, 99).unwrap(), Some(("# é\nseed = 1\n".to_owned(), vec![])));
    assert_eq!(read_text(&path, 9).unwrap(), None);
}

#[test]
fn zeros_may_follow_gzip_but_nothing_else() {
    let members = [gzip(b"p q\n"), gzip(b"q r\n")].concat();
    assert_eq!(drawn(&load([&members[..], &[0; 700]].concat())), "p>q q>r");
    assert_refused([&members[..], b"\0\0r s\n and more"].concat(), "g: ", "damaged");
}
