//! A query, with all that is worked out once for all segments.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use super::candidates::Demand;
use super::plan::{Plan, TokenLists, WindowLists};
use super::terms::Terms;
use crate::segment::Layout;
use crate::sketch::{Bag, Scheme, Winner, list_name};

/// What a search asks of each query.
#[derive(Clone, Copy)]
pub struct Goal {
    pub threshold: f64,
    /// The collisions that make a span a candidate among windows.
    pub collisions: usize,
    /// Whether the windows are to be read wherever they suffice.
    pub trusts_windows: bool,
}

/// A query's min-hashes, and what they are made from.
pub struct Sketch {
    pub bag: Bag,
    /// By hash function.
    pub winners: Vec<Winner>,
    pub names: Vec<u32>,
}

pub struct Query<'a> {
    scheme: &'a Scheme,
    pub goal: Goal,
    /// At least one.
    pub tokens: Vec<u64>,
    pub terms: Rc<Terms<'a>>,
    /// The longest span that the windows are sure to consider. A longer one is still found through its parts.
    pub considered: u32,
    /// The longest span that is reported.
    pub longest: u32,
    /// Each is worked out when it is first needed.
    sketch: OnceCell<Sketch>,
    window_lists: OnceCell<WindowLists>,
    token_lists: OnceCell<TokenLists>,
    /// With the window span that they suit, which is the first that was asked for.
    lists_for_short_spans: OnceCell<(u32, TokenLists)>,
    /// The last choice of the planner, with the window span that it was for.
    plan: Cell<Option<(u32, Plan)>>,
}

impl<'a> Query<'a> {
    pub fn new(scheme: &'a Scheme, tokens: &[u64], goal: Goal) -> Self {
        // Weight for weight, a span that reaches the threshold is at most `1 / threshold` times the query. The rest
        // allows for tokens that are lighter than the query's.
        let [considered, longest] = [1.25, 2.5]
            .map(|factor| (factor * (tokens.len() as f64 / goal.threshold).max(128.0)).min(f64::from(1 << 30)) as u32);
        let (terms, (sketch, window_lists, token_lists, lists_for_short_spans, plan)) =
            (Terms::new(&scheme.weights, tokens).into(), Default::default());
        Self {
            scheme,
            goal,
            tokens: tokens.into(),
            terms,
            considered,
            longest,
            sketch,
            window_lists,
            token_lists,
            lists_for_short_spans,
            plan,
        }
    }

    pub fn sketch(&self) -> &Sketch {
        self.sketch.get_or_init(|| {
            let bag = self.terms.bag();
            let winners = self.scheme.winners(&bag);
            Sketch { names: winners.iter().map(|winner| list_name(winner.value)).collect(), winners, bag }
        })
    }

    pub fn plan(&self, layout: Layout) -> Plan {
        let span = layout.stored_span(&self.scheme.settings);
        if !layout.has_token_lists() {
            return Plan::Windows { span };
        } else if !self.goal.trusts_windows {
            return Plan::Tokens;
        }
        let known = self.plan.get().filter(|&(own, _)| own == span);
        let plan = known.map_or_else(|| Plan::choose(&self.terms, self.goal.threshold, span), |(_, plan)| plan);
        self.plan.set(Some((span, plan)));
        plan
    }

    pub fn token_lists(&self) -> &TokenLists {
        self.token_lists.get_or_init(|| TokenLists::new(&self.terms))
    }

    /// What to sweep the token lists for, if no match below `floor` is wanted.
    pub fn demand_of_tokens(&self, floor: f64) -> Demand<'_> {
        self.token_lists().demand(floor, self.longest)
    }

    /// The same under [`Plan::Both`]. A short span below a limit's floor may be near a match above it, so this keeps to
    /// the threshold.
    pub fn demand_shorter_than(&self, span: u32) -> Demand<'_> {
        let (threshold, longest) = (self.goal.threshold, span - 1);
        let make = || (span, TokenLists::for_short_spans(&self.terms, threshold, longest));
        let (suited, lists) = self.lists_for_short_spans.get_or_init(make);
        if *suited == span { lists } else { self.token_lists() }.demand(threshold, longest)
    }

    /// What to sweep rounded windows for.
    pub fn demand_of_windows(&self) -> Demand<'_> {
        let lists = || WindowLists::new(&self.sketch().winners, self.scheme.weights.frequencies());
        self.window_lists.get_or_init(lists).demand(self.goal.collisions, self.considered)
    }

    /// How far an occurrence's best span may reach beyond the spans that a plan finds.
    pub fn margin(&self, plan: Plan) -> u32 {
        match plan {
            Plan::Tokens => 0,
            Plan::Windows { .. } => 8 + self.tokens.len() as u32 / 4,
            // That takes in every short span which overlaps one that is found.
            Plan::Both { span } => self.margin(Plan::Windows { span }).max(span),
        }
    }
}
