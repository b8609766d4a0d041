"""The true optimum of a small list from `universe`, by trying every list that could be written."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product
from math import prod

from universe import BASE, fits, outcome, points

from aclcore.model import RETURN, Action, Field, Masked, Match, Rule, Shape, Span, Verdict
from aclcore.shorten.goal import Mode, Objective


class TooHard(Exception):
    pass


def addresses(family, shape):
    """Every value of the shape among the eight addresses that rules tell apart, and wider ones."""
    base, top = BASE[family], (1 << (32 if family == 4 else 128)) - 1
    spans = [(low, low + size - 1) for size in (1, 2, 4, 8) for low in range(0, 8, size)]
    if shape is Shape.RANGE:
        spans = [(low, high) for low in range(8) for high in range(low, 8)]
        spans += [(-base, high) for high in range(-1, 8)] + [(low, top - base) for low in range(9)]
    values = [Span(base + low, base + high) for low, high in spans] + [Span(0, top)]
    if shape is Shape.WILDCARD and family == 4:
        for mask, value in product(range(1, 8), range(8)):
            if value & mask == value:
                values += [Masked(base | value, top ^ 7 | mask), Masked(value, mask)]
    return values


def _options(acl, goal, field, family):
    """What a new rule could test in a field."""
    matches = [m for rule in acl.rules for step in rule.steps for m in step.matches]
    own = {m[field] for m in matches if m[field] and m.family in (None, family)}
    is_address = field in (Field.SOURCE, Field.DESTINATION)
    if is_address and family is None:
        return [None]
    if field > Field.DESTINATION_PORT or not own or field not in acl.spelling.fields:
        return [None, *own]
    values = {value for test in own for value in test}
    if is_address:
        values.update(addresses(family, goal.shape))
    elif field is not Field.PROTOCOL:
        cuts = sorted({0, 65536, *(cut for v in values for cut in (v.low, v.high + 1))})
        values.update(Span(low, stop - 1) for low, stop in combinations(cuts, 2))
    tests = {(value,) for value in values}
    if goal.objective is Objective.LINES and acl.spelling.list_sizes.get(field, 1) > 1:
        tests.update(combinations(values, 2))
    return [None, *(tests | own)]


class Search:
    """Sets of packets are bits of an integer. A state says how far each is along its outcome."""

    def __init__(self, acl, goal):
        self.acl, self.goal = acl, goal
        families = (*acl.families, None) if acl.family is None else acl.families
        self.options = {f: [_options(acl, goal, field, f) for field in Field] for f in families}
        probes = [
            Rule.new(Match(family=family).having(field, test), acl.default)
            for family, options in self.options.items()
            for field in Field
            for test in options[field]
        ]
        self.packets = []
        for packet in points(acl, replace(acl, rules=probes)):
            self.packets.append(packet)
            if len(self.packets) > 700:
                raise TooHard
        self.wants = {}
        for bit, (packet, world) in enumerate(self.packets):
            for place, token in enumerate(self.tokens(outcome(acl, packet, world))):
                self.wants[place, token] = self.wants.get((place, token), 0) | 1 << bit
        depth = 1 + max(place for place, _ in self.wants)
        self.start = ((1 << len(self.packets)) - 1,) + (0,) * depth
        self.held = cache(self._held)

    def tokens(self, action):
        if action.verdict is Verdict.CONTINUE:
            return action.effects
        if action.verdict is Verdict.RETURN and not self.acl.followed:
            return action.effects + self.tokens(self.acl.default)
        return (*action.effects, Action(action.verdict, (), action.detail))

    def _held(self, match, permits):
        action = Action(Verdict.PERMIT if permits else Verdict.DROP)
        fitting = (fits(self.acl, match, action, *packet) for packet in self.packets)
        return sum(fit << bit for bit, fit in enumerate(fitting))

    def compiled(self, rule):
        steps = []
        for matches, action, _ in rule.steps:
            held = 0
            for match in matches:
                parts = [Match(conditions=match.conditions)]
                parts += (Match(family=match.family).having(f, match[f]) for f in Field)
                inside = self.start[0]
                for part in parts:
                    inside &= self.held(part, action.verdict is Verdict.PERMIT)
                held |= inside
            steps.append((held, self.tokens(action)))
        return tuple(steps)

    def after(self, state, steps):
        """None if some packet would get a wrong outcome."""
        for held, tokens in steps:
            for token in tokens:
                moved = [waiting & ~held for waiting in state]
                for place, waiting in enumerate(state):
                    if taken := waiting & held:
                        if taken & ~self.wants.get((place, token), 0):
                            return None
                        if not isinstance(token, Action):
                            moved[place + 1] |= taken
                state = tuple(moved)
        return state

    def new_rules(self):
        acl = self.acl
        steps = [step for rule in acl.rules for step in rule.steps]
        actions = {step.action for step in steps}
        if acl.spelling.ordered:
            actions.update(map(Action, acl.spelling.verdicts))
        matches = [match for step in steps for match in step.matches]
        conditions = {
            part
            for match in (Match(), *matches)
            for size in range(3)
            for part in combinations(match.conditions, size)
        }
        for family, options in self.options.items():
            if prod(map(len, options)) * len(conditions) * len(actions) > 1500:
                raise TooHard
            for tests, condition, action in product(product(*options), conditions, actions):
                match = Match(*tests, family, condition)
                has_ports = match.source_port or match.destination_port
                if not has_ports or match.protocol or acl.spelling.port_protocols is None:
                    yield Rule.new(match, action)

    def moves(self):
        cheapest = {}
        for rule in (*self.acl.rules, *self.new_rules()):
            steps, cost = self.compiled(rule), 0 if rule.pinned else self.goal.cost([rule])
            cheapest[steps] = min(cost, cheapest.get(steps, cost))
        return list(cheapest.items())

    def is_finished(self, state):
        tail = [step for rule in self.acl.implicit for step in self.compiled(rule)]
        return self.after(state, [*tail, (self.start[0], self.tokens(RETURN))]) is not None

    def optimum(self, below):
        """The least cost, or `below` if none is less. Pinned rules may stand anywhere."""
        pinned = self.goal.cost([rule for rule in self.acl.rules if rule.pinned])
        moves, work = self.moves(), 0
        levels, seen = {pinned: [self.start]}, {self.start: pinned}
        for cost in range(pinned, below):
            if any(map(self.is_finished, levels.setdefault(cost, []))):
                return cost
            for state in levels[cost]:  # it grows by what pinned rules reach at no cost
                if self.is_finished(state):
                    return cost
                work += len(moves)
                if work > 60_000:
                    raise TooHard
                offers = {}
                for steps, price in moves:
                    if cost + price < below and (then := self.after(state, steps)) is not None:
                        offers[then] = min(cost + price, offers.get(then, below))
                for then, total in _undominated(offers):
                    if total < seen.get(then, below):
                        seen[then] = total
                        levels.setdefault(total, []).append(then)
        return below


def _undominated(offers):
    """To have finished more packets, with the others as far along, is never worse."""
    kept = []
    for state, cost in sorted(offers.items(), key=lambda item: sum(map(int.bit_count, item[0]))):
        if not any(
            price <= cost and all(ours & ~theirs == 0 for ours, theirs in zip(best, state))  # noqa: B905
            for best, price in kept
        ):
            kept.append((state, cost))
    return kept


def optimum(acl, goal, below):
    """The least cost of an equal list, or `below` if none costs less. Raises TooHard."""
    search = Search(acl, goal)
    if goal.mode is not Mode.TIDY:
        return search.optimum(below)
    compiled = [search.compiled(rule) for rule in acl.rules]
    for kept in product(*([True] if rule.pinned else [False, True] for rule in acl.rules)):
        steps = [step for own, keep in zip(compiled, kept, strict=True) if keep for step in own]
        state = search.after(search.start, steps)
        if state is not None and search.is_finished(state):
            below = min(below, goal.cost([r for r, k in zip(acl.rules, kept, strict=True) if k]))
    return below
