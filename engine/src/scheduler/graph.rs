//! The proof graph: one node for each number or quest that something waits for.
//!
//! A node lives while it has a parent. An edge leads to a quest or to a smaller number, so there
//! are no cycles.

use std::collections::{BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use num_bigint::BigUint;
use shorproof_shared::{Annotated, JobId, Options, Outcome, Quest, ShotDesign, Verdict};

use super::Scheduler;
use super::job::Measuring;
use super::numbers::NumberState;
use super::quests::QuestState;
use super::roots::RootKey;
use super::work::RunId;

/// Never reused, so a queued task can tell that its node is gone.
pub type NodeId = u64;

/// How a job's nodes are worked on, and which other jobs share them.
pub struct Context {
    pub options: Arc<Options>,
    /// For a job that only measures.
    pub shards: Option<u32>,
    pub design: Option<ShotDesign>,
    /// Proofs are shared between jobs whose options differ in the seed at most, so one found
    /// classically never stands in for one that must be simulated.
    number_scope: Arc<str>,
    /// A quest names its own method, so its finding is shared more widely. Stores keep this text.
    quest_scope: Arc<str>,
}

impl Context {
    pub fn new(job: JobId, options: Options, measuring: Option<&Measuring>) -> Self {
        let audience = if options.reuse && measuring.is_none() {
            "all".into()
        } else {
            format!("job-{job}")
        };
        let mut hasher = DefaultHasher::new();
        let proof_options = options
            .clone()
            .seed(0)
            .timeout(Duration::ZERO)
            .factor(false);
        proof_options.hash(&mut hasher);
        Self {
            shards: measuring.and_then(|(shots, _)| shots.shards),
            design: measuring.and_then(|&(_, design)| design),
            number_scope: format!("{audience}/{:?}/{:x}", options.factoring, hasher.finish())
                .into(),
            quest_scope: format!("{audience}/{:?}", options.shape)
                .to_lowercase()
                .into(),
            options: Arc::new(options),
        }
    }

    pub fn key(&self, subject: Subject) -> Key {
        let scope = if matches!(subject, Subject::Quest(_)) {
            &self.quest_scope
        } else {
            &self.number_scope
        };
        Key {
            scope: scope.clone(),
            subject,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    pub scope: Arc<str>,
    pub subject: Subject,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Prove(BigUint),
    Factor(BigUint),
    Quest(Quest),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Parent {
    Root(RootKey),
    Node(NodeId),
}

pub struct Node {
    pub key: Key,
    pub context: Arc<Context>,
    pub parents: BTreeSet<Parent>,
    pub runs: Vec<RunId>,
    pub state: State,
}

pub enum State {
    Number(Box<NumberState>),
    Quest(Box<QuestState>),
}

impl Node {
    /// What it still waits for.
    pub fn children(&self) -> Vec<Key> {
        match &self.state {
            State::Number(number) => number
                .awaited()
                .map(|subject| self.context.key(subject))
                .collect(),
            State::Quest(_) => Vec::new(),
        }
    }
}

/// How a node ended.
#[derive(Clone)]
pub enum Conclusion {
    Verdict(Arc<Annotated<Verdict>>),
    Outcome(Arc<Annotated<Outcome>>),
}

impl From<Verdict> for Conclusion {
    fn from(verdict: Verdict) -> Self {
        Self::Verdict(Arc::new(verdict.into()))
    }
}

impl From<Outcome> for Conclusion {
    fn from(outcome: Outcome) -> Self {
        Self::Outcome(Arc::new(outcome.into()))
    }
}

pub struct Notice {
    pub to: Parent,
    pub about: Subject,
    pub conclusion: Conclusion,
}

#[derive(Default)]
pub struct Graph {
    nodes: HashMap<NodeId, Node>,
    ids: HashMap<Key, NodeId>,
    /// Quests, oldest first, for idle workers to run ahead on.
    pub quests: BTreeSet<NodeId>,
}

impl Graph {
    pub fn get(&self, id: NodeId) -> Option<&Node> {
        self.nodes.get(&id)
    }

    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut Node> {
        self.nodes.get_mut(&id)
    }

    pub fn find(&self, key: &Key) -> Option<NodeId> {
        self.ids.get(key).copied()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn number(&mut self, id: NodeId) -> Option<&mut NumberState> {
        match &mut self.nodes.get_mut(&id)?.state {
            State::Number(number) => Some(number),
            State::Quest(_) => None,
        }
    }

    pub fn quest(&mut self, id: NodeId) -> Option<&mut QuestState> {
        match &mut self.nodes.get_mut(&id)?.state {
            State::Quest(quest) => Some(quest),
            State::Number(_) => None,
        }
    }

    /// One candidate that waits for the node, if the node is still there.
    pub fn first_root(&self, mut id: NodeId) -> Option<RootKey> {
        loop {
            match *self.get(id)?.parents.first()? {
                Parent::Root(root) => return Some(root),
                Parent::Node(parent) => id = parent,
            }
        }
    }

    pub fn roots_above(&self, id: NodeId) -> Vec<RootKey> {
        let (mut roots, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![id]);
        while let Some(id) = pending.pop() {
            for &parent in self.get(id).into_iter().flat_map(|node| &node.parents) {
                match parent {
                    Parent::Root(root) => roots.push(root),
                    Parent::Node(id) if seen.insert(id) => pending.push(id),
                    Parent::Node(_) => {}
                }
            }
        }
        roots
    }

    /// The node and all that it waits for, parents before their children.
    pub fn below(&self, id: NodeId) -> Vec<&Node> {
        let (mut nodes, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![id]);
        while let Some(node) = pending.pop().and_then(|id| self.get(id)) {
            nodes.push(node);
            pending.extend(
                node.children()
                    .iter()
                    .filter_map(|key| self.find(key))
                    .filter(|&id| seen.insert(id)),
            );
        }
        nodes
    }

    fn remove(&mut self, id: NodeId) -> Option<Node> {
        let node = self.nodes.remove(&id)?;
        self.ids.remove(&node.key);
        self.quests.remove(&id);
        Some(node)
    }
}

pub enum Link {
    /// The answer was known, and a notice is on its way.
    Answered,
    Joined(NodeId),
    Created(NodeId),
}

impl Scheduler {
    /// Makes `parent` wait for `subject`.
    pub(super) fn link(
        &mut self,
        parent: Parent,
        context: &Arc<Context>,
        subject: Subject,
    ) -> Link {
        let key = context.key(subject);
        if let Some(conclusion) = self.memo.get(&key) {
            self.notices.push_back(Notice {
                to: parent,
                about: key.subject,
                conclusion,
            });
            return Link::Answered;
        }
        if let Some(id) = self.graph.find(&key) {
            self.graph
                .nodes
                .entry(id)
                .and_modify(|node| node.parents.extend([parent]));
            return Link::Joined(id);
        }
        let id = self.next_id();
        let state = match &key.subject {
            Subject::Prove(n) => State::Number(NumberState::new(n.clone(), false)),
            Subject::Factor(n) => State::Number(NumberState::new(n.clone(), true)),
            Subject::Quest(quest) => {
                self.graph.quests.insert(id);
                State::Quest(QuestState::new(quest.clone(), context.options.seed))
            }
        };
        self.graph.ids.insert(key.clone(), id);
        let node = Node {
            key,
            context: context.clone(),
            parents: [parent].into(),
            runs: Vec::new(),
            state,
        };
        self.graph.nodes.insert(id, node);
        Link::Created(id)
    }

    /// Cuts edges, and drops all the work that nothing waits for any more.
    pub(super) fn unlink(&mut self, parent: Parent, children: Vec<Key>) {
        let mut edges: Vec<_> = children.into_iter().map(|key| (parent, key)).collect();
        while let Some((parent, key)) = edges.pop() {
            let Some(id) = self.graph.find(&key) else {
                continue;
            };
            let orphaned = self.graph.get_mut(id).is_some_and(|node| {
                node.parents.remove(&parent);
                node.parents.is_empty()
            });
            if orphaned && let Some(node) = self.graph.remove(id) {
                node.runs.iter().for_each(|&run| drop(self.end_run(run)));
                edges.extend(
                    node.children()
                        .into_iter()
                        .map(|key| (Parent::Node(id), key)),
                );
            }
        }
    }

    /// Ends a node, and tells all that waited for it.
    pub(super) fn conclude(&mut self, id: NodeId, conclusion: Conclusion) {
        let Some(node) = self.graph.remove(id) else {
            return;
        };
        node.runs.iter().for_each(|&run| drop(self.end_run(run)));
        self.unlink(Parent::Node(id), node.children());
        let notice = |&to| Notice {
            to,
            about: node.key.subject.clone(),
            conclusion: conclusion.clone(),
        };
        self.notices.extend(node.parents.iter().map(notice));
        self.memo.offer(node.key, conclusion);
    }

    /// Ends a node that cannot be worked on.
    pub(super) fn give_up(&mut self, id: NodeId, reason: String) {
        let conclusion = match self.graph.number(id) {
            Some(_) => Verdict::Undecided { reason }.into(),
            None => Outcome::Refused(reason).into(),
        };
        self.conclude(id, conclusion);
    }

    pub(super) fn deliver_notices(&mut self) {
        while let Some(Notice {
            to,
            about,
            conclusion,
        }) = self.notices.pop_front()
        {
            match (to, about, conclusion) {
                (Parent::Root(root), _, conclusion) => self.finish_root(root, conclusion),
                (Parent::Node(id), Subject::Quest(quest), Conclusion::Outcome(outcome)) => {
                    self.quest_ended(id, &quest, outcome);
                }
                (Parent::Node(id), Subject::Prove(n), Conclusion::Verdict(verdict)) => {
                    self.premise_ended(id, n, verdict);
                }
                (Parent::Node(_), ..) => unreachable!("a node waits only for quests and premises"),
            }
        }
    }
}
