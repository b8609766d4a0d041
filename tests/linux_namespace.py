"""Runs inside a fresh network namespace: loads rules, sends frames, and prints what got through.

The job comes as JSON on standard input. Both ends of each veth pair lie in this namespace, so no
frame can leave it, and it vanishes with the process. A frame's source MAC holds its number, by
which two chains, before and after all others, note that it came and that it passed.
"""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

STATES = ("new", "established", "related", "invalid", "untracked")
PACKET_QDISC_BYPASS, SOL_PACKET = 20, 263


def run(command, text=None):
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command)}: {done.stderr}")
    return done.stdout


def build_network(exits, hook):
    settings = {"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1}
    settings["netfilter/nf_conntrack_checksum"] = 0
    for scope in ("all", "default"):
        settings |= {f"ipv4/conf/{scope}/rp_filter": 0, f"ipv4/conf/{scope}/accept_local": 1}
    for name, value in settings.items():
        Path("/proc/sys/net", name).write_text(str(value))
    links, routes = ["link set lo up"], []
    for number, (name, way_out) in enumerate(exits.items(), 1):
        links.append(f"link add {name} address 02:00:00:00:00:01 type veth peer name to-{name}")
        links += [f"link set {name} arp off up", f"link set to-{name} arp off up"]
        route = "local default dev lo" if hook == "input" else f"default dev {way_out}"
        routes += [f"rule add iif {name} table {number}", f"route add {route} table {number}"]
    run(["ip", "-batch", "-"], "\n".join(links + routes))
    run(["ip", "-6", "-batch", "-"], "\n".join(routes))


def watch(hook, tracking):
    """Without `tracking` nothing asks for the state, so that fragments are not reassembled."""
    sets = "\n".join(
        f"set {name}_ {{ type ether_addr; flags dynamic; }}" for name in (*STATES, "passed")
    )
    notes = [f"ct state {name} add @{name}_ {{ ether saddr }}" for name in STATES]
    untracked = "ether saddr & ff:ff:00:00:00:00 == 02:04:00:00:00:00 notrack"
    table = f"""
        table inet judge
        delete table inet judge
        table inet judge {{
            {sets}
            chain early {{ type filter hook prerouting priority -300; {untracked * tracking}; }}
            chain came {{
                type filter hook {hook} priority -10000;
                {"; ".join(notes) if tracking else "add @new_ { ether saddr }"}
            }}
            chain went {{ type filter hook {hook} priority 10000; add @passed_ {{ ether saddr }}; }}
        }}
    """
    run(["nft", "-f", "-"], table)


def send(frames):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.setsockopt(SOL_PACKET, PACKET_QDISC_BYPASS, 1)
        for name, frame in frames:
            wire.sendto(bytes.fromhex(frame), (f"to-{name}", 0))


def seen():
    listing = run(["nft", "list", "table", "inet", "judge"])
    return {
        name: [int(mac.replace(":", ""), 16) for mac in re.findall(r"02:0.:ff:(..:..:..)", body)]
        for name, body in re.findall(r"set (\w+)_ \{([^}]*)\}", listing)
    }


def main():
    job = json.load(sys.stdin)
    if str(Path("/proc/self/ns/net").readlink()) == job["outer_namespace"]:
        sys.exit("this must run in a network namespace of its own")
    if job["frames"]:
        build_network(job["exits"], job["hook"])
    if job["openers"]:
        watch(job["hook"], True)
        send(job["openers"])
    outputs = [run(command, text) for command, text in job["commands"]]
    if job["frames"]:
        watch(job["hook"], job["tracking"])
        send(job["frames"])
    json.dump({"outputs": outputs, "seen": seen() if job["frames"] else {}}, sys.stdout)


if __name__ == "__main__":
    main()
