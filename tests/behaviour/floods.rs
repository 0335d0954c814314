//! A rumour on a changing graph, against earliest arrivals that are worked out by hand.

use ergonet::{Outcome, Verdict};

use crate::changing_graphs::contacts;
use crate::support::{Sandbox, experiment, run};

/// From a, over these rows of `source,target,start,end`.
fn spread(mode: &str, rows: &str, keys: &str) -> Outcome {
    let sandbox = Sandbox::new();
    let protocol = format!("protocol = {{ name = 'rumour', mode = '{mode}', sources = ['a'] }}");
    run(&experiment(&[&contacts(&sandbox, rows), &protocol, keys]))
}

fn times(outcome: &Outcome) -> Vec<Option<f64>> {
    let times = outcome.node_metric("informed_at").unwrap();
    times.into_iter().map(|time| Some(time).filter(|time| !time.is_nan())).collect()
}

#[test]
fn the_exact_answer_follows_the_order_of_the_contacts() {
    // d's contact ends just as c hears, and e's lasts just long enough.
    let rows = "a,b,10,20\nb,c,30,40\nc,d,0,30\nc,e,0,31\nd,f,50,60";
    let flood = spread("flood", rows, "");
    assert_eq!(times(&flood), [Some(0.0), Some(10.0), Some(30.0), None, Some(30.0), None]);
    for outcome in [flood, spread("push-pull", rows, "activation.rate = 50")] {
        assert_eq!(outcome.exact().unwrap(), [1.0, 1.0, 1.0, 0.0, 1.0, 0.0]);
        assert_eq!(outcome.verdict(), Some(Verdict::Converged), "{outcome}");
    }
}

#[test]
fn a_contact_in_the_other_direction_carries_only_answers() {
    let (rows, keys) = ("a,b,0,2\nb,a,0,90\na,b,70,80", "graph.directed = true\nnetwork.delay = 5");
    assert_eq!(times(&spread("flood", rows, keys))[1], Some(75.0));
    // Resends wait for a's next contact, and so does a slow node that is late for its first.
    let reliable = format!("{keys}\nnetwork.reliable = true");
    assert_eq!(times(&spread("flood", rows, &reliable))[1], Some(75.0));
    let slow = format!("{keys}\nnodes.processing = 3");
    assert_eq!(times(&spread("flood", "a,b,1,2\nb,a,0,90", &slow))[1], None);
    // b asks over its own link, and the answer comes back over it while a's ends.
    let asked = spread("pull", "a,b,0,8\nb,a,0,90", &format!("{keys}\nactivation.rate = 100"));
    assert!(times(&asked)[1].is_some_and(|time| time < 10.2), "{asked}");
}

#[test]
fn a_flood_over_years_fires_no_link_unless_it_is_soon_over() {
    let rows = "a,b,0,9e7\nb,c,5e7,9e7\nc,d,8e7,9e7";
    let long = spread("flood", rows, "");
    assert_eq!(times(&long), [0.0, 0.0, 5e7, 8e7].map(Some));
    assert_eq!((long.activations(), long.verdict()), (0, Some(Verdict::Converged)));
    let lossy = spread("flood", "a,b,0,9e7", "network.loss = 1");
    assert_eq!((times(&lossy), lossy.activations()), (vec![Some(0.0), None], 0));

    let early = "a,b,0,9e7\nb,c,500,9e7";
    let [whole, cut] = ["", "stop.time = 600"].map(|keys| spread("flood", early, keys));
    assert!(whole.activations() > 900 && whole.kappas() == cut.kappas());
}
