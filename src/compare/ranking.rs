//! The pairs that stand out from their class, and the groups that they form.
//!
//! What two honest students share depends on the task: next to nothing in an essay, and half of a program of ten lines.
//! So the bar is set from the lower half of all pairs, which copying seldom reaches.

use std::cmp::Ordering;

use super::language::Language;
use super::scores::Scores;
use super::{CompareOptions, Group, Pair};
use crate::support::parallel;
use crate::{Options, Result};

/// The bar is above the median by this many times the median's lead over the lower quartile.
const SPREADS: f64 = 6.0;
/// The submissions whose pairs give those two.
const SAMPLED: usize = 64;

/// The limits of the bar.
struct Bar {
    /// It is at least this far above the median.
    margin: f64,
    /// A pair with this score stands out in any class.
    highest: f64,
}

const FOR_PROSE: Bar = Bar { margin: 0.03, highest: 0.3 };
const FOR_CODE: Bar = Bar { margin: 0.3, highest: 0.85 };

pub struct Ranking {
    pub pairs: Vec<Pair>,
    /// Of the pairs, with those beyond the limit.
    pub count: usize,
    pub groups: Vec<Group>,
    /// The score from which a pair stands out, and that from which it is listed.
    pub bar: f64,
    pub min_score: f64,
    pub typical_score: f64,
}

/// By falling score. Among copies, those come first that hold nothing else.
fn order(one: &Pair, other: &Pair) -> Ordering {
    let shares = |pair: &Pair| pair.a_share + pair.b_share;
    let closeness = other.score.total_cmp(&one.score).then(shares(other).total_cmp(&shares(one)));
    closeness.then((one.a, one.b).cmp(&(other.a, other.b)))
}

impl Ranking {
    /// The first `current` submissions are the class itself.
    pub fn new(
        scores: &Scores,
        current: usize,
        language: &Language,
        wanted: &CompareOptions,
        options: &Options,
    ) -> Result<Self> {
        let [quartile, typical_score] = lower_scores(scores, current);
        let Bar { margin, highest } = if language.is_prose() { FOR_PROSE } else { FOR_CODE };
        let bar = (typical_score + margin.max(SPREADS * (typical_score - quartile))).min(highest);
        // A round number, which a report can state exactly.
        let bar = (100.0 * bar).round() / 100.0;
        let (min_score, limit) = (wanted.min_score.unwrap_or(bar), wanted.limit.unwrap_or(usize::MAX));
        let (mut pairs, mut count, mut links) = (Vec::new(), 0, Links::new(scores.submissions()));
        let close_pairs = |(): &mut (), a| {
            options.proceed()?;
            Ok(Vec::from_iter(scores.pairs_of(a).into_iter().filter(|pair| pair.score >= min_score)))
        };
        parallel::map(
            options.threads,
            (0..current).map(Ok),
            || (),
            close_pairs,
            |more| {
                more.iter().filter(|pair| pair.score >= bar).for_each(|pair| links.add(pair));
                count += more.len();
                pairs.extend(more);
                if pairs.len() / 2 > limit {
                    pairs.select_nth_unstable_by(limit, order);
                    pairs.truncate(limit);
                }
                Ok(())
            },
        )?;
        pairs.sort_unstable_by(order);
        pairs.truncate(limit);
        let (groups, mut group_of) = (links.groups(), vec![None; scores.submissions()]);
        for (number, group) in groups.iter().enumerate() {
            group.members.iter().for_each(|&member| group_of[member] = Some(number));
        }
        pairs
            .iter_mut()
            .for_each(|pair| pair.group = group_of[pair.a].filter(|_| group_of[pair.a] == group_of[pair.b]));
        Ok(Self { pairs, count, groups, bar, min_score, typical_score })
    }
}

/// The lower quartile and the median of the pairs' scores. A lone pair is not its own measure.
fn lower_scores(scores: &Scores, current: usize) -> [f64; 2] {
    let mut sample = Vec::new();
    for a in (0..current).step_by(current.div_ceil(SAMPLED)) {
        let end = sample.len() + scores.submissions() - a - 1;
        sample.extend(scores.pairs_of(a).iter().map(|pair| pair.score));
        sample.resize(end, 0.0);
    }
    sample.sort_unstable_by(f64::total_cmp);
    [4, 2].map(|part| if sample.len() > 1 { sample[(sample.len() - 1) / part] } else { 0.0 })
}

/// A union-find forest of submissions.
struct Links {
    parents: Vec<usize>,
    /// By submission, the score of its closest link.
    scores: Vec<f64>,
}

impl Links {
    fn new(submissions: usize) -> Self {
        Self { parents: (0..submissions).collect(), scores: vec![0.0; submissions] }
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    fn add(&mut self, pair: &Pair) {
        let [one, other] = [pair.a, pair.b].map(|member| self.root(member));
        self.parents[one.max(other)] = one.min(other);
        self.scores[pair.a] = self.scores[pair.a].max(pair.score);
    }

    fn groups(mut self) -> Vec<Group> {
        let mut groups = vec![Group { members: Vec::new(), score: 0.0 }; self.parents.len()];
        for member in 0..groups.len() {
            let group = &mut groups[self.root(member)];
            group.members.push(member);
            group.score = group.score.max(self.scores[member]);
        }
        groups.retain(|group| group.members.len() > 1);
        groups.sort_by(|one, other| other.score.total_cmp(&one.score));
        groups
    }
}
