//! All nodes' estimates at a reading, in a few words.

use ergonet_sim::measure::Bucket;

const BANDS: usize = 64;
/// Up to so many different values, each has a band of its own, however close they are.
const FEW: usize = 8;

/// The finite values in bands, from the lowest to the highest. Empty bands are left out.
pub(super) fn bands(values: &[f64]) -> Vec<Bucket> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let mut distinct = Vec::new();
    let are_few = finite().all(|value| {
        distinct.extend((!distinct.contains(&value)).then_some(value));
        distinct.len() <= FEW
    });
    let (least, most) =
        finite().fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    let mut bands = [Bucket { low: f64::MAX, high: f64::MIN, count: 0 }; BANDS];
    for value in finite() {
        let place = match are_few {
            true => distinct.iter().filter(|other| **other < value).count(),
            false => ((value - least) / (most - least) * BANDS as f64) as usize,
        };
        let Bucket { low, high, count } = &mut bands[place.min(BANDS - 1)];
        (*low, *high, *count) = (low.min(value), high.max(value), *count + 1);
    }
    bands.into_iter().filter(|band| band.count > 0).collect()
}
