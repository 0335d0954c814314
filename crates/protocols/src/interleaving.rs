//! Lists in which each node's components follow each other.

/// One component of vectors that follow each other.
pub(crate) fn component(vectors: &[f64], component: usize, length: usize) -> Vec<f64> {
    vectors.iter().skip(component).step_by(length).copied().collect()
}

/// Vectors that follow each other, from each component's values.
pub(crate) fn interleaved<T: Copy>(components: &[Vec<T>]) -> Vec<T> {
    let nodes = components.first().map_or(0, Vec::len);
    (0..nodes).flat_map(|node| components.iter().map(move |values| values[node])).collect()
}
