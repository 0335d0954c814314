//! Each kind of report in a real browser.

use std::process::Command;

use ergonet::{Control, Experiment, Sweep};

use crate::examples::{app, example};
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

/// The labels in these pictures that reach beyond their picture, as the browser sets them in its
/// usual font and in the widest that may stand in for it.
fn clipped_labels(sandbox: &Sandbox, pictures: &str) -> String {
    const SCRIPT: &str = "
        const clipped = [];
        for (const font of ['', 'DejaVu Sans']) for (const picture of document.querySelectorAll('svg')) {
            picture.style.fontFamily = font;
            const frame = picture.getBoundingClientRect();
            for (const label of picture.querySelectorAll('text')) {
                const { left, right, top, bottom } = label.getBoundingClientRect();
                const beyond = Math.max(frame.left - left, right - frame.right, frame.top - top, bottom - frame.bottom);
                if (beyond > 0.5) clipped.push(`${picture.ariaLabel}: ${label.textContent}`);
            }
        }
        document.body.textContent = `<${clipped.join('; ')}>`;";
    let page =
        format!("<!DOCTYPE html><meta charset='utf-8'><body>{pictures}<script>{SCRIPT}</script>");
    let dom = open(sandbox.write("labels.html", page), "labels.html");
    dom.split_once("<body>&lt;").unwrap().1.rsplit_once("&gt;").unwrap().0.to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn no_label_is_clipped() {
    let sandbox = Sandbox::new();
    let astray =
        "<svg width='90' height='20' aria-label='wrong'><text x='60' y='15'>too long</text></svg>";
    assert_mentions(&clipped_labels(&sandbox, astray), &["wrong: too long"]);

    let long_names = "graph.edges = [['WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW', '東京都千代田区丸の内一丁目九番一号'],
        ['東京都千代田区丸の内一丁目九番一号', 'a rather long name for a node, as some are']]
        protocol = { name = 'localization', anchors = { WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW = -4652995.3 }, warmup = 500 }
        network = { loss = 0.2, duplicate = 0.1, reliable = true }\nobserve.traffic = true
        trace.enabled = true\nstop.activations = 5000";
    let config =
        |name: &str| Experiment::from_file(in_repository(&format!("configs/{name}.toml"))).unwrap();
    let runs = [
        config("partition").set("trace.enabled", true).unwrap(),
        config("churn"),
        config("sensors"),
        config("localization").set("network.delay", 2).unwrap(),
        example("heartbeat").set("trace.enabled", true).unwrap(),
        example("rumour"),
        Experiment::parse(long_names).unwrap(),
    ];
    let sweeps = [
        config("sweep-loss"),
        config("sweep-methods"),
        config("sweep-stability"),
        example("heartbeat"),
    ];
    let folder = |place: usize| sandbox.path(&place.to_string());
    for (place, run) in runs.iter().enumerate() {
        app().run_into(run, folder(place)).unwrap();
    }
    for (place, sweep) in (runs.len()..).zip(&sweeps) {
        let short = sweep
            .clone()
            .set("sweep.replications", 2)
            .and_then(|it| it.set("stop.activations", 5000));
        app().sweep(&Sweep::new(short.unwrap(), folder(place)), &Control::new()).unwrap();
    }
    let files = (0..runs.len() + sweeps.len())
        .flat_map(|place| std::fs::read_dir(folder(place).join("plots")).unwrap());
    let pictures: String = files.map(|file| crate::support::read(file.unwrap().path())).collect();
    assert_mentions(&pictures, &["dropped: partition", "(100%)"]);
    assert_eq!(clipped_labels(&sandbox, &pictures), "");
}
