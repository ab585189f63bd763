//! What each pair of submissions shares, by weight.
//!
//! A feature that n of N submissions have weighs `ln((N + 0.5) / n)`, where n is at least 2. So what all have weighs
//! next to nothing, and what only a pair has weighs as much as what one has alone. A share is of a submission's own
//! weight. Ten students with one solution therefore score 1 with each other, however little each feature weighs.
//!
//! A score sets what is shared against the lighter submission, so that padding hides no copy. But any long program holds
//! most of a short and plain one. So if the lighter is below the class's median, that counts, or the other if it is too.

use std::ops::Range;

use super::Pair;
use super::features::{Feature, Grams, Kind};
use super::work::Work;
use crate::support::parallel;
use crate::{Options, Result};

/// How much of the way to a score of 1 each other kind takes a pair, if they share all of it.
const EVIDENCE: [(Kind, f64); 2] = [(Kind::Literal, 0.8), (Kind::Wording, 0.4)];
/// Those only confirm. They count in full from this share of the form on, since unrelated programs have some in common too.
const CONFIRMING_FORM: f64 = 0.3;
/// One shared literal or name proves little, even if there is no other. So they are set against this many more.
const UNSHARED_FEATURES: f64 = 0.5;
/// An essay is only too light if it weighs less than this many features of its own.
const TINY_FEATURES: f64 = 8.0;
/// A submission is *blank* if it has next to nothing but what all have, as an untouched skeleton does. It then weighs
/// under this share of the class's mean, and its features weigh less on average than if this share of the class had them.
const BLANK_WEIGHT: f64 = 0.25;
const BLANK_HOLDERS: f64 = 0.85;

type ByKind = [f64; Kind::ALL.len()];

/// A feature that two or more submissions have.
struct Shared {
    feature: Feature,
    weight: f64,
    /// In [`Scores::holders`].
    holders: Range<usize>,
}

#[derive(Clone, Default)]
struct Profile {
    /// Indexes into [`Scores::shared`].
    shared: Vec<u32>,
    features: ByKind,
    weight: ByKind,
    /// Its weight, or what it would have to weigh not to be blank.
    scale: ByKind,
}

pub struct Scores {
    /// By feature.
    shared: Vec<Shared>,
    /// For each shared feature, the submissions that have it, rising.
    holders: Vec<u32>,
    /// By submission.
    profiles: Vec<Profile>,
    /// Below this weight a submission is too light to be the measure of a pair.
    light: ByKind,
    /// The weight of [`UNSHARED_FEATURES`].
    unshared: f64,
}

fn weight(holders: usize, submissions: usize) -> f64 {
    ((submissions as f64 + 0.5) / holders.max(2) as f64).ln()
}

impl Scores {
    /// Literals and wording that `common` submissions have are left out. Their form has been struck.
    pub fn new(works: &[Work], grams: Grams, common: Option<usize>, options: &Options) -> Result<Self> {
        let mut held = Vec::<(Feature, u32)>::new();
        let features = |(): &mut (), (work, holder)| options.proceed().map(|()| (grams.features(work), holder));
        parallel::map(
            options.threads,
            works.iter().zip(0..).map(Ok),
            || (),
            features,
            |(features, holder)| {
                held.extend(features.into_iter().map(|feature| (feature, holder)));
                Ok(())
            },
        )?;
        held.sort_unstable();
        let mut scores = Self {
            shared: Vec::new(),
            holders: Vec::new(),
            profiles: vec![Profile::default(); works.len()],
            light: ByKind::default(),
            unshared: UNSHARED_FEATURES * weight(1, works.len()),
        };
        for holders in held.chunk_by(|one, other| one.0 == other.0) {
            let feature = holders[0].0;
            let is_common = feature.kind() != Kind::Form && common.is_some_and(|common| holders.len() >= common);
            let counted =
                holders.iter().map(|held| held.1).filter(|&holder| !is_common || works[holder as usize].is_whole);
            scores.add(feature, weight(holders.len(), works.len()), counted);
        }
        scores.set_scales(grams.is_prose);
        Ok(scores)
    }

    fn add(&mut self, feature: Feature, weight: f64, holders: impl Iterator<Item = u32>) {
        let (start, kind) = (self.holders.len(), feature.kind() as usize);
        self.holders.extend(holders);
        let is_shared = self.holders.len() - start > 1;
        for &holder in &self.holders[start..] {
            let profile = &mut self.profiles[holder as usize];
            profile.features[kind] += 1.0;
            profile.weight[kind] += weight;
            profile.shared.extend(is_shared.then_some(self.shared.len() as u32));
        }
        match is_shared {
            true => self.shared.push(Shared { feature, weight, holders: start..self.holders.len() }),
            false => self.holders.truncate(start),
        }
    }

