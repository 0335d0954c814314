//! A link's keys, checked against each other and turned into its model.

use ergonet_sim::network::{Delay, LinkChange, Loss};
use ergonet_text::number;

use crate::config::{DelayConfig, Either, LinksConfig, LossConfig, Probability, Seconds};
use crate::{Allowed, Error, in_range};

/// The keys of the table at `table`.
pub(super) fn change(table: &str, keys: &LinksConfig) -> Result<LinkChange, Error> {
    if let Some(queue) = keys.queue {
        in_range(&format!("{table}.queue"), queue as f64, 1.0..)?;
    }
    Ok(LinkChange {
        delay: keys.delay.map(|config| delay(&format!("{table}.delay"), config)).transpose()?,
        loss: keys.loss.map(|config| loss(&format!("{table}.loss"), config)).transpose()?,
        duplicate: keys.duplicate.map(|chance| chance.0),
        bandwidth: keys.bandwidth.map(|bits| bits.0),
        queue: keys.queue,
        ordered: keys.ordered,
    })
}

pub(super) fn delay(key: &str, config: Either<Seconds, DelayConfig>) -> Result<Delay, Error> {
    let least = |min: Option<Seconds>, (name, usual): (&str, Seconds)| match min.unwrap_or_default()
    {
        min if min > usual => Err(Error::at(
            &format!("{key}.min"),
            format!("it is above the {name}, which includes it; lower it"),
        )),
        min => Ok(min.get()),
    };
    Ok(match config {
        Either::Short(value) | Either::Long(DelayConfig::Constant { value }) => {
            Delay::Constant(value.0)
        }
        Either::Long(DelayConfig::Uniform { min, max }) if max < min => {
            return Err(Error::at(&format!("{key}.max"), "it is below min; swap the two"));
        }
        Either::Long(DelayConfig::Uniform { min, max }) => {
            Delay::Uniform { min: min.0, max: max.0 }
        }
        Either::Long(DelayConfig::Exponential { mean, min }) => {
            Delay::Exponential { min: least(min, ("mean", mean))?, mean: mean.get() }
        }
        Either::Long(DelayConfig::Normal { mean, stdev, min }) => {
            Delay::Normal { min: least(min, ("mean", mean))?, mean: mean.get(), stdev: stdev.get() }
        }
        Either::Long(DelayConfig::LogNormal { median, sigma, min }) => Delay::LogNormal {
            min: least(min, ("median", median))?,
            median: median.get(),
            sigma: in_range(&format!("{key}.sigma"), sigma, 0.0..=10.0)?,
        },
        Either::Long(DelayConfig::Pareto { min, shape }) => Delay::Pareto {
            min: in_range(&format!("{key}.min"), min.get(), Allowed::POSITIVE)?,
            shape: in_range(&format!("{key}.shape"), shape, Allowed::POSITIVE)?,
        },
    })
}

fn loss(key: &str, config: Either<Probability, LossConfig>) -> Result<Loss, Error> {
    match config {
        Either::Short(rate) | Either::Long(LossConfig::Independent { rate }) => {
            Ok(Loss::Independent(rate.0))
        }
        Either::Long(LossConfig::Bursty { rate: Probability(rate), burst }) => {
            let burst = in_range(&format!("{key}.burst"), burst, 1.0..)?;
            // At least one message gets through between two bursts.
            let most = burst / (burst + 1.0);
            if rate > most {
                let text = format!(
                    "bursts of {burst} can lose at most {} of the messages; lower the rate or lengthen them",
                    number(most, 3)
                );
                return Err(Error::at(&format!("{key}.rate"), text));
            }
            Ok(Loss::Bursty { rate, burst })
        }
    }
}
