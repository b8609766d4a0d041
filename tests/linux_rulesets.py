"""Random rulesets over few values, so that rules overlap. They share no code with the writers."""

import random

PORTS = (22, 53, 79, 80, 81, 443)
STATES = ("new", "established", "invalid", "untracked")
CHAINS = ("ONE", "TWO")


def _network(rng, family):
    length = rng.choice((22, 23, 24, 24, 24, 25, 32))
    number = rng.randrange(1024) >> 32 - length << 32 - length
    if family == 4:
        return f"10.0.{number >> 8}.{number & 255}/{length}"
    return f"2001:db8::{number:x}/{length + 96}"


def _range(rng, family):
    ends = sorted(rng.sample(range(0, 1024, 64), 2))
    return "-".join(f"10.0.{n >> 8}.{n & 255}" if family == 4 else f"2001:db8::{n:x}" for n in ends)


def _ports(rng, dash):
    low, high = sorted(rng.sample(PORTS, 2))
    return rng.choice((str(low), str(high), f"{low}{dash}{high}"))


def _some(rng, items, glue=","):
    return glue.join(map(str, rng.sample(items, rng.randint(2, 3))))


def _with_near_copies(rng, make, size, family):
    """Rules, some repeated for the two halves of a network, which can be merged."""
    rules = []
    while len(rules) < size:
        rule = make()
        if "HALF" in rule:
            third = rng.randrange(4)
            halves = [f"10.0.{third}.{n}/25" for n in (0, 128)]
            halves6 = [f"2001:db8::{third * 256 + n:x}/121" for n in (0, 128)]
            is_4 = family == 4 or "ip saddr" in rule
            rules += [rule.replace("HALF", half) for half in (halves if is_4 else halves6)]
        else:
            rules += [rule] * rng.choice((1, 1, 1, 2))
    return rules


def iptables(seed, family=4, *, portable=False, size=10):
    """A `portable` ruleset has only what nftables can say too."""
    rng = random.Random(seed)
    tracking = seed % 3 == 0

    def no():
        return "! " if rng.random() < 0.2 else ""

    def transport():
        icmp = "icmp -m icmp {}--icmp-type" if family == 4 else "ipv6-icmp -m icmp6 {}--icmpv6-type"
        port = rng.choice(("tcp", "udp"))
        side = rng.choice(("d", "d", "s", ""))
        flags = rng.choice(("--syn", "--tcp-flags ACK,RST NONE", "--tcp-flags ALL ACK"))
        return rng.choice((
            f"-p {port} {no()}--dport {_ports(rng, ':')}",
            f"-p {port} -m {port} {no()}--sport 53:80 {no()}--dport {_ports(rng, ':')}",
            f"-p {port} -m multiport {no()}--{side}ports {_some(rng, PORTS)}",
            f"-p tcp {no()}{flags}",
            f"-p {icmp.format(no())} {rng.choice(('echo-request', '3/4', '3', '0'))}",
            f"{no()}-p {rng.choice(('tcp', 'udp', '47'))}",
            f"-p {port} -m {port}",
            f"{no()}-f" if family == 4 else "-p udp",
        ))  # fmt: skip

    def rule(callees):
        mask = "10.0.0.1/255.255.252.1" if family == 4 else "2001:db8::/120"
        source = rng.choice(
            ("-s HALF", "-s HALF", f"{no()}-s {_network(rng, family)}", f"{no()}-s {mask}")
        )
        destination = rng.choice((
            f"{no()}-d {_network(rng, family)}",
            f"-d {_network(rng, family)},{_network(rng, family)}" if "!" not in source else "",
            f"-m iprange {no()}--dst-range {_range(rng, family)}",
        ))  # fmt: skip
        stateful = (
            f"-m mark {no()}--mark {rng.randrange(2)}",
            "-m limit --limit 1/hour --limit-burst 3",
        )
        parts = (
            (0.75, source),
            (0.4, destination),
            (0.2, f"{no()}-{rng.choice('io')} {rng.choice(('eth0', 'eth1', 'eth1+', 'eth+'))}"),
            (0.75, transport()),
            (0.3 * tracking, f"-m conntrack {no()}--ctstate {_some(rng, STATES).upper()}"),
            (0.2 * (not portable), rng.choice((*stateful, stateful[0]))),
            (0.1, f'-m comment --comment "ticket \\"{rng.randrange(9)}\\""'),
        )  # fmt: skip
        targets = ["-j ACCEPT", "-j DROP"] * 4 + ["-j REJECT", "-j RETURN"]
        targets += [f"-{way} {name}" for name in callees for way in "jjg"]
        targets += ['-j LOG --log-prefix "seen "']
        targets += [] if portable else [f"-j MARK --set-mark {rng.randrange(2)}"] * 2
        words = [text for chance, text in parts if rng.random() < chance] or ["-p udp"]
        if "," in destination and destination[1] == "d" and "!" in " ".join(words):
            return rule(callees)
        return " ".join([*words, rng.choice(targets)])

    lines = ["*filter", f":FORWARD {rng.choice(('ACCEPT', 'DROP'))} [0:0]"]
    lines += [f":{name} - [0:0]" for name in CHAINS]
    for depth, name in enumerate(("FORWARD", *CHAINS)):
        rules = _with_near_copies(rng, lambda depth=depth: rule(CHAINS[depth:]), size, family)
        lines += [f"-A {name} {text}" for text in rules]
    return "\n".join([*lines, "COMMIT", ""])


