//! Graphs, values and matrices in xlsx and ods workbooks.

use std::io::{Cursor, Write};

use ergonet_graph::{Decimal, TextOptions, read_matrix, read_node_values};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::*;

/// A name, and rows of cells between bars. A cell is a number, `'text`, `=formula`,
/// `=formula=result`, `^` if it is merged with the one above, or else text.
pub type Sheet<'a> = (&'a str, &'a str);

fn zipped(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        zip.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn xlsx(sheets: &[Sheet<'_>]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut parts, mut listed, mut relations) = (Vec::new(), String::new(), String::new());
    for (id, (name, rows)) in (1..).zip(sheets) {
        let (mut data, mut merged) = (String::new(), String::new());
        for (row, cells) in (1..).zip(rows.lines()) {
            data += &format!("<row r=\"{row}\">");
            for (column, cell) in ('A'..).zip(cells.split('|')).filter(|(_, cell)| !cell.is_empty())
            {
                let rest = match cell.strip_prefix('=') {
                    _ if cell == "^" => {
                        merged +=
                            &format!("<mergeCell ref=\"{column}{}:{column}{row}\"/>", row - 1);
                        ">".to_owned()
                    }
                    Some(formula) => {
                        let (formula, result) = formula.split_once('=').unwrap_or((formula, ""));
                        format!("><f>{formula}</f><v>{result}</v>")
                    }
                    None if cell.parse::<f64>().is_ok() => format!("><v>{cell}</v>"),
                    None => format!(
                        " t=\"inlineStr\"><is><t>{}</t></is>",
                        cell.trim_start_matches('\'')
                    ),
                };
                data += &format!("<c r=\"{column}{row}\"{rest}</c>");
            }
            data += "</row>";
        }
        let sheet = format!(
            "<worksheet><sheetData>{data}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"
        );
        parts.push((format!("xl/worksheets/sheet{id}.xml"), sheet));
        listed += &format!("<sheet name=\"{name}\" sheetId=\"{id}\" r:id=\"r{id}\"/>");
        relations += &format!(
            "<Relationship Id=\"r{id}\" Type=\"{RELATIONS}/worksheet\" Target=\"worksheets/sheet{id}.xml\"/>"
        );
    }
    let root = format!(
        "<Relationship Id=\"r\" Type=\"{RELATIONS}/officeDocument\" Target=\"xl/workbook.xml\"/>"
    );
    parts.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml".into(),
            format!("<workbook xmlns:r=\"{RELATIONS}\"><sheets>{listed}</sheets><calcPr fullCalcOnLoad=\"1\"/></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{relations}</Relationships>"),
        ),
    ]);
    zipped(&parts)
}

fn ods(sheets: &[Sheet<'_>]) -> Vec<u8> {
    let cell = |cell: &str| match cell.strip_prefix('=') {
        _ if cell.is_empty() => "<table:table-cell/>".to_owned(),
        Some(formula) => format!("<table:table-cell table:formula=\"of:={formula}\"/>"),
        None if cell.parse::<f64>().is_ok() => {
            format!("<table:table-cell office:value-type=\"float\" office:value=\"{cell}\"/>")
        }
        None => format!(
            "<table:table-cell office:value-type=\"string\"><text:p>{}</text:p></table:table-cell>",
            cell.trim_start_matches('\'')
        ),
    };
    let row = |row: &str| {
        format!(
            "<table:table-row>{}</table:table-row>",
            row.split('|').map(cell).collect::<String>()
        )
    };
    let table = |(name, rows): &Sheet<'_>| {
        format!(
            "<table:table table:name=\"{name}\">{}</table:table>",
            rows.lines().map(row).collect::<String>()
        )
    };
    ods_of(&sheets.iter().map(table).collect::<String>())
}

fn ods_of(tables: &str) -> Vec<u8> {
    let content = format!("<office:document-content>{tables}</office:document-content>");
    zipped(&[("content.xml".into(), content)])
}

/// An ods sheet with a header and these rows, in which `<c>` is a cell and `<r>` a row.
fn ods_rows(rows: &str) -> Vec<u8> {
    let header = "<r><c><p>from</p></c><c><p>to</p></c><c><p>weight</p></c></r>";
    let mut table = format!("<table:table table:name='S'>{header}{rows}</table:table>");
    for (short, long) in [("c", "table:table-cell"), ("r", "table:table-row"), ("p", "text:p")] {
        for opening in ["<", "</"] {
            table = table.replace(&format!("{opening}{short}"), &format!("{opening}{long}"));
        }
    }
    ods_of(&table)
}

