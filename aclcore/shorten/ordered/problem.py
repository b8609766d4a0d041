"""From a list to the arrays that the search works on, and back to rules."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from aclcore.budget import Budget
from aclcore.model import Acl, Rule, Shape
from aclcore.shorten.boxes import Encoder, Space
from aclcore.shorten.boxes.table import NONE, fingerprints
from aclcore.shorten.goal import Goal, Objective
from aclcore.shorten.ordered.draft import Draft, Scope
from aclcore.shorten.ordered.lineup import Lineup
from aclcore.shorten.ordered.patterns import Patterns
from aclcore.shorten.ordered.pruning import deletion_order, fewest_lines, settle

_UNLIMITED = 2**40


class Problem:
    """One list and one goal. `start` is the list without its redundant rules."""

    def __init__(self, acl: Acl, goal: Goal, budget: Budget) -> None:
        self.acl, self.goal = acl, goal
        self._made: list[tuple[int, Rule]] = []  # each with its pattern
        # A range costs a TCAM as much as its prefixes do, so nothing is lost without new ones.
        no_ranges = goal.objective is Objective.TCAM and goal.shape is Shape.RANGE
        self.space = Space([acl], Shape.PREFIX if no_ranges else goal.shape)
        encoder = Encoder(self.space, acl)
        self.input = draft = Draft.of(acl, encoder.pieces())
        self._price(draft)
        self.scope = self._scope()
        self.tidied = lineup = Lineup(draft)
        settle(lineup, deletion_order(draft), fewest_lines(acl), budget)
        self.start = draft.only(lineup.present != 0)

        self.patterns = Patterns(acl, goal, encoder, draft.rules["place"])
        rules = self.start.rules
        own = (rules["fixed"] == 0) & (self.start.first_pieces() != NONE)
        if not budget.expired():
            rules["pattern"][own] = [self.patterns.of(i) for i in rules["source"][own].tolist()]
        lineup.pattern[rules["source"]] = rules["pattern"]
        self.seeds = int((rules["pattern"] != NONE).sum())
        self.forms = self.patterns.forms()

    def _price(self, draft: Draft) -> None:
        rules, count = draft.rules, len(self.acl.rules)
        rules["entries"][:count] = [rule.entries for rule in self.acl.rules]
        if self.goal.objective is Objective.ENTRIES:
            rules["cost"] = rules["entries"]
        elif self.goal.objective is Objective.TCAM:
            rules["cost"][:count] = [self.goal.cost([rule]) for rule in self.acl.rules]
        rules["cost"][count:] = 0

    def _scope(self) -> Scope:
        draft, count = self.input, len(self.acl.rules)
        is_uniform = (draft.rules["entries"][:count] == 1).all()
        if is_uniform and self.goal.objective is not Objective.TCAM:
            # Whatever costs less also has fewer entries and lines.
            return Scope(self.space.whole, 0, _UNLIMITED, _UNLIMITED)
        return Scope(self.space.whole, 0, draft.entries, len(draft.rules))

    def sources(self, draft: Draft) -> np.ndarray:
        """By rule: its index in the input if it is that rule at its own place, or else NONE."""
        rules, places = draft.rules, self.input.rules["place"]
        index = np.searchsorted(places, rules["place"])
        own = (places[index] == rules["place"]) & (self.tidied.pattern[index] == rules["pattern"])
        theirs = self.input.boxes[self.input.first_pieces()[index]]
        own &= (draft.boxes[draft.first_pieces()] == theirs).all(axis=1)
        return np.where(own | (rules["pattern"] == NONE), index, NONE)

    def rules(self, draft: Draft, origins: dict[int, list[int]]) -> list[Rule]:
        """The rules of a draft. `origins` has the input's indexes, by the draft's."""
        self._made = []
        own, first = self.acl.rules, draft.first_pieces()
        sources, patterns = draft.rules["source"].tolist(), draft.rules["pattern"].tolist()
        moved = self._moved(draft, first)
        result = []
        for number in np.argsort(draft.rules["place"], stable=True).tolist():
            source = moved.get(number, sources[number])
            if source == NONE:
                rule = self.patterns.rule(patterns[number], draft.boxes[first[number]])
                if self.patterns.all[patterns[number]].open:
                    rule = rule._replace(origins=_positions(own, origins.get(number, [])))
                    self._made.append((patterns[number], rule))
                result.append(rule)
            elif source < len(own):
                result.append(own[source])
        return result

    def ban_refused(self) -> bool:
        """Whether the format refuses a new rule that `rules` last made. Its form is then banned."""
        refused = [
            (pattern, rule.steps[0].matches[0])
            for pattern, rule in self._made
            if not self.acl.spelling.accepts(rule.steps[0].matches[0], rule.steps[0].action)
        ]
        for pattern, match in refused:
            row, form = self.patterns.form(pattern, match)
            self.forms.spelled[pattern, row] &= ~(1 << form)
        return bool(refused)

    def _moved(self, draft: Draft, first: np.ndarray) -> dict[int, int]:
        """The new rules that are just a line of the input at another place."""
        new = np.flatnonzero(draft.rules["source"] == NONE)
        heads = self.input.first_pieces()[: len(self.acl.rules)]
        new_hashes = fingerprints(draft.boxes[first[new]])
        old_hashes = fingerprints(self.input.boxes[heads])
        alike = defaultdict(list)
        for index in np.flatnonzero(np.isin(old_hashes, new_hashes) & (heads != NONE)).tolist():
            alike[int(old_hashes[index])].append(index)
        moved, taken = {}, set(draft.rules["source"].tolist())
        for number, fingerprint in zip(new.tolist(), new_hashes.tolist(), strict=True):
            for index in alike.get(fingerprint, ()):
                if (
                    index not in taken
                    and self.patterns.of(index) == draft.rules["pattern"][number]
                    and (self.input.boxes[heads[index]] == draft.boxes[first[number]]).all()
                ):
                    moved[number] = index
                    taken.add(index)
                    break
        return moved


def _positions(rules: Sequence[Rule], indexes: list[int]) -> tuple[int, ...]:
    lines = (rules[index] for index in indexes)
    return tuple(sorted({n for r in lines for n in (r.origins if r.is_new else (r.position,))}))
