import pytest
from junos.filters import commands, read

import aclcore
from aclcore.errors import InputError

FILTERS = commands("a from protocol tcp", "set firewall family inet filter G term a then discard")
UNIT = "interfaces ge-0/0/0 unit 0 family inet filter"
SHORT = "interfaces ge-0/0/0.0 family inet filter"
GROUP = "set groups X interfaces <ge-*> unit <*> family inet filter input F"


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        (f"set {UNIT} input F", f"delete {SHORT} input", f"set {UNIT}"),
        (f"set {UNIT} input F", f"set {SHORT} input G", f"set {UNIT} input G"),
        (
            f"set {UNIT} input-list [ F G ]",
            f"insert {UNIT} input-list G before F",
            f"set {UNIT} input-list [ G F ]",
        ),
        (f"{GROUP}\nset apply-groups X", "delete apply-groups X", GROUP),
    ],
)
def test_a_pasted_change_moves_bindings(before, change, after):
    changed = f"{FILTERS}{before}\n{change}\n"
    assert aclcore.verify(changed, f"{FILTERS}{after}\n").equal
    assert not aclcore.verify(changed, f"{FILTERS}{before}\n").equal


def test_deleting_an_exception_is_ambiguous():
    line = commands("a from address 10.0.0.0/8 except")
    with pytest.raises(InputError, match="only its 'except'"):
        read(line + line.replace("set", "delete"))
