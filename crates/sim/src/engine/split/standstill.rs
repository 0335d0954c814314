//! A window cannot end while a worker is held in one instant, as by a timer that repeats with no
//! delay. Such a worker reports after each batch of events, so that the run can still be ended.

use super::parcel::{Report, Wish};
use super::windows::{Leg, Member};
use super::{Exchange, Part};
use crate::Time;

impl Member {
    /// Goes on until no worker is held, another's failure comes first, or a stuck run is to end.
    /// It takes this worker's report and the sum of all, and gives its own again.
    pub(super) async fn wait_for_held(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        leg: Leg,
        (mut own, mut all): (Report, Report),
        wish: &mut impl FnMut() -> Wish,
    ) -> Report {
        let lookout = part.desk().scenario.lookout.clone().filter(|_| self.worker == 0);
        while let Some(held_at) = all.held_at
            && all.failed_at.is_none_or(|failed_at| held_at <= failed_at)
            && all.wish != Wish::GiveUp
        {
            own.wish = all.wish.max(wish());
            if let Some(lookout) = &lookout
                && lookout.is_stuck(held_at.0, self.events_held_at(held_at.0))
                && (own.wish == Wish::Stop || lookout.is_cancelled())
            {
                own.wish = Wish::GiveUp;
            }
            if own.held_at.is_some() {
                own = self.work(part, leg, own);
            }
            // Mail and notices can wait for the last report.
            self.parcels.iter_mut().for_each(|parcel| parcel.letter.report = own);
            exchange.swap(&mut self.parcels).await;
            all = self.sum_of_reports();
        }
        own
    }

    /// Those of the last round. Other workers may be held in other instants.
    fn events_held_at(&self, time: Time) -> u64 {
        let places = self.parcels.iter().filter_map(|parcel| parcel.letter.report.held_at);
        (places.filter(|place| place.0 == time).count() * self.batch) as u64
    }
}
