//! A report draws no rounding as though it were a signal.

use crate::support::{Sandbox, assert_mentions};

const RING: &str = "graph = { generator = 'ring', nodes = 7 }\nstop.activations = 20000\n";

fn report_of(command: &str, keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", format!("{RING}{keys}")).succeeds(&[command, "e.toml", "--out", "out"]);
    sandbox
}

/// The least power of ten on any axis of any picture.
fn least_power(sandbox: &Sandbox) -> i32 {
    let page = sandbox.read("out/report.html").replace('−', "-");
    let raised = page.split(r#"font-size="9">"#).skip(1);
    raised.map(|rest| rest.split_once('<').unwrap().0.parse().unwrap()).min().unwrap_or(0)
}

#[test]
fn a_run_that_is_exact_but_for_rounding_has_no_errors_to_draw() {
    for protocol in [
        "name = 'averaging'",
        "name = 'push-sum', initial = { uniform = [1e6, 2e6] }",
        "name = 'pagerank', method = 'memory', personalization = [1, 2, 3, 4, 5, 6, 7]",
        "name = 'localization', method = 'memory', anchors = ['0'], truth.uniform = [[4e6, 4.0001e6], [0, 9]]",
    ] {
        let sandbox = report_of("run", &format!("protocol = {{ {protocol} }}"));
        let page = sandbox.read("out/report.html");
        assert_mentions(&page, &["exact answer but for rounding", "may be only rounding"]);
        assert!(!page.contains("by error") && !page.contains("error ×"), "{protocol}");
        assert!(!sandbox.path("out/plots/residuals.svg").exists() && least_power(&sandbox) >= -13);
    }
}

#[test]
fn a_mean_that_stays_at_zero_is_no_picture() {
    let keys = "protocol = { name = 'localization', method = 'decreasing-gain' }";
    assert!(!report_of("run", keys).path("out/plots/mean.svg").exists());
    let lossy = report_of("run", &format!("{keys}\nnetwork.loss = 0.1"));
    assert!(lossy.path("out/plots/mean.svg").exists());
}

#[test]
fn a_sweep_does_not_rank_its_settings_by_rounding() {
    let keys = "protocol.name = 'averaging'\nsweep.vary.protocol.gamma = [0.3, 0.4, 0.5]";
    let sandbox = report_of("sweep", keys);
    assert_mentions(&sandbox.read("out/report.html"), &["no more than rounding throughout"]);
    assert!(least_power(&sandbox) >= -13);
}
