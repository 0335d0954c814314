//! Tables of data, and of latencies, as reports and spreadsheets have them.

use ergonet_graph::{TextOptions, read_data, read_matrix};

use crate::*;

#[test]
fn rows_that_sum_up_others_are_skipped_if_their_numbers_agree() {
    let read = |rows: &str| {
        let text = format!("name,x,y\na,1,2.5\nb,2,3.5\nc,4,1.5\n{rows}");
        let data = read_data(&Source::bytes("d", text), &TextOptions::default()).unwrap();
        (data.numbers(1).unwrap()[3..].to_vec(), data.notes.concat())
    };
    for (rows, later, note) in [
        ("Total,7,7.5", &[][..], "skipped 1 row of totals"),
        ("Average,2.33,2.5\nMax,4,3.5", &[], "skipped 2 rows"),
        ("Subtotal,7,7.5\nd,5,1\ne,6,1\nSubtotal,11,2\nGrand total,18,9.5", &[5.0, 6.0], "3 rows"),
        ("d,5,1\ne,6,1\nf,1,1\n,19,10.5", &[5.0, 6.0, 1.0], "skipped 1 row"),
        ("Total,2,9", &[2.0], "took the row \"Total\" on line 5 as data"),
        ("d,7,7.5", &[7.0], "took the row \"d\" on line 5 as data"),
        ("Max,2,2.5", &[2.0], ""),
    ] {
        let (numbers, notes) = read(rows);
        assert!(numbers == later && notes.contains(note), "{rows}: {numbers:?} {notes}");
    }
}

#[test]
fn a_matrix_may_list_its_pairs_or_be_in_markdown() {
    let read = |text: &str| read_matrix(&Source::bytes("m", text), &TextOptions::default());
    for text in [
        "src,dst,rtt\n1,2,20\n1,3,80\n2,3,60\n",
        "a b 20\na c 80\nb c 60\n",
        "Pings\n;Site A;Site B;ms\n0;a;b;20,0\n1;a;c;80\n2;b;c;60\n",
        "| from | to | ms |\n|---|:-:|--:|\n| a | b | 20 |\n| a | c | 80 |\n| b | c | 60 |\n",
        "| ms | a | b | c |\n|---|---|---|---|\n| a | | 20 | 80 |\n| b | | | 60 |\n| c | - | - | |\n",
    ] {
        let mut expected = [None; 9];
        [expected[1], expected[2], expected[5]] = [20.0, 80.0, 60.0].map(Some);
        assert_eq!(read(text).map(|matrix| matrix.entries), Ok(expected.into()), "{text}");
    }
    for (text, words) in [
        ("a,b,1\na,c,2\n", "no row has a number for \"b\" and \"c\""),
        ("a,b,1\na,b,2\n", "m:2: the pair has another number on line 1"),
        ("from,to,min,max\na,b,1,2\n", "any of \"min\", \"max\""),
    ] {
        let message = read(text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn edges_may_be_in_markdown_or_under_a_header_in_a_comment() {
    assert_drawn(&[
        ("| from | to | weight |\n|---|---|---|\n| a | b | 2 |\n| b | c | |\n", "a>b=2 b>c"),
        ("# weight,source,target\n2,a,b\n3,b,c\n", "a>b=2 b>c=3"),
        ("# source to target\na b 2\nb c 3\n", "a>b=2 b>c=3"),
    ]);
}
