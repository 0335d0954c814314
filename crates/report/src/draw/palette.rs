//! Colours that colour-blind readers can tell apart: Okabe and Ito's set, and viridis.

use std::fmt;

use ergonet_results::Verdict;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Colour(u32);

impl fmt::Display for Colour {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "#{:06x}", self.0)
    }
}

pub(crate) const BLUE: Colour = Colour(0x0072b2);
pub(crate) const VERMILION: Colour = Colour(0xd55e00);
pub(crate) const GREEN: Colour = Colour(0x009e73);
pub(crate) const PURPLE: Colour = Colour(0xcc79a7);
pub(crate) const ORANGE: Colour = Colour(0xe69f00);
pub(crate) const SKY: Colour = Colour(0x56b4e9);
pub(crate) const YELLOW: Colour = Colour(0xf0e442);
pub(crate) const INK: Colour = Colour(0x222222);
pub(crate) const GREY: Colour = Colour(0x888888);
pub(crate) const SILVER: Colour = Colour(0xc4c4c4);
pub(crate) const FAINT: Colour = Colour(0xebebeb);

/// The colours of lines, in order. Yellow is left out, since it is lost on white.
pub(crate) const SERIES: [Colour; 8] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY];

pub(crate) fn of_verdict(verdict: Option<Verdict>) -> Colour {
    match verdict {
        Some(Verdict::Converged) => GREEN,
        Some(Verdict::Biased) => YELLOW,
        Some(Verdict::Unsettled) => SKY,
        Some(Verdict::Diverged) => VERMILION,
        _ => SILVER,
    }
}

/// From dark violet at 0 to yellow at 1.
pub(crate) fn viridis(share: f64) -> Colour {
    const STOPS: [u32; 9] =
        [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
    let place = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let below = (place as usize).min(STOPS.len() - 2);
    let (from, to) = (STOPS[below].to_be_bytes(), STOPS[below + 1].to_be_bytes());
    let blend = |channel: usize| {
        let (from, to) = (f64::from(from[channel]), f64::from(to[channel]));
        (from + (to - from) * (place - below as f64)).round() as u8
    };
    Colour(u32::from_be_bytes(std::array::from_fn(blend)))
}