type Writer = fn(&[Sheet<'_>]) -> Vec<u8>;

const KINDS: [Writer; 2] = [xlsx, ods];

#[test]
fn a_sheet_is_a_table_whose_rows_are_lines() {
    for workbook in KINDS {
        let rows = "\n|Roads\n\n|From|To|Weight\n|'007|Doe, \"J\"|1.234\n|#1|12|2\n|a b|12|-1";
        let graph = load(workbook(&[("Empty", ""), ("Roads", rows)]));
        assert_eq!(drawn(&graph), "007>Doe, \"J\"=1.234 #1>12=2 a b>12=-1");
        assert_eq!(graph.edge_values(Role::Weight).unwrap_err().line(), Some(7));
        assert_eq!(drawn(&load(workbook(&[("M", "|a|b|c\na||2\nb|||3\nc")]))), "a>b=2 b>c=3");
    }
}

#[test]
fn only_a_hash_that_starts_a_row_is_a_comment() {
    for workbook in KINDS {
        let rows = "# Roads, by hand\nfrom|to|note|weight\na|b|# 7, 8|2\nb|c|new|3";
        assert_eq!(drawn(&load(workbook(&[("S", rows)]))), "a>b=2 b>c=3");
    }
}

#[test]
fn several_sheets_need_a_choice_and_may_hold_values_and_matrices() {
    for workbook in KINDS {
        let bytes = workbook(&[
            ("Links", "from|to\na|b"),
            ("Start", "node|x\nb|0.5\na|2"),
            ("RTT", "|b|a\na|7|0\nb|0|9"),
        ]);
        assert_refused(&bytes, "g: ", r#""Links", "Start", "RTT"; choose one with graph.sheet"#);
        let source = Source::bytes("g", bytes);
        let sheet = |name: &str| TextOptions { sheet: Some(name.into()), ..TextOptions::default() };
        let graph =
            read(&source, &ReadOptions { text: sheet("links"), ..ReadOptions::default() }).unwrap();
        let values = read_node_values(&source, &sheet("2"), Default::default(), &graph).unwrap();
        assert_eq!(values.values, [Some(2.0), Some(0.5)]);
        assert_eq!(
            read_matrix(&source, &sheet("RTT")).unwrap().entries,
            [0.0, 7.0, 9.0, 0.0].map(Some)
        );
        assert!(read_matrix(&source, &sheet("Link")).unwrap_err().cure().contains("Links"));
    }
}

#[test]
fn a_number_stored_as_text_never_changes_a_true_one() {
    for workbook in KINDS {
        let bytes = workbook(&[("S", "from|to|weight\na|b|1.234\nb|c|2,5")]);
        let error = load(&bytes).edge_values(Role::Weight).unwrap_err();
        assert!(error.line() == Some(3) && error.cure().contains("graph.decimal"), "{error}");
        let mut options = ReadOptions::default();
        options.text.decimal = Some(Decimal::Comma);
        assert_eq!(drawn(&load_with(&bytes, &options)), "a>b=1.234 b>c=2.5");
    }
}

#[test]
fn what_is_no_whole_workbook_is_refused() {
    for workbook in KINDS {
        assert_refused(workbook(&[("S", "from|to|weight\na|b|=1+1")]), "g:2:", "no stored result");
        let whole = workbook(&[("S", "a|b")]);
        assert_refused(&whole[..whole.len() - 30], "g: ", "cut short");
    }
    assert_refused(zipped(&[("edges.csv".into(), "a,b".into())]), "g: ", "unpack it first");
}

#[test]
fn a_merged_cell_counts_for_each_row_beside_it() {
    let graph = load(xlsx(&[("S", "from|to|weight\n^|^|^\na|b|1\n^|c|2\nb|c|^\nc|d|3\n^|^|^")]));
    assert_eq!(drawn(&graph), "a>b=1 a>c=2 b>c=2 c>d=3");
    assert_noted(graph.notes(), "2 merged cells");
    let rows = "<r><c table:number-rows-spanned='2'><p>a</p></c><c><p>b</p></c></r>\
        <r><table:covered-table-cell/><c><p>c</p></c></r>";
    assert_eq!(drawn(&load(ods_rows(rows))), "a>b a>c");
    assert_refused(xlsx(&[("S", "from|to|weight\n^|^|kg\na|b|1")]), "g:2:", "no source");
    assert_refused(xlsx(&[("S", "from|to|weight\na|b|1\n|c|2")]), "g:3:", "no source; fill in");
}

#[test]
fn a_zero_that_stands_in_for_a_result_is_no_result() {
    let sheet = |second: &str| xlsx(&[("S", &format!("from|to|weight\na|b|=2-1=0\nb|c|{second}"))]);
    assert_refused(sheet("=1+1=0"), "g:2:", "no stored result");
    let graph = load(sheet("=1+1=2"));
    assert_eq!(drawn(&graph), "a>b=0 b>c=2");
    assert_noted(graph.notes(), "the formula on line 2 gives 0");
}

#[test]
fn an_ods_cell_is_its_value_or_its_own_text() {
    let graph = load(ods_rows(
        "<r><c><office:annotation><p>check</p></office:annotation><p>a<text:s/><text:span>&amp;\
         </text:span>b</p></c><c office:value='7'><p>7.00</p></c><c table:formula='x'><p/></c></r>\
         <table:table-row-group><r table:number-rows-repeated='2'>\
         <c table:number-columns-repeated='2' office:string-value='c'/>\
         <c office:time-value='PT01H01M01.5S'/></r></table:table-row-group>",
    ));
    assert_eq!(drawn(&graph), "a &b>7 c>c=3661.5 s c>c=3661.5 s");
}

#[test]
fn repeated_ods_cells_take_no_memory_before_they_are_refused() {
    let edge = "<r><c><p>a</p></c><c><p>b</p></c></r>";
    let block = |cell: &str| {
        format!(
            "<r table:number-rows-repeated='1000000'><c table:number-columns-repeated='9999'>{cell}</c></r>"
        )
    };
    assert_eq!(drawn(&load(ods_rows(&format!("{edge}{}{edge}", block(""))))), "a>b a>b");
    let stray = "<r><c table:number-columns-repeated='16000'/><c><p>note</p></c></r>";
    assert_refused(ods_rows(&format!("{edge}{}{stray}", block(""))), "g:1000003:", "no source");
    assert_refused(ods_rows(&block(&format!("<p>{}</p>", "x".repeat(999)))), "g:2:", "expands");
}
