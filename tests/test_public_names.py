"""A released name is a promise: scripts depend on it. Names may be added, but none removed or renamed."""

from tests.fixtures.make import NAMES_FILE, public_names


def test_every_released_name_is_still_there():
    now = public_names()
    lost = []
    for line in NAMES_FILE.read_text(encoding="utf-8").splitlines():
        name, _, members = line.partition(":")
        lost += [f"{name} {one}" for one in members.split() if one not in now[name]] if name in now else [name]
    assert lost == []
