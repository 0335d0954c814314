use ergonet_report::{Mean, SweepView, write_sweep_report};
use tempfile::TempDir;

use crate::fixtures::{numbers, sweep, words};
use crate::{assert_shows, page, plots};

fn report(sweep: &SweepView) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_sweep_report(folder.path(), sweep).unwrap();
    folder
}

#[test]
fn two_keys_give_a_chart_each_and_a_map_of_the_boundary() {
    let folder = report(&sweep(vec![
        numbers("protocol.gamma", &[0.1, 0.3, 0.5, 0.7, 0.9], None),
        numbers("network.delay", &[0.0, 0.01, 0.1, 1.0, 2.0], Some("s")),
    ]));
    let folder = folder.path();
    let all = ["convergence", "error-by-network-delay", "error-by-protocol-gamma", "verdicts"];
    assert_eq!(plots(folder), all);
    assert_shows(folder, all[0], &["slope of 1/√k", "95% interval", "gamma = 0.1, delay = 0 s"]);
    assert_shows(folder, all[1], &["network.delay (s)", "gamma = 0.9", "diverged", "predicted"]);
    assert_shows(folder, all[3], &["Converged", "Diverged", "Failed", "C", "D"]);
    let page = page(folder);
    assert!(
        page.contains("27 of 250 runs converged")
            && page.contains("3 settings where runs diverged")
    );
    assert_eq!(page.matches("<tr>").count(), 26);
}

#[test]
fn keys_stay_text_and_never_become_paths() {
    let keys =
        vec![words("../<script>", &["]]>", "\u{1}"]), words(".../script>", &["<b>", "=1+1"])];
    let folder = report(&sweep(keys));
    let drawn = plots(folder.path());
    assert_eq!(drawn.len(), 4);
    assert_shows(folder.path(), "verdicts", &["../<script>", "]]>", "<b>"]);
    assert!(!page(folder.path()).contains("<script"));
}

#[test]
fn a_huge_grid_stays_small_and_says_what_it_left_out() {
    let steps: Vec<f64> = (0..60).map(f64::from).collect();
    let keys = vec![
        numbers("a", &steps, None),
        numbers("b", &steps[..20], None),
        numbers("c", &steps[..8], None),
    ];
    let folder = report(&sweep(keys));
    assert!(plots(folder.path()).contains(&"verdicts-6".into()));
    let page = page(folder.path());
    assert!(page.len() < 5_000_000);
    assert!(page.contains("8 of the 160 settings") && page.contains("first 1,000 of 9,600"));
}

#[test]
fn sweeps_with_little_to_show_still_get_a_page() {
    assert_eq!(plots(report(&sweep(vec![])).path()), ["convergence"]);
    assert!(page(report(&SweepView::default()).path()).contains("<h1>0 runs<"));
    for value in [0.0, f64::NAN, f64::INFINITY] {
        let mut view = sweep(vec![numbers("a", &[1.0, value], None)]);
        for setting in &mut view.settings {
            setting.error = Some(Mean { value, interval: Some((-value, value)) });
            setting.curve.clear();
        }
        assert_eq!(plots(report(&view).path()).len(), usize::from(value == 0.0));
    }
}

#[test]
fn a_setting_off_the_grid_is_refused() {
    let mut view = sweep(vec![words("a", &["x", "y"])]);
    view.settings[1].values = vec![2];
    let folder = tempfile::tempdir().unwrap();
    assert!(
        write_sweep_report(folder.path(), &view).unwrap_err().to_string().contains("setting 1")
    );
}