    fn set_scales(&mut self, is_prose: bool) {
        let count = self.submissions();
        // In a small class, what all have still weighs something.
        let common = (4.0 * weight(count, count)).max(-BLANK_HOLDERS.ln());
        let lightest = if is_prose { TINY_FEATURES * weight(1, count) } else { f64::INFINITY };
        for kind in Kind::ALL.map(|kind| kind as usize) {
            let mut weights = Vec::from_iter(self.profiles.iter().map(|profile| profile.weight[kind]));
            weights.sort_unstable_by(f64::total_cmp);
            self.light[kind] = weights[(count - 1) / 2].min(lightest);
            let blank = BLANK_WEIGHT * weights.iter().sum::<f64>() / count as f64;
            for profile in &mut self.profiles {
                profile.scale[kind] = profile.weight[kind].max(blank.min(common * profile.features[kind]));
            }
        }
    }

    pub fn submissions(&self) -> usize {
        self.profiles.len()
    }

    /// A shared feature's weight, against the highest that there is. It is 0 for any other feature.
    pub fn rarity(&self, feature: Feature) -> f64 {
        let found = self.shared.binary_search_by_key(&feature, |shared| shared.feature);
        found.map_or(0.0, |at| self.shared[at].weight / weight(1, self.submissions()))
    }

    /// The pairs of a submission with each later one with which it shares something.
    pub fn pairs_of(&self, a: usize) -> Vec<Pair> {
        let mut sums = vec![ByKind::default(); self.submissions()];
        for shared in self.profiles[a].shared.iter().map(|&at| &self.shared[at as usize]) {
            let (holders, kind) = (&self.holders[shared.holders.clone()], shared.feature.kind() as usize);
            for &b in &holders[holders.partition_point(|&b| b as usize <= a)..] {
                sums[b as usize][kind] += shared.weight;
            }
        }
        let shares_something = |(_, sums): &(usize, &ByKind)| sums.iter().any(|&sum| sum > 0.0);
        sums.iter().enumerate().filter(shares_something).map(|(b, sums)| self.pair(a, b, sums)).collect()
    }

    fn pair(&self, a: usize, b: usize, shared: &ByKind) -> Pair {
        let ratio = |part: f64, whole: f64| if part > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        let score = |own: &Profile, other: &Profile| {
            let held = |kind: Kind, unshared: f64| {
                let at = kind as usize;
                ratio(shared[at], own.scale[at].max(self.light[at].min(other.weight[at])) + unshared)
            };
            let form = held(Kind::Form, 0.0);
            let close_gap = |score: f64, (kind, evidence): (Kind, f64)| {
                score + (1.0 - score) * evidence * held(kind, self.unshared) * (form / CONFIRMING_FORM).min(1.0)
            };
            EVIDENCE.into_iter().fold(form, close_gap)
        };
        let share = |profile: &Profile| ratio(shared[Kind::Form as usize], profile.weight[Kind::Form as usize]);
        let (own, theirs) = (&self.profiles[a], &self.profiles[b]);
        Pair {
            a,
            b,
            score: f64::max(score(own, theirs), score(theirs, own)),
            a_share: share(own),
            b_share: share(theirs),
            group: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::language::Language;
    use super::*;
    use crate::Document;

    #[test]
    fn shares_are_those_of_the_plain_definition() {
        let (mut rng, language) = (fastrand::Rng::with_seed(1), Language::Programs { all_files: true });
        let mut text =
            || String::from_iter((0..rng.usize(..30)).map(|_| ["a ", "b ", "+ ", "1 ", "if "][rng.usize(..5)]));
        let works =
            Vec::from_iter((0..14).map(|_| Work::read([Some(&Document::new("", text()))].into_iter(), &language)));
        let grams = Grams::for_class(&works, &language);
        let scores = Scores::new(&works, grams, None, &Options::default()).unwrap();
        let sets = Vec::from_iter(works.iter().map(|work| grams.features(work)));
        let sum = |a: usize, b: usize| {
            let both = sets[a].iter().filter(|feature| feature.kind() == Kind::Form && sets[b].contains(feature));
            both.map(|feature| weight(sets.iter().filter(|set| set.contains(feature)).count(), sets.len())).sum::<f64>()
        };
        for a in 0..sets.len() {
            let pairs = scores.pairs_of(a);
            let sharing = (a + 1..sets.len()).filter(|&b| sets[a].iter().any(|feature| sets[b].contains(feature)));
            assert!(pairs.iter().map(|pair| pair.b).eq(sharing));
            for Pair { b, score, a_share, b_share, .. } in pairs {
                assert!(
                    (a_share - sum(a, b) / sum(a, a)).abs() < 1e-9 && (b_share - sum(a, b) / sum(b, b)).abs() < 1e-9
                );
                assert!((score > 0.0) == (a_share > 0.0) && score <= 1.0);
            }
        }
    }
}
