//! Each kind of report in a real browser.

use std::process::Command;

use crate::support::{Sandbox, assert_mentions, in_repository};

/// The page's DOM, once it has loaded with nothing on its console and no request of its own.
fn open(sandbox: &Sandbox, page: &str) -> String {
    let log = sandbox.path("net.json");
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    browser.args([
        "--disable-component-update",
        "--disable-sync",
        "--enable-logging=stderr",
        "--dump-dom",
    ]);
    // No name resolves, so nothing leaves this machine even if a page asks.
    browser.arg("--host-resolver-rules=MAP * ~NOTFOUND");
    browser.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    browser.arg(format!("--log-net-log={}", log.display()));
    if Command::new("id").arg("-u").output().unwrap().stdout == b"0\n" {
        browser.arg("--no-sandbox");
    }
    let output = browser.arg(format!("file://{}", sandbox.path(page).display())).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains(":CONSOLE"), "{page}: {messages}");
    // A file's requests have the origin "null"; the browser's own have "not an origin".
    assert!(!crate::support::read(log).contains(r#""initiator":"null""#), "{page} made a request");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
#[should_panic(expected = "made a request")]
fn the_check_notices_a_request() {
    open(
        Sandbox::new().write("page.html", "<img src='http://pictures.invalid/a.png'>"),
        "page.html",
    );
}

#[test]
#[ignore = "needs Chromium"]
fn reports_open_with_no_errors_and_no_requests() {
    let sandbox = Sandbox::new();
    let runs: [(&str, &str, &[&str]); 5] = [
        ("run", "localization", &[]),
        ("run", "partition", &["--trace"]),
        ("run", "localization", &["--set", "network.delay=2"]),
        ("run", "lossy", &["--set", "reference=false"]),
        (
            "sweep",
            "sweep-loss",
            &["--set", "sweep.replications=2", "--set", "stop.activations=5000"],
        ),
    ];
    for (place, (command, config, more)) in runs.into_iter().enumerate() {
        let (config, out) = (in_repository(&format!("configs/{config}.toml")), place.to_string());
        sandbox.succeeds(&[&[command, &config, "--out", &out], more].concat());
        assert_mentions(&open(&sandbox, &format!("{out}/report.html")), &["<svg", "<h1"]);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn names_stay_text_in_the_page_and_the_plots() {
    let sandbox = Sandbox::new();
    let text =
        "graph.edges = [['<script>console.log(1)</script>', '=1+1'], ['=1+1', ']]><img src=x>']]
        protocol.name = 'pagerank'\nstop.activations = 5000";
    sandbox.write("e.toml", text).succeeds(&["run", "e.toml", "--trace", "--out", "out"]);
    for page in ["report.html", "plots/averages.svg", "plots/graph.svg", "plots/sequence.svg"] {
        let dom = open(&sandbox, &format!("out/{page}"));
        assert_mentions(&dom, &["&lt;script&gt;", "=1+1"]);
        assert!(
            !dom.contains("<script") && !dom.contains("<img") && !dom.contains("parsererror"),
            "{page}"
        );
    }
}
