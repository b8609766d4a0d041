"""Short ways to write AWS's JSON, and botocore's shapes as its judge. No client is ever made."""

import json
from functools import cache

from botocore.loaders import Loader
from botocore.model import ServiceModel
from botocore.validate import ParamValidator

from aclcore import formats
from aclcore.formats.text import decode
from aclcore.model import Rule
from aclcore.model.addresses import parse_network


@cache
def ec2():
    return ServiceModel(Loader().load_service_model("ec2", "service-2"))


def assert_shape(value, shape):
    report = ParamValidator().validate(value, shape)
    assert not report.has_errors(), report.generate_report()


def assert_valid(text):
    answer = json.loads(text)
    (key,) = answer
    assert_shape(answer, ec2().operation_model(f"Describe{key}").output_shape)


def permission(protocol, first, second, *peers):
    """A peer is a CIDR or an id, and then perhaps a description."""
    result = {"IpProtocol": protocol, "FromPort": first, "ToPort": second}
    for peer in peers:
        name, _, description = peer.partition(" ")
        array, key = {
            "sg": ("UserIdGroupPairs", "GroupId"),
            "pl": ("PrefixListIds", "PrefixListId"),
        }.get(name[:2], ("Ipv6Ranges", "CidrIpv6") if ":" in name else ("IpRanges", "CidrIp"))
        item = {key: name} | ({"Description": description} if description else {})
        result.setdefault(array, []).append(item)
    return result


def group(*permissions, indent=2):
    one = {"GroupId": "sg-1", "IpPermissions": list(permissions)}
    return json.dumps({"SecurityGroups": [one]}, indent=indent)


def entry(number, action, cidr, protocol="-1", **others):
    key = "Ipv6CidrBlock" if ":" in cidr else "CidrBlock"
    fixed = {"RuleNumber": number, "Egress": False, "Protocol": protocol, "RuleAction": action}
    return {**fixed, key: cidr, **others}


def nacl(*entries, indent=2):
    entries = [*entries, entry(32767, "deny", "0.0.0.0/0")]
    return json.dumps(
        {"NetworkAcls": [{"NetworkAclId": "acl-1", "Entries": entries}]}, indent=indent
    )


def read(text, name=None):
    source = decode("f", text.encode())
    name = name or max(("aws-sg", "aws-nacl"), key=lambda n: formats.named(n).detect(source))
    return formats.parse("f", text.encode(), name)


def written(document, rules):
    """The file with these rules in its first list, once botocore has passed it."""
    changes = {document.lists[0].name: rules}
    text = formats.named(document.format).write(document, changes).decode()
    assert_valid(text)
    return text


def merged(cidr, *rules, **changes):
    (match,), action = rules[0].steps[0][:2]
    family, span = parse_network(cidr)
    match = match._replace(source=(span,), family=family, **changes)
    return Rule.new(match, action, tuple(rule.position for rule in rules))