def nftables(seed, *, portable=False, size=10):
    """A `portable` ruleset has only what iptables can say too."""
    rng = random.Random(seed)
    tracking = seed % 3 == 0

    def no():
        return "!= " if rng.random() < 0.2 else ""

    def address(key, family):
        left = f"{'ip' if family == 4 else 'ip6'} {key}"
        choices = [
            f"{left} {no()}{value}" for value in (_network(rng, family), _range(rng, family))
        ]
        choices += [f"{left} HALF"] * 3 * (key == "saddr")
        if family == 4:
            choices += [
                f"{left} {no()}{rng.choice(('@listed', '$NETS'))}",
                f"{left} {no()}{{ 10.0.0.0/25, 10.0.0.128/25, 10.0.{rng.randint(1, 3)}.7 }}",
                f"{left} & 255.255.252.1 {no() or '== '}10.0.0.1",
            ]
        return rng.choice(choices)

    def transport(family):
        port, icmp = rng.choice(("tcp", "udp")), "icmp" if family == 4 else "icmpv6"
        flags = ("syn", "== syn", "!= syn", "& (syn | ack) == syn", "syn / syn,rst", "{ syn, ack }")
        choices = [
            f"{port} dport {no()}{_ports(rng, '-')}",
            f"{port} dport {no()}{{ {_some(rng, PORTS, ', ')} }}",
            f"{port} sport {rng.choice(('<', '>=', '<='))} 80 {port} dport {no()}$WEB",
            f"meta l4proto {{ tcp, udp }} th dport {_ports(rng, '-')}",
            f"meta l4proto {rng.choice(('tcp', 'udp', 'gre'))}",
            f"tcp flags {rng.choice(('syn', 'syn,rst', '! ack', flags[3]) if portable else flags)}",
            f"{icmp} type {{ echo-request, 3 }}",
            f"meta l4proto {icmp} {icmp} type 3 {icmp} code 4",
        ]
        if family == 4:
            choices += [
                f"ip frag-off & 0x1fff {no() or '== '}0",
                "ip daddr . tcp dport { 10.0.1.1 . 22, 10.0.2.1 . 80 }",
            ]
        if not portable:
            choices += [
                f"meta l4proto {no()}{{ tcp, gre }}",
                f"{icmp} type != echo-request",
                f"{port} dport {no()}@ports",
                "ip daddr . tcp dport != { 10.0.1.1 . 22, 10.0.2.1 . 80 }" * (family == 4),
                f"{'ip protocol' if family == 4 else 'ip6 nexthdr'} {no()}udp",
            ]
        return rng.choice(choices)

    def rule(callees):
        family = 4 if portable else rng.choice((4, 4, 6))
        states = _some(rng, STATES)
        mark = f"meta mark {no()}{rng.randrange(2)}"
        parts = (
            (0.2, f'{rng.choice("io")}ifname {no()}"{rng.choice(("eth0", "eth1", "eth1*"))}"'),
            (0.75, address("saddr", family)),
            (0.3, address("daddr", family)),
            (0.75, transport(family)),
            (0.3 * tracking, f"ct state {rng.choice((states, f'{no()}{{ {states} }}'))}"),
            (0.2 * (not portable), rng.choice((mark, mark, "limit rate 1/hour burst 3 packets"))),
            (0.2, rng.choice(("counter", "counter", 'log prefix "seen "'))),
        )
        words = [text for chance, text in parts if text and rng.random() < chance] or [
            "udp dport 53"
        ]
        endings = ["accept", "drop"] * 4 + ["reject", "return", 'accept comment "ticket 7"']
        endings += [f"{way} {name}" for name in callees for way in ("jump", "jump", "goto")]
        if not any(word in " ".join(words) for word in ("cp ", "udp", "gre", "icmp", "frag")):
            last = f"jump {callees[0]}" if callees else "return"
            endings += [f"tcp dport vmap {{ 22 : accept, 53-79 : drop, 80 : {last} }}"] * 3
            endings += ["reject with tcp reset"]
        if not portable:
            endings += [f"meta mark set {rng.randrange(2)}"] * 2
        return " ".join([*words, rng.choice(endings)])

    lines = [
        "define NETS = { 10.0.1.0/24, 10.0.3.128/25 }",
        "define WEB = { 80, 443 }",
        f"table {'ip' if portable else 'inet'} filter {{",
        "\tset listed { type ipv4_addr; flags interval; elements = { 10.0.0.64/26, 10.0.2.0/24 } }",
        "\tset ports { type inet_service; elements = { 22, 81 } }",
    ]
    for depth, name in reversed(list(enumerate(("forward", *CHAINS)))):
        lines.append(f"\tchain {name} {{")
        if not depth:
            policy = rng.choice(("accept", "drop"))
            lines.append(f"\t\ttype filter hook forward priority filter; policy {policy};")
        rules = _with_near_copies(rng, lambda depth=depth: rule(CHAINS[depth:]), size, None)
        lines += [*(f"\t\t{text}" for text in rules), "\t}"]
    return "\n".join([*lines, "}", ""])
